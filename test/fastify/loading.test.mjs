// What an application that uses only the plugin has to load. Each test file has a process of its own.
import { statSync } from 'node:fs'
import { createRequire } from 'node:module'
import { relative } from 'node:path'
import { fileURLToPath } from 'node:url'
import Fastify from 'fastify'
import { DataTypes, Sequelize } from 'sequelize'
import t from 'tap'
import sequelizeSchemas from 'fastify-sequelize-schemas'

const DIST = fileURLToPath(new URL('../../dist/', import.meta.url))

const sequelize = new Sequelize({ dialect: 'postgres' })
const User = sequelize.define('User', { email: DataTypes.STRING, age: DataTypes.INTEGER })
const app = Fastify()
await app.register(sequelizeSchemas, { sequelize })
const schema = { body: { $ref: 'User#' }, response: { 200: { $ref: 'User#' } } }
app.post('/', { schema }, async ({ body }) => User.build(body))
const reply = await app.inject({ method: 'POST', url: '/', payload: { age: 3 } })
const loaded = Object.keys(createRequire(import.meta.url).cache).filter((path) => path.startsWith(DIST))

t.test('one POST route loads less than 500 kB', async (t) => {
  t.equal(reply.json().age, 3)
  const bytes = loaded.reduce((total, path) => total + statSync(path).size, 0)
  t.ok(bytes > 0 && bytes < 500_000, `${bytes} bytes`)
})

t.test('it loads no integration, and nothing of the routes, the learner or the command', async (t) => {
  const unused = /^(integrations|openapi|routes|learn|cli)\b/
  const needless = loaded.map((path) => relative(DIST, path)).filter((path) => unused.test(path))
  t.same(needless, [])
})
