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
const Item = sequelize.define(
  'Item',
  {
    text: { type: DataTypes.TEXT, allowNull: false },
    done: { type: DataTypes.BOOLEAN, allowNull: false, defaultValue: false }
  },
  { tableName: 'example_items' }
)
Note.hasMany(Item, { as: 'items', foreignKey: { name: 'noteId', allowNull: false }, onDelete: 'CASCADE' })
await sequelize.sync()

const app = Fastify()
await app.register(sequelizeSchemas, { sequelize, models: { Note: { writableAssociations: ['items'] } } })
const description = `
- Save a note with its checklist: \`POST /api/notes\` with \`{ "text": "Shop", "items": [{ "text": "Milk" }] }\`
- List the notes that have an open item: \`GET /api/notes?items.done=false&embed=items\``
await app.register(swagger, { openapi: { info: { title: 'Notes', version: '1.0.0', description } } })
await app.register(swaggerUi)
await app.register(sequelizeRoutes, {
  prefix: '/api',
  resources: { Note: { embed: ['labels', 'items'], search: ['text'] }, Label: {}, Item: {} }
})
console.log(`Open ${await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) })}/documentation`)
