// Compiled, not run. `schemas.ts` is what the command writes for models.ts with `fullName` renamed to `name`.
import Fastify from 'fastify'
import sequelizeSchemas, { httpError, ref, type SequelizeTypeProvider } from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes } from 'sequelize'
import { sequelize, User } from './models.js'
import type { Schemas, User as UserJson } from './schemas.js'

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
const exactly =
  <Expected>() =>
  <Actual>(value: Actual, ..._proof: Same<Actual, Expected> extends true ? [] : [never]) =>
    value

const app = Fastify().withTypeProvider<SequelizeTypeProvider<Schemas>>()
app.register(sequelizeSchemas, {
  sequelize,
  models: { User: { computed: { initial: { type: DataTypes.STRING, get: (user) => user.fullName[0] } } } }
})
app.register(sequelizeRoutes, {
  prefix: '/api',
  resources: { User: { operations: ['list'], scope: (request) => ({ id: request.id }) } }
})
app.setErrorHandler((error, _request, reply) => reply.send(httpError(error)))
app.setErrorHandler((error, request, reply) => reply.send(httpError(error, request)))

app.post(
  '/',
  { schema: { body: { $ref: 'UserCreate#' }, response: { 201: { $ref: 'User#' } } } },
  async (request, reply) => {
    exactly<string>()(request.body.fullName)
    exactly<Date | null | undefined>()(request.body.born)
    exactly<Buffer | null | undefined>()(request.body.photo)
    // @ts-expect-error: read-only, so dropped
    exactly<number>()(request.body.id)
    return reply.code(201).send(await User.create(request.body))
  }
)

app.patch(
  '/:id',
  { schema: { params: { $ref: 'UserParams#' }, body: { $ref: 'UserUpdate#' }, response: { 200: { $ref: 'User#' } } } },
  async (request) => {
    exactly<number>()(request.params.id)
    return (await User.findByPk(request.params.id, { rejectOnEmpty: true })).update(request.body)
  }
)

app.post(
  '/nested',
  {
    schema: {
      querystring: {
        type: 'object',
        properties: { id: { $ref: 'User#/properties/id' }, page: { type: 'integer', default: 1 } },
        required: ['id']
      },
      body: {
        type: 'array',
        items: {
          allOf: [{ $ref: 'User#' }, { type: 'object', properties: { terms: { const: true } }, required: ['terms'] }]
        }
      },
      response: {
        200: { type: 'object', properties: { data: { type: 'array', items: { $ref: 'User#' } } }, required: ['data'] }
      }
    }
  },
  async ({ query, body }) => {
    exactly<number>()(query.id)
    exactly<number>()(query.page)
    exactly<string>()(body[0].password)
    exactly<true>()(body[0].terms)
    return { data: [...(await User.bulkCreate(body)), { id: 1, born: new Date() }] }
  }
)

app.post(
  '/misspelt',
  {
    schema: {
      body: { $ref: 'UsrCreate#' },
      params: { type: 'object', properties: { id: { $ref: 'User#/properties/di' } }, required: ['id'] }
    }
  },
  async (request) => {
    // @ts-expect-error: no such schema
    await User.create(request.body)
    // @ts-expect-error: no such property
    exactly<number>()(request.params.id)
  }
)

// @ts-expect-error: no such schema
app.get('/misspelt', { schema: { response: { 200: { $ref: 'Usr#' } } } }, async () => User.build())
// @ts-expect-error: not a row
app.get('/wrong', { schema: { response: { 200: { $ref: 'User#' } } } }, async () => ({ id: 'one' }))
// @ts-expect-error: no such option
app.register(sequelizeSchemas, { sequelize, exclde: [] })
// @ts-expect-error: no such option
sequelize.define('Bad', { v: { type: DataTypes.STRING, jsonSchema: { writeOnly: 'yes' } } })

export const client = (user: UserJson) => [
  exactly<string>()(user.name),
  exactly<string | null | undefined>()(user.born),
  // @ts-expect-error: write-only
  user.password
]

app.post(
  '/',
  {
    schema: { body: ref('User', { include: ['fullName', 'born'], required: ['born'] }), response: { 200: ref('User') } }
  },
  async ({ body }) => {
    exactly<{ fullName: string; born: Date }>()(body)
    return User.build()
  }
)
