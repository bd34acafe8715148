// Uses the installed package by `import` and by `require`.
import assert from 'node:assert/strict'
import { createRequire } from 'node:module'
import Fastify from 'fastify'
import * as imported from 'fastify-sequelize-schemas'
import importedLearn from 'fastify-sequelize-schemas/learn'
import importedRoutes from 'fastify-sequelize-schemas/routes'
import models from './models.cjs'

const require = createRequire(import.meta.url)
const required = require('fastify-sequelize-schemas')
assert.deepEqual({ ...imported }, { ...required })
assert.equal(importedLearn, require('fastify-sequelize-schemas/learn').default)

for (const [schemas, routes] of [
  [imported.default, importedRoutes],
  [required, require('fastify-sequelize-schemas/routes')]
]) {
  const app = Fastify()
  await app.register(schemas, models)
  await app.register(routes, { resources: { User: {} } })
  app.post(
    '/',
    { schema: { body: { $ref: 'User#' }, response: { 200: { $ref: 'User#' } } } },
    async (request) => request.body
  )
  assert.deepEqual((await app.inject({ method: 'POST', url: '/', payload: { name: 'Ada', password: 'p' } })).json(), {
    name: 'Ada'
  })
  assert.equal((await app.inject({ method: 'POST', url: '/users', payload: {} })).statusCode, 400)
}
