import type { FastifyInstance, FastifyPluginAsync, onRouteHookHandler } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { IdClash, ModelChanged } from '../errors.js'
import { createCatalog, type Catalog } from '../model/catalog.js'
import { isMysql } from '../model/describe-columns.js'
import type { SequelizeSchemasOptions } from '../model/model-options.js'
import type { AnySequelize } from '../model/public-types.js'
import { entitySchema } from '../schema/entity-schemas.js'
import { dialectNameOf } from '../sequelize/model-facts.js'
import { createWriters } from '../serialize/writers.js'
import { attach } from './attach.js'
import { addSchemasUnnoticed, rootOf, routeHooksOf, withDescendants } from './internals.js'
import { sinkFor } from './log.js'
import { watchModels } from './model-changes.js'
import { registrationsOf, rememberNames } from './registry.js'
import { wrapRouteCompilers } from './route-guard.js'
import { addSerializeRow } from './serialize-row.js'

const responseValidation = (): typeof import('../integrations/response-validation/route-hooks.js') =>
  require('../integrations/response-validation/route-hooks.js')

const connections = (): typeof import('../sequelize/connections.js') => require('../sequelize/connections.js')

/** Options that `register` reads itself, and passes on. */
export function withoutRegisterOptions<T extends object>(options: T): T {
  const { prefix, logLevel, logSerializers, ...rest } = options as Record<string, unknown>
  return rest as T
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

const watchForResponseValidation: onRouteHookHandler = function (route) {
  if (!this.hasPlugin('@fastify/response-validation')) return
  responseValidation().watchHooks(this, route, watchForResponseValidation)
}

/** At the head of the hooks, as @fastify/response-validation may have been registered first. */
function fitResponseValidation(instance: FastifyInstance): void {
  for (const hooks of withDescendants(instance).map(routeHooksOf)) {
    if (!hooks.includes(watchForResponseValidation)) hooks.unshift(watchForResponseValidation)
  }
}

const plugin: FastifyPluginAsync<SequelizeSchemasOptions<AnySequelize>> = async (
  instance,
  { sequelize, ...options }
) => {
  const catalog = createCatalog(sequelize, withoutRegisterOptions(options), sinkFor(instance.log))
  addSchemas(instance, catalog)
  rememberNames(catalog)
  if (isMysql(dialectNameOf(catalog.sequelize))) connections().mendConnections(catalog.sequelize)

  const registrations = registrationsOf(instance)
  if (registrations.length === 0) attach(rootOf(instance))
  const writers = createWriters(() => [catalog, ...registrations.map((other) => other.catalog)])
  registrations.push({ instance, catalog, writers })
  addSerializeRow(instance)
  instance.addHook('onRoute', wrapRouteCompilers)
  fitResponseValidation(instance)

  const changes = watchModels(catalog)
  instance.addHook('onReady', async () => {
    const { outdated, newModels } = changes()
    if (outdated.length > 0) throw new ModelChanged(outdated[0])
    for (const name of newModels) catalog.warn('FST_SEQ_MODEL_CHANGED', name)
  })
}

/**
 * The plugin that gives each model its schemas: `User`, `UserCreate`, `UserUpdate` and `UserParams`. Routes that refer
 * to them validate requests as the model would, and send nothing that is hidden.
 *
 * @example
 * await app.register(sequelizeSchemas, { sequelize, models: { User: { writeOnly: ['password'] } } })
 * app.post('/users', { schema: { body: ref(User), response: { 200: ref(User) } } }, ({ body }) => User.create(body))
 */
export const sequelizeSchemas = fastifyPlugin(plugin, { name: 'fastify-sequelize-schemas', fastify: '5.x' })
