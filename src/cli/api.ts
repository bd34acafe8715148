// The application that `serve` runs, and whose document `export` gives for a data model.
import swagger from '@fastify/swagger'
import Fastify, { type FastifyInstance } from 'fastify'
import type { Sequelize } from 'sequelize'
import { sequelizeSchemas } from '../fastify/schemas-plugin.js'
import type { CatalogOptions } from '../model/model-options.js'
import { sequelizeRoutes } from '../routes/plugin.js'
import type { ResourceOptions } from '../routes/resources/options.js'
import type { DataModel } from './data-model/data-model.js'

export interface Api extends Pick<DataModel, 'info' | 'prefix'> {
  sequelize: Sequelize
  options: CatalogOptions
  resources: Record<string, ResourceOptions>
  openapi?: string
}

export async function buildApi({
  sequelize,
  options,
  resources,
  info,
  prefix,
  openapi
}: Api): Promise<FastifyInstance> {
  const app = Fastify({ logger: { level: 'warn' }, forceCloseConnections: 'idle' })
  await app.register(sequelizeSchemas, { ...options, sequelize })
  await app.register(swagger, { openapi: { openapi: openapi ?? '3.0.3', info } })
  await app.register(sequelizeRoutes, { prefix, resources })
  return app
}
