/* eslint-disable no-template-curly-in-string -- ajv-errors has templates of its own */
import responseValidation from '@fastify/response-validation'
import ajvErrors from 'ajv-errors'
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import restRoutes from 'fastify-sequelize-schemas/routes'
import { serializerCompiler } from 'fastify-type-provider-zod'
import { DataTypes } from 'sequelize'
import t from 'tap'
import { z } from 'zod'
import { appWith, arrayOf, blog, objectOf, offline, ref, responseRoute, SECRET, send, stored } from '../support/app.mjs'

const { sequelize, User, Post } = blog()
const Event = sequelize.define('Event', { big: DataTypes.BIGINT, data: DataTypes.JSONB, file: DataTypes.BLOB })
const ANN = { id: 1, name: 'ann', age: null, role: 'member', mentorId: null }
const ann = (values) => stored(User, { ...ANN, password: SECRET, ...values })
const page = objectOf({ count: { type: 'integer' }, rows: arrayOf(ref('User')) }, { required: ['count'] })

async function validatingApp(options, pluginOptions) {
  const app = await appWith(sequelize, pluginOptions)
  await app.register(responseValidation, options)
  return app
}

await t.test('an instance passes, without its hidden attributes', async (t) => {
  t.strictSame((await responseRoute(await validatingApp(), ref('User'))(ann())).body, ANN)
})

await t.test('it may be registered first, and the route may be in a child context', async (t) => {
  const app = Fastify()
  await app.register(responseValidation)
  await app.register(sequelizeSchemas, { sequelize })
  let answer
  await app.register(async (child) => {
    answer = responseRoute(child, ref('User'))
  })
  t.strictSame((await answer(ann())).body, ANN)
  t.equal((await answer(ann({ role: 'king' }))).status, 500)
})

await t.test('Dates, bigints and Buffers pass, with no complaint from a strict Ajv', async (t) => {
  const answer = responseRoute(await validatingApp({ ajv: { strictTypes: true } }), ref('Event'))
  const values = { id: 1, big: 5n, data: [1], file: Buffer.from('a'), createdAt: new Date(0), updatedAt: new Date(0) }
  for (const row of [stored(Event, values), values]) {
    t.has(await answer(row), { status: 200, body: { big: '5', createdAt: '1970-01-01T00:00:00.000Z' } })
  }
})

await t.test('included rows pass', async (t) => {
  const answer = responseRoute(
    await validatingApp({}, { models: { Post: { includeAssociations: ['author'] } } }),
    ref('Post')
  )
  const post = { id: 1, title: 'a', authorId: 1 }
  const row = stored(Post, { ...post, author: { ...ANN, password: SECRET } }, ['author'])
  t.strictSame((await answer(row)).body, { ...post, author: ANN })
})

await t.test('a row that breaks its schema is a 500', async (t) => {
  const { status, body } = await responseRoute(await validatingApp(), page)({ count: 1, rows: [ann({ role: 'king' })] })
  t.equal(status, 500)
  t.equal(body.message, 'response/rows/0/role must be equal to one of the allowed values')
})

await t.test('the parts around a model are judged before the serializer converts them', async (t) => {
  const answer = responseRoute(await validatingApp(), page)
  t.strictSame((await answer({ count: 1, rows: [ann()] })).body, { count: 1, rows: [ANN] })
  t.equal((await answer({ count: '1', rows: [ann()] })).body.message, 'response/count must be integer')
})

await t.test('a union of lists passes', async (t) => {
  const answer = responseRoute(await validatingApp(), { oneOf: [arrayOf(ref('Post')), arrayOf(ref('User'))] })
  t.strictSame((await answer([ann()])).body, [ANN])
})

await t.test('the error of a verbose Ajv holds no hidden attribute', async (t) => {
  const app = await validatingApp({ ajv: { verbose: true } })
  app.setErrorHandler((error, _request, reply) => reply.send({ errors: error.validation }))
  const { text } = await responseRoute(app, page)({ rows: [ann()] })
  t.match(text, 'missingProperty')
  t.notMatch(text, SECRET)
})

await t.test('content types and statuses that name no model are validated', async (t) => {
  const app = await validatingApp()
  const response = {
    200: { content: { 'application/json': { schema: ref('User') } } },
    404: { why: { type: 'string' } }
  }
  app.get('/row', { schema: { response } }, (_request, reply) => reply.type('application/json').send(ann()))
  app.get('/none', { schema: { response } }, (_request, reply) => reply.code(404).send({ why: 1 }))
  app.get('/plain', { schema: { response: { 200: objectOf({ a: { type: 'number' } }) } } }, async () => ({ a: '1' }))
  app.get('/off', { schema: { response }, responseValidation: false }, async () => ({ role: 'king' }))
  t.strictSame((await send(app, 'GET', '/row')).body, ANN)
  t.equal((await send(app, 'GET', '/none')).body.message, 'response/why must be string')
  t.equal((await send(app, 'GET', '/plain')).body.message, 'response/a must be number')
  t.equal((await send(app, 'GET', '/off')).status, 200)
})

await t.test('a value that cannot be written is still a coded 500', async (t) => {
  const { body } = await responseRoute(await validatingApp(), ref('User'))(['no row'])
  t.equal(body.code, 'FST_SEQ_UNWRITABLE')
})

await t.test('the REST routes start', async (t) => {
  const app = await validatingApp()
  await app.register(restRoutes, { resources: { User: {}, Post: {} } })
  t.equal((await send(app, 'POST', '/users', {})).status, 400)
})

/** The whole of the error for a payload, as a handler could send or log it. */
async function errorFor(schema, payload, pluginOptions) {
  const app = await validatingApp({ ajv: { verbose: true, $data: true, plugins: [ajvErrors] } }, pluginOptions)
  app.setErrorHandler(({ message, stack, validation }, _request, reply) => reply.send({ message, stack, validation }))
  // Fastify's own serializer takes no pattern from $data.
  app.post('/', { schema, serializerCompiler: () => JSON.stringify }, async () => payload)
  return send(app, 'POST', '/', { name: 'a' })
}

const lacking = (properties, errorMessage) => objectOf(properties, { required: ['count'], errorMessage })

for (const [name, schema, payload, message, pluginOptions] of [
  [
    'a template around a model',
    { response: { 200: lacking({ user: ref('User') }, 'is ${0} with ${/user/password}') } },
    { user: ann() },
    'response is "[hidden]" with "[hidden]"'
  ],
  [
    'a response of its own on a route whose body names a model',
    { body: ref('User'), response: { 200: lacking({}, 'is ${0}') } },
    ann(),
    'response is "[hidden]"'
  ],
  [
    'filterAllRoutes',
    { response: { 200: lacking({}, 'is bad') } },
    ann(),
    'response is bad',
    { filterAllRoutes: true }
  ],
  [
    'const from $data',
    { response: { 200: objectOf({ user: ref('User'), again: { const: { $data: '1/user' } } }) } },
    { user: ann(), again: 1 },
    'response/again must be equal to constant'
  ],
  [
    'pattern from $data',
    { body: ref('User'), response: { 200: objectOf({ name: { type: 'string', pattern: { $data: '1/password' } } }) } },
    ann(),
    'response/name must pass "pattern" keyword validation'
  ]
]) {
  await t.test(`no error holds a stored hidden value: ${name}`, async (t) => {
    const { body, text } = await errorFor(schema, payload, pluginOptions)
    t.equal(body.message, message)
    t.notMatch(text, SECRET)
  })
}

await t.test('a schema with an $id and a template serves two routes', async (t) => {
  const app = await validatingApp({ ajv: { plugins: [ajvErrors] } }, { filterAllRoutes: true })
  const schema = { $id: 'Count', ...lacking({ count: { type: 'integer' } }, 'is ${0}') }
  const [, answer] = [responseRoute(app, schema, '/a'), responseRoute(app, schema, '/b')]
  t.strictSame((await answer({ count: 1 })).body, { count: 1 })
})

await t.test('a status with no schema is refused where that is asked for', async (t) => {
  const app = await validatingApp({ responseStatusCodeValidation: true })
  app.get('/', { schema: { response: { 201: ref('User') } } }, async () => ann())
  t.equal((await send(app, 'GET', '/')).body.code, 'FST_RESPONSE_VALIDATION_SCHEMA_NOT_DEFINED')
})

await t.test("on a route that names a model, Zod's responses are left to Zod", async (t) => {
  const app = await validatingApp()
  app.setSerializerCompiler(serializerCompiler)
  const why = z.object({ why: z.string() })
  const response = { 200: ref('User'), 403: { description: 'No', properties: why }, 404: why }
  app.get('/row', { schema: { response } }, async () => ann())
  app.get('/king', { schema: { response } }, async () => ann({ role: 'king' }))
  app.get('/none', { schema: { response } }, (_request, reply) => reply.code(404).send({ why: 'gone' }))
  t.strictSame((await send(app, 'GET', '/row')).body, ANN)
  t.equal((await send(app, 'GET', '/king')).status, 500)
  t.strictSame((await send(app, 'GET', '/none')).body, { why: 'gone' })
})

for (const [name, schema] of [
  ['a model', ref('User')],
  ['allOf', { type: 'object', allOf: [ref('User')] }],
  ['an envelope by reference', ref('Page')]
]) {
  await t.test(`null passes where nullable stands beside ${name}`, async (t) => {
    const app = await validatingApp()
    app.addSchema({ $id: 'Page', ...page })
    const answer = responseRoute(app, { ...schema, nullable: true })
    t.has(await answer(null), { status: 200, text: 'null' })
    t.equal((await answer(ann({ role: 'king' }))).status, 500)
  })
}

await t.test('one attribute is judged as it is sent, without what is write-only inside it', async (t) => {
  const schema = objectOf({ pin: { type: 'string', writeOnly: true } }, { required: ['pin'] })
  const Card = offline().define('Card', { data: { type: DataTypes.JSON, jsonSchema: { schema } } })
  const app = await appWith(Card.sequelize)
  await app.register(responseValidation)
  const answer = responseRoute(app, objectOf({ data: ref('Card#/properties/data') }))
  t.strictSame((await answer(stored(Card, { data: { pin: SECRET } }))).body, { data: {} })
})

await t.test('two variants of a model in one response are each judged as themselves', async (t) => {
  const answer = responseRoute(await validatingApp(), objectOf({ row: ref('User'), change: ref('UserUpdate') }))
  t.strictSame((await answer({ row: ann(), change: { age: 1 } })).body, { row: ANN, change: { age: 1 } })
})

await t.test('the rows of a map are judged', async (t) => {
  const answer = responseRoute(await validatingApp(), { type: 'object', additionalProperties: ref('User') })
  t.strictSame((await answer({ a: ann() })).body, { a: ANN })
  t.equal((await answer({ a: ann({ role: 'king' }) })).status, 500)
})

await t.test('a strict Ajv takes a tuple with a model', async (t) => {
  const pair = { type: 'array', items: [ref('User'), { type: 'boolean' }], minItems: 2, additionalItems: false }
  const answer = responseRoute(await validatingApp({ ajv: { strict: true } }), pair)
  t.strictSame((await answer([ann(), true])).body, [ANN, true])
})

await t.test('a closed object keeps the properties of the model beside it', async (t) => {
  const schema = { allOf: [ref('User'), objectOf({ token: { type: 'string' } }, { additionalProperties: false })] }
  const answer = responseRoute(await validatingApp({ ajv: { removeAdditional: false } }), schema)
  t.strictSame((await answer({ ...ANN, token: 't' })).body, { ...ANN, token: 't' })
})

await t.test('nullable: false beside a model refuses null', async (t) => {
  const answer = responseRoute(await validatingApp(), { ...ref('User'), nullable: false })
  t.strictSame((await answer(ann())).body, ANN)
  t.equal((await answer(null)).body.message, 'response must be object')
})

/** As dd-trace does. */
function traced(app) {
  const { addHook } = app
  app.addHook = function (name, hook) {
    function wrapped(...args) {
      return hook.apply(this, args)
    }
    return addHook.call(this, name, name === 'onRoute' ? wrapped : hook)
  }
  return app
}

const PLUGINS = [[responseValidation], [sequelizeSchemas, { sequelize }]]

for (const [place, plugins] of Object.entries({ first: PLUGINS, last: PLUGINS.toReversed() })) {
  await t.test(`it judges rows where a tracer wraps every hook, and it is registered ${place}`, async (t) => {
    const app = traced(Fastify())
    for (const [plugin, options] of plugins) await app.register(plugin, options)
    const answer = responseRoute(app, ref('User'))
    t.strictSame((await answer(ann())).body, ANN)
    t.equal((await answer(ann({ role: 'king' }))).body.code, 'FST_RESPONSE_VALIDATION_FAILED_VALIDATION')
  })
}

const USER = { response: { 200: ref('User') } }
const passOn = async (_request, _reply, payload) => payload

for (const [name, work] of Object.entries({
  'copies the route': (route) => Object.assign(route, { config: { copy: { ...route } }, preSerialization: [passOn] }),
  'sets its options': (route) => {
    route.responseValidation ??= true
    route.responseStatusCodeValidation = route.responseStatusCodeValidation !== false
    route.preSerialization = [passOn]
  }
})) {
  await t.test(`another hook that ${name} runs once, on the route itself`, async (t) => {
    const app = Fastify()
    const seen = []
    app.addHook('onRoute', (route) => {
      seen.push(route)
      work(route)
    })
    for (const [plugin, options] of PLUGINS) await app.register(plugin, options)
    app.addHook('onRoute', (route) => seen.push(route))
    app.post('/', { schema: USER, responseValidation: true, responseStatusCodeValidation: true }, async () => ann())
    t.strictSame((await send(app, 'POST', '/')).body, ANN)
    t.equal(seen.length, 2)
    t.equal(seen[0], seen[1])
    t.equal(seen[0].schema.response, USER.response)
    t.equal(seen[0].preSerialization[0], passOn)
  })
}

await t.test('a route that a hook declares is judged, and so is the one that it came from', async (t) => {
  const app = await appWith(sequelize)
  app.addHook('onRoute', ({ url, handler }) => url === '/' && app.post('/alias', { schema: USER }, handler))
  await app.register(responseValidation)
  app.post('/', { schema: USER }, async ({ body }) => ann(body))
  for (const url of ['/', '/alias']) {
    t.equal((await send(app, 'POST', url, {})).status, 200)
    t.equal((await send(app, 'POST', url, { role: 'king' })).status, 500)
  }
})

await t.test('a branch that a hidden attribute has chosen passes without that attribute', async (t) => {
  const hasPassword = objectOf({ password: { type: 'string' } }, { required: ['password'] })
  const app = await validatingApp({}, { models: { User: { views: { Brief: { include: ['id'] } } } } })
  const answer = responseRoute(app, { anyOf: [{ allOf: [ref('UserBrief'), hasPassword] }, ref('User')] })
  t.strictSame((await answer(ann())).body, { id: 1 })
})
