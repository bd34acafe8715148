// An application with no schemas. Its rows stay in memory, so it needs no database.
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import learnSchemas from 'fastify-sequelize-schemas/learn'
import { DataTypes, Sequelize } from 'sequelize'

/** `schemas` stands for pasting: each route takes its entry as its `schema`. */
export async function buildApp(schemas = {}, serverOptions = {}) {
  const sequelize = new Sequelize({ dialect: 'postgres', define: { timestamps: false } })
  const User = sequelize.define('User', {
    email: { type: DataTypes.STRING, allowNull: false, validate: { isEmail: true } },
    age: DataTypes.INTEGER,
    password: { type: DataTypes.STRING, jsonSchema: { writeOnly: true } }
  })
  const users = []

  const app = Fastify(serverOptions)
  await app.register(sequelizeSchemas, { sequelize })
  await app.register(learnSchemas)
  const route = (method, url, handler) => app.route({ method, url, handler, schema: schemas[`${method} ${url}`] })

  route('POST', '/users', async (request, reply) => {
    const user = User.build({ ...request.body, id: users.length + 1 })
    users.push(user)
    return reply.code(201).send(user)
  })
  route('GET', '/users', async (request) => ({ data: users.slice(0, request.query.limit), total: users.length }))
  route('GET', '/users/:id', async (request, reply) => {
    return users[request.params.id - 1] ?? reply.code(404).send({ reason: 'No such user' })
  })
  route('PATCH', '/users/:id', async (request, reply) => {
    return users[request.params.id - 1]?.set(request.body) ?? reply.code(404).send({ reason: 'No such user' })
  })
  route('GET', '/ages', async () => Object.fromEntries(users.map((user) => [user.email, user.age ?? null])))
  return app
}
