import swagger from '@fastify/swagger'
import swaggerUi from '@fastify/swagger-ui'
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { allowOrigins } from './cors.js'
import { listedRoutes } from './listed-routes.js'
import { defineModels } from './models/index.js'
import { withEmbeds } from './resources.js'
import { descriptions, info, origins, prefix, rowsBelow, tags } from './settings.js'

export async function buildApp(sequelize) {
  const resources = withEmbeds(sequelize, defineModels(sequelize))
  const app = Fastify({ logger: { level: 'warn' } })
  const extend = listedRoutes(app, sequelize, { descriptions, rowsBelow })
  await allowOrigins(app, origins)
  await app.register(sequelizeSchemas, { sequelize })
  await app.register(swagger, { openapi: { info, tags } })
  await app.register(swaggerUi)
  await app.register(sequelizeRoutes, { prefix, resources, extend })
  return app
}
