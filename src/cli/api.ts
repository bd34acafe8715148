// The application that `serve` runs, and whose document `export` gives for a data model.
import swagger from '@fastify/swagger'
import Fastify, { type FastifyInstance } from 'fastify'
import type { Sequelize } from 'sequelize'
import { sequelizeSchemas } from '../fastify/schemas-plugin.js'
import type { CatalogOptions } from '../model/model-options.js'
import { sequelizeRoutes } from '../routes/plugin.js'
import type { ResourceOptions } from '../routes/resources/options.js'
import type { DataModel } from './data-model/data-model.js'
import type { RouteSettings } from './data-model/route-settings.js'
import { loadTemplate } from './data-model/templates.js'
import type { Report } from './jobs.js'

export type Resources = Record<string, ResourceOptions>

export interface Api extends Pick<DataModel, 'info' | 'prefix'> {
  sequelize: Sequelize
  options: CatalogOptions
  resources: Resources
  openapi?: string
  /** Those of a data model. */
  settings?: RouteSettings
}

export async function buildApi(api: Api, origins: string[] = []): Promise<FastifyInstance> {
  const { sequelize, options, resources, info, prefix, settings, openapi = '3.0.3' } = api
  const { allowOrigins } = await loadTemplate('cors.js')
  const { listedRoutes } = await loadTemplate('listed-routes.js')
  const tags = settings?.tags.length ? settings.tags : undefined
  const app = Fastify({ logger: { level: 'warn' }, forceCloseConnections: 'idle' })
  const extend = settings && listedRoutes(app, sequelize, settings)
  await allowOrigins(app, origins)
  await app.register(sequelizeSchemas, { ...options, sequelize })
  await app.register(swagger, { openapi: { openapi, info, tags } })
  await app.register(sequelizeRoutes, { prefix, resources, extend })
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
