// Uses each part of the package, and prints what came of it.
import { DataTypes } from '@sequelize/core'
import type { AttributeOptions } from '@sequelize/core'
import Fastify from 'fastify'
import sequelizeSchemas, { attributeSchema, databaseSchema, modelSchema, serialize } from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { Post, sequelize, Tag, User } from './models.js'

export const misspelt: AttributeOptions = {
  type: DataTypes.STRING,
  // @ts-expect-error The marks have types.
  jsonSchema: { writeOnly: 'yes' }
}
// @ts-expect-error A name is no model.
export const byName = () => modelSchema('User')
// @ts-expect-error Nor is an address a Sequelize instance.
export const byAddress = () => databaseSchema('postgres://')

await sequelize.sync({ force: true })
const app = Fastify()
await app.register(sequelizeSchemas, { sequelize, associations: true })
await app.register(sequelizeRoutes, {
  prefix: '/api',
  resources: { User: { embed: ['posts'] }, Post: { embed: ['author', 'tags'] }, Tag: {} }
})
app.post<{ Body: { email: string } }>(
  '/users',
  { schema: { body: { $ref: 'User#' }, response: { 200: { $ref: 'User#' } } } },
  (request) => User.create(request.body)
)

async function call(method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE', url: string, payload?: object) {
  const reply = await app.inject({ method, url, payload })
  return [reply.statusCode, reply.body === '' ? null : reply.json()]
}

async function inUndoneTransaction(): Promise<number> {
  const run = async () => {
    await call('POST', '/api/posts', { title: 'outer' })
    throw new Error('undone')
  }
  await sequelize.transaction(run).catch(() => {})
  return Post.count({ where: { title: 'outer' } })
}

const results = {
  created: await call('POST', '/users', { email: 'a@example.com', hint: 'secret' }),
  refused: await call('POST', '/users', { email: 'a' }),
  taken: await call('POST', '/api/users', { email: 'a@example.com' }),
  hooked: await call('POST', '/api/users/1/posts', { title: ' first ' }),
  undone: await call('POST', '/api/posts', { title: 'undone' }),
  earlyDay: await call('POST', '/api/posts', { title: 'early', day: '0099-12-31' }),
  tags: await call('GET', '/api/tags'),
  linked: await call('PUT', '/api/posts/1/tags/1', {}),
  changed: await call('PATCH', '/api/posts/1', { day: '0100-01-01' }),
  embedded: await call('GET', '/api/posts?embed=author,tags&count=true&title=first'),
  deleted: await call('DELETE', '/api/tags/1'),
  serialized: serialize(User, await User.findAll({ include: ['posts'] }), { associations: true }),
  model: modelSchema(User),
  attribute: attributeSchema(Tag, 'label'),
  database: databaseSchema(sequelize),
  // With no CLS, the request would wait for the one connection.
  keptOfOuter: process.env.WITHOUT_CLS === undefined ? await inUndoneTransaction() : undefined
}
console.log(JSON.stringify(results))
await app.close()
await sequelize.close()
