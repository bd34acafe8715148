// What `serve` makes of a module's models: routes on its own database, whose tables it leaves alone.
import { parse } from 'node:path'
import { Usage } from '../errors.js'
import { createCatalog } from '../model/catalog.js'
import { type Entity, keysOf } from '../model/description.js'
import { throughModelOf } from '../model/internals.js'
import type { CatalogOptions, ModelOptions } from '../model/options.js'
import { looksSecret } from '../model/secrets.js'
import { loadTemplate } from '../data-model/templates.js'
import { isSortable } from '../routes/query/operators.js'
import { own } from '../util.js'
import type { ServeJob } from './jobs.js'
import { loadSource } from './load.js'
import type { Served, Session } from './serve.js'

function marksOf({ writeOnly }: ModelOptions): Record<string, boolean> {
  if (Array.isArray(writeOnly)) return Object.fromEntries(writeOnly.map((name) => [name, true]))
  return { ...(writeOnly as Record<string, boolean>) }
}

/** Only `writeOnly: false` on the attribute, or for its name, shows one. */
function hidingSecrets({ model, attributes }: Entity, options: CatalogOptions): ModelOptions {
  const given = own(options.models, model.name) || {}
  const isShown = (name: string): boolean =>
    model.getAttributes()[name].jsonSchema?.writeOnly === false || marksOf(options)[name] === false
  const secrets = attributes.filter(({ name, column }) => looksSecret(name, column) && !isShown(name))
  if (secrets.length === 0) return given
  return { ...given, writeOnly: { ...Object.fromEntries(secrets.map(({ name }) => [name, true])), ...marksOf(given) } }
}

export async function servedModule(
  { file, write }: ServeJob,
  options: CatalogOptions,
  session: Session
): Promise<Served> {
  const source = await loadSource(file)
  if ('app' in source)
    throw new Usage(`${file} is an application, which serves itself. Name the module with its models`)
  const { sequelize, only } = source
  session.cleanUps.push(() => sequelize.close())
  const catalog = createCatalog(sequelize, options)
  const entities = Object.values(sequelize.models)
    .filter(catalog.has)
    .map((model) => catalog.entity(model))
  const joins = entities.flatMap(({ model }) =>
    Object.values(model.associations).map((link) => throughModelOf(link)?.name)
  )
  const wanted = entities.filter(
    ({ model }) => only?.some(({ name }) => name === model.name) ?? !joins.includes(model.name)
  )
  const served = wanted.filter((entity) => keysOf(entity).length > 0 && keysOf(entity).every(isSortable))
  const left = wanted.filter((entity) => !served.includes(entity)).map(({ model }) => model.name)
  if (left.length > 0) session.report(`notice: no routes for ${left.join(', ')}, for want of a primary key to page by`)

  const { withEmbeds } = await loadTemplate('resources.js')
  const resource = write ? {} : { operations: ['list', 'read'] as const }
  const resources = withEmbeds(sequelize, Object.fromEntries(served.map(({ model }) => [model.name, resource])))
  const models = Object.fromEntries(entities.map((entity) => [entity.model.name, hidingSecrets(entity, options)]))
  const info = { title: sequelize.getDatabaseName() || parse(file).name, version: '1.0.0' }
  return {
    api: {
      sequelize,
      options: { ...options, models: { ...options.models, ...models } },
      resources,
      info,
      prefix: '/api'
    }
  }
}
