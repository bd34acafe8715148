import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { IdClash, ModelChanged } from '../errors.js'
import { type Catalog, createCatalog } from '../model/catalog.js'
import { watchModels } from '../model/changes.js'
import type { SequelizeSchemasOptions } from '../model/options.js'
import { entitySchema } from '../schema/variants.js'
import { createWriters } from '../serialize/rows.js'
import { once } from '../util.js'
import { rememberNames } from './http-error.js'
import { addSchemasUnnoticed, beforeCompile, rootOf, withDescendants } from './internals.js'
import { findEntity } from '../compose/entries.js'
import { compilersOf } from './compilers.js'
import { registrationsOf, visibleFrom } from './registry.js'
import { guardRoute, wrapRouteCompilers } from './route-guard.js'
import { type ModelRoute, wrapSwagger } from '../openapi/swagger.js'

/** Options that `register` reads itself, and passes on. */
export function withoutRegisterOptions<T extends object>(options: T): T {
  const { prefix, logLevel, logSerializers, ...rest } = options as Record<string, unknown>
  return rest as T
}

/** Once for an application, however often and wherever the plugin is registered. */
function attach(root: FastifyInstance): void {
  const routes: ModelRoute[] = []
  const wrapDocuments = once(() =>
    wrapSwagger({ contexts: withDescendants(root), registrations: registrationsOf(root), routes })
  )
  beforeCompile(root, (instance, route) => {
    wrapDocuments()
    if (visibleFrom(instance).length > 0 && guardRoute(instance, route)) {
      routes.push({ schema: route.schema!, linksOf: compilersOf(instance).linksOf })
    }
  })
  root.addHook('onReady', async () => wrapDocuments())
}

function addSchemas(instance: FastifyInstance, catalog: Catalog): void {
  addSchemasUnnoticed(
    instance,
    [...catalog.entries()].map(([id, { entity, variant }]) => {
      if (instance.getSchema(id) !== undefined) {
        throw new IdClash(id, entity.model.name, 'another schema of this application')
      }
      return { $id: id, ...entitySchema(entity, variant) }
    })
  )
}

const plugin: FastifyPluginAsync<SequelizeSchemasOptions> = async (instance, { sequelize, ...options }) => {
  const catalog = createCatalog(sequelize, withoutRegisterOptions(options), (code, message) =>
    instance.log.warn({ code }, message)
  )
  addSchemas(instance, catalog)
  rememberNames(catalog)

  const registrations = registrationsOf(instance)
  if (registrations.length === 0) attach(rootOf(instance))
  const writers = createWriters((model) => findEntity([registration, ...registrations], model))
  const registration = { instance, catalog, writers }
  registrations.push(registration)
  instance.addHook('onRoute', wrapRouteCompilers)

  const changes = watchModels(catalog)
  instance.addHook('onReady', async () => {
    const { outdated, newModels } = changes()
    if (outdated.length > 0) throw new ModelChanged(outdated[0])
    for (const name of newModels) catalog.warn('FST_SEQ_MODEL_CHANGED', name)
  })
}

export const sequelizeSchemas = fastifyPlugin(plugin, { name: 'fastify-sequelize-schemas', fastify: '5.x' })
