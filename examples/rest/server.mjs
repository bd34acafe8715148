import swagger from '@fastify/swagger'
import swaggerUi from '@fastify/swagger-ui'
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes } from 'sequelize'
import { connect } from '../embedded-postgres.mjs'

const sequelize = await connect()
const Note = sequelize.define(
  'Note',
  {
    text: { type: DataTypes.TEXT, allowNull: false },
    stars: { type: DataTypes.INTEGER, validate: { min: 1, max: 5 } }
  },
  { tableName: 'example_notes' }
)
const Label = sequelize.define(
  'Label',
  { name: { type: DataTypes.STRING(30), allowNull: false, unique: true } },
  { tableName: 'example_labels' }
)
Note.belongsToMany(Label, {
  as: 'labels',
  through: sequelize.define('NoteLabel', {}, { tableName: 'example_note_labels' })
})
await sequelize.sync()

const app = Fastify()
await app.register(sequelizeSchemas, { sequelize })
await app.register(swagger, { openapi: { info: { title: 'Notes', version: '1.0.0' } } })
await app.register(swaggerUi)
await app.register(sequelizeRoutes, {
  prefix: '/api',
  resources: { Note: { embed: ['labels'], search: ['text'] }, Label: {} }
})
console.log(`Open ${await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) })}/documentation`)
