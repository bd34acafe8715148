// What `serve` makes of a module's models: routes on its own database, whose tables it leaves alone.
import { parse } from 'node:path'
import { Usage } from '../errors.js'
import { createCatalog } from '../model/catalog.js'
import type { Attribute, Entity } from '../model/description.js'
import type { CatalogOptions, ModelOptions } from '../model/model-options.js'
import { looksSecret } from '../model/secret-names.js'
import { keysOf } from '../model/variants.js'
import { unscoped } from '../routes/models/intercepted-queries.js'
import { isSortable } from '../routes/query/operators.js'
import { isVirtual, tableNameOf, throughModelOf } from '../sequelize/model-facts.js'
import { errorParts } from '../sequelize/private-parts.js'
import type { ModelClass } from '../sequelize/types.js'
import { adapterOf } from '../sequelize/versions.js'
import { getOwn } from '../util.js'
import type { Resources, Served, Session } from './api.js'
import type { Report, ServeJob } from './jobs.js'
import { loadSource } from './load.js'
import { isFolderWithoutIndex, loadFolder } from './model-folder.js'
import { servableResources } from './servable.js'
import { firstLine } from './text-files.js'

function marksOf({ writeOnly }: ModelOptions): Record<string, boolean> {
  if (Array.isArray(writeOnly)) return Object.fromEntries(writeOnly.map((name) => [name, true]))
  return { ...(writeOnly as Record<string, boolean>) }
}

/** By its own name, its column's, or that of the column which it refers to and so repeats. */
function isNamedLikeSecret(model: ModelClass, { name, field, column }: Attribute): boolean {
  const { references } = model.getAttributes()[name]
  const referredKey = typeof references === 'object' ? references.key : undefined
  return [name, field, referredKey ?? name].some((candidate) => looksSecret(candidate, column))
}

/** Only `writeOnly: false` on the attribute, or for its name, shows one. */
function hidingSecrets({ model, allAttributes }: Entity, options: CatalogOptions): ModelOptions {
  const given = getOwn(options.models, model.name) || {}
  const isShown = ({ name }: Attribute): boolean =>
    model.getAttributes()[name].jsonSchema?.writeOnly === false || marksOf(options)[name] === false
  // A view may include what the model leaves out.
  const secrets = allAttributes.filter((attribute) => isNamedLikeSecret(model, attribute) && !isShown(attribute))
  if (secrets.length === 0) return given
  const hidden = Object.fromEntries(secrets.map(({ name }) => [name, true]))
  return { ...given, writeOnly: { ...hidden, ...marksOf(given) } }
}

/** Those that the module exports. Where it gives its Sequelize instance, all but the join models. */
function wantedAmong(entities: Entity[], only: ModelClass[] | undefined): Entity[] {
  if (only !== undefined) return entities.filter(({ model }) => only.some(({ name }) => name === model.name))
  const associations = entities.flatMap(({ model }) => Object.values(model.associations))
  const joinNames = new Set(associations.map((association) => throughModelOf(association)?.name))
  return entities.filter(({ model }) => !joinNames.has(model.name))
}

function isPageable(entity: Entity): boolean {
  const keys = keysOf(entity)
  return keys.length > 0 && keys.every(isSortable)
}

function pageableModels(entities: Entity[], report: Report): ModelClass[] {
  const left = entities.filter((entity) => !isPageable(entity)).map(({ model }) => model.name)
  if (left.length > 0) report(`notice: no routes for ${left.join(', ')}, for want of a primary key to page by`)
  return entities.filter(isPageable).map(({ model }) => model)
}

const NO_SUCH_COLUMN = ['42703', 'ER_BAD_FIELD_ERROR']

/** Asks as a query would, so views and letter case count as they do there. Other faults are left to the requests. */
async function lacksAny(model: ModelClass, attributes: Attribute[]): Promise<boolean> {
  const names = attributes.map(({ name }) => name)
  const query = { attributes: names, limit: 0, raw: true, hooks: false, paranoid: false, logging: false as const }
  try {
    await unscoped(model).findAll(query)
    return false
  } catch (error) {
    const code = String(errorParts(error).parent?.code)
    return NO_SUCH_COLUMN.includes(code) || firstLine(error).includes('no such column')
  }
}

async function assertColumns({ model, allAttributes }: Entity): Promise<void> {
  const stored = allAttributes.filter(({ name }) => !isVirtual(model, name))
  if (!(await lacksAny(model, stored))) return
  const lacking = []
  for (const attribute of stored) if (await lacksAny(model, [attribute])) lacking.push(attribute.field)
  throw new Usage(`the table ${tableNameOf(model)} lacks ${lacking.join(', ')}. serve alters no table: add them`)
}

/** The served models, and the join models of their embeds. */
function queriedAmong(entities: Entity[], resources: Resources): Entity[] {
  const names = entities.flatMap(({ model }) => {
    const embed = getOwn(resources, model.name)?.embed
    if (embed === undefined) return []
    return [model.name, ...embed.map((alias) => throughModelOf(model.associations[alias])?.name)]
  })
  return entities.filter(({ model }) => names.includes(model.name))
}

export async function servedModule(job: ServeJob, given: CatalogOptions, session: Session): Promise<Served> {
  const { report, cleanUps } = session
  const source = await (isFolderWithoutIndex(job.file) ? loadFolder(job, report) : loadSource(job.file))
  if ('app' in source) {
    throw new Usage(`${job.file} is an application, which serves itself. Name the module with its models`)
  }
  const { sequelize, only } = source
  cleanUps.push(() => sequelize.close())

  const catalog = createCatalog(sequelize, given)
  const entities = catalog.models().map((model) => catalog.entity(model))
  const withSecrets = Object.fromEntries(entities.map((entity) => [entity.model.name, hidingSecrets(entity, given)]))
  const options = { ...given, models: { ...given.models, ...withSecrets } }

  const models = pageableModels(wantedAmong(entities, only), report)
  const common = job.write ? {} : { operations: ['list', 'read'] as const }
  const resources = await servableResources(models, { schemas: { ...options, sequelize }, common, report })
  const info = { title: adapterOf(sequelize).databaseName(sequelize) || parse(job.file).name, version: '1.0.0' }
  async function prepare(): Promise<void> {
    for (const entity of queriedAmong(entities, resources)) await assertColumns(entity)
  }
  return { api: { sequelize, options, resources, info, prefix: '/api' }, prepare }
}
