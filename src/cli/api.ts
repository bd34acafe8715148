// The application that `serve` runs, and whose document `export` gives for a data model.
import swagger from '@fastify/swagger'
import Fastify, { type FastifyInstance } from 'fastify'
import type { Sequelize } from 'sequelize'
import { sequelizeSchemas } from '../fastify/schemas-plugin.js'
import type { CatalogOptions } from '../model/model-options.js'
import { sequelizeRoutes } from '../routes/plugin.js'
import type { ResourceOptions } from '../routes/resources/options.js'
import type { DataModel } from './data-model/data-model.js'
import type { Report } from './jobs.js'

export type Resources = Record<string, ResourceOptions>

export interface Api extends Pick<DataModel, 'info' | 'prefix'> {
  sequelize: Sequelize
  options: CatalogOptions
  resources: Resources
  openapi?: string
}

export async function buildApi(api: Api): Promise<FastifyInstance> {
  const { sequelize, options, resources, info, prefix, openapi = '3.0.3' } = api
  const app = Fastify({ logger: { level: 'warn' }, forceCloseConnections: 'idle' })
  await app.register(sequelizeSchemas, { ...options, sequelize })
  await app.register(swagger, { openapi: { openapi, info } })
  await app.register(sequelizeRoutes, { prefix, resources })
  return app
}

/** What `serve` makes of a module or a data model. */
export interface Served {
  api: Api
  /** Runs once the database has answered. */
  prepare?: () => Promise<void>
}

export interface Session {
  report: Report
  /** Ctrl-C, or a request to end. */
  signal: AbortSignal
  /** Run last to first. */
  cleanUps: Array<() => Promise<unknown>>
}
