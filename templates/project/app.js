import swagger from '@fastify/swagger'
import swaggerUi from '@fastify/swagger-ui'
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { defineModels } from './models/index.js'
import { withEmbeds } from './resources.js'
import { info, prefix } from './settings.js'

export async function buildApp(sequelize) {
  const resources = withEmbeds(sequelize, defineModels(sequelize))
  const app = Fastify({ logger: { level: 'warn' } })
  await app.register(sequelizeSchemas, { sequelize })
  await app.register(swagger, { openapi: { info } })
  await app.register(swaggerUi)
  await app.register(sequelizeRoutes, { prefix, resources })
  return app
}
