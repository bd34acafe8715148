// The files that `generate` copies into a project. `serve` runs the same ones, so the two cannot drift apart.
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { FastifyInstance } from 'fastify'
import type { Sequelize, Transaction } from 'sequelize'
import type { SequelizeRoutesOptions } from '../../routes/resources/options.js'
import type { ModelClass } from '../../sequelize/types.js'
import type { Dictionary } from '../../util.js'
import type { InnerRule } from './definitions.js'
import type { RouteSettings } from './route-settings.js'

export const TEMPLATES = join(__dirname, '../../../templates/project')

type Resources = SequelizeRoutesOptions['resources']

interface Templates {
  'cors.js': { allowOrigins(app: FastifyInstance, origins: string[]): Promise<void> }
  'embedded-postgres.js': { startPostgres(): Promise<{ url: string; stop(): Promise<void> }> }
  'inner-rules.js': { enforceInside(model: ModelClass, rules: InnerRule[]): void }
  'listed-routes.js': {
    listedRoutes(app: FastifyInstance, sequelize: Sequelize, settings: RouteSettings): SequelizeRoutesOptions['extend']
  }
  'resources.js': { withEmbeds(sequelize: Sequelize, resources: Resources): Resources }
  'tables.js': {
    createMissingTables(
      sequelize: Sequelize,
      fill: (created: ModelClass[], transaction: Transaction) => Promise<void>
    ): Promise<void>
    insertRows(
      model: ModelClass,
      rows: Dictionary[],
      transaction: Transaction,
      onProgress?: (count: number) => unknown
    ): Promise<void>
  }
}

export const loadTemplate = <Name extends keyof Templates>(name: Name): Promise<Templates[Name]> =>
  import(pathToFileURL(join(TEMPLATES, name)).href)
