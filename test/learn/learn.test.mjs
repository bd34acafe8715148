import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import swagger from '@fastify/swagger'
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import learn from 'fastify-sequelize-schemas/learn'
import t from 'tap'
import { appWith, blog, documentedApp, echo, ref, send, stored, warningLog } from '../support/app.mjs'
import { faultsOf } from '../support/openapi.mjs'

const { sequelize, User, Post } = blog()
const user = (more, include) => stored(User, { id: 1, name: 'Ada', role: 'admin', ...more }, include)

async function watched(options) {
  const { logger, warnings } = warningLog()
  const app = await appWith(sequelize, {}, { logger })
  await app.register(learn, options)
  return Object.assign(app, { warnings })
}

/** Answers with each value in turn, and gives the answers and what was learnt. */
async function answering(values, { schema, options } = {}) {
  const app = await watched(options)
  const waiting = [...values]
  app.get('/', { schema }, async () => waiting.shift())
  const answers = []
  while (waiting.length > 0) answers.push((await send(app, 'GET', '/')).body)
  return { app, answers, learned: app.learnedSchemas()['GET /'] }
}

/** The learnt schema, once it is seen to give the same answers. */
async function responseFor(t, values, options) {
  const { answers, learned } = await answering(values, { options })
  t.strictSame((await answering(values, { schema: learned })).answers, answers)
  return learned.response[200]
}

async function bodyFor(t, bodies, method = 'POST') {
  async function run(schema) {
    const app = await watched()
    app.route({ method, url: '/', schema, handler: async ({ body }) => ({ data: JSON.stringify(body) }) })
    const answers = []
    for (const body of bodies) answers.push(await send(app, method, '/', body))
    return { answers, body: app.learnedSchemas()[`${method} /`]?.body }
  }
  const { answers, body } = await run()
  t.strictSame((await run(body && { body })).answers, answers)
  return body
}

await t.test('shapes are merged', async (t) => {
  const values = [
    { a: 1, b: 1, c: '2020-01-01T00:00:00Z', d: new Date(0), e: [] },
    { a: 2, b: 0.5, c: null, d: new Date(1), f: true }
  ]
  t.strictSame(await responseFor(t, values), {
    type: 'object',
    properties: {
      a: { type: 'integer' },
      b: { type: 'number' },
      c: { type: ['string', 'null'] },
      d: { type: 'string', format: 'date-time' },
      e: { type: 'array', items: {} },
      f: { type: 'boolean' }
    },
    required: ['a', 'b', 'c', 'd']
  })
})

await t.test('a union keeps each of its values', async (t) => {
  const schema = await responseFor(t, [[['x'], { id: 1 }, 'y', 1, false, null]])
  t.strictSame(schema.items.type, ['array', 'object', 'string', 'integer', 'boolean', 'null'])
})

await t.test('an instance or null is a union with its model', async (t) => {
  const schema = await responseFor(t, [{ data: user() }, { data: null }])
  t.strictSame(schema.properties.data, { anyOf: [ref('User'), { type: 'null' }] })
})

await t.test("included rows that the model's schema would drop are added to it, with no warning", async (t) => {
  const author = user({ posts: [{ id: 1, title: 'A' }] }, ['posts'])
  const { allOf } = await responseFor(t, [author, user()])
  t.strictSame([allOf[0], allOf[1].properties.posts.items], [ref('User'), ref('Post')])
  t.strictSame((await answering([author])).app.warnings, [])
})

await t.test('an instance that its schema would change is inferred', async (t) => {
  t.equal((await responseFor(t, [user({ age: '7' })])).properties.age.type, 'string')
})

await t.test('two models in one place are inferred', async (t) => {
  t.strictSame((await responseFor(t, [[user(), stored(Post, { id: 1, title: 'A' })]])).items.required, ['id'])
})

await t.test('a write-only value is reported from a plain row, far down a list', async (t) => {
  const rows = [...Array(500).fill(user()), user({ password: 'p' }).toJSON()]
  t.strictSame((await answering([rows])).app.learnedLeaks(), { 'GET /': ['User.password'] })
})

await t.test('a list of rows gets the model for its items', async (t) => {
  t.strictSame(await bodyFor(t, [[{ title: 'A' }], []]), { type: 'array', items: ref('PostCreate') })
})

await t.test('a PUT that is not always whole is an update', async (t) => {
  t.strictSame(await bodyFor(t, [{ name: 'Ada' }, { age: 3 }], 'PUT'), ref('UserUpdate'))
})

for (const [name, bodies] of Object.entries({
  refuse: [{ name: 'Ada' }, { name: '42' }],
  convert: [{ name: 'Ada', age: '3' }],
  'drop a part of': [{ name: 'Ada', remember: true }]
})) {
  await t.test(`a body that the model would ${name} is inferred`, async (t) => {
    t.equal((await bodyFor(t, bodies)).type, 'object')
  })
}

await t.test('a body may be absent where it once was', async (t) => {
  t.strictSame((await bodyFor(t, [{ size: 1 }, undefined])).type, ['object', 'null'])
})

await t.test('a key that the answer repeats as text stays text', async (t) => {
  const app = await watched()
  app.get('/:id', async ({ params }) => user({ name: params.id }))
  await send(app, 'GET', '/1')
  t.strictSame(app.learnedSchemas()['GET /:id'].params.properties, { id: { type: 'string' } })
})

for (const [name, [values, options]] of Object.entries({
  emails: [[{ 'ada@example.com': 1 }]],
  ids: [[{ 17: 1 }]],
  dates: [[{ '2020-01-01': 1 }]],
  tokens: [[{ xKfQzLPmWbTRa: 1 }]],
  'usernames over like objects': [[{ ada: { id: 1 }, alan: { id: 2 } }]],
  'a username that is also a value': [[{ ada: { name: 'ada' } }]],
  'usernames that keep changing': [[{ ada: 1 }, { alan: 1 }, { grace: 1 }, { id: 1 }]],
  'anything outside `names`': [[{ ada: 1 }], { names: [] }]
})) {
  await t.test(`an object keyed by ${name} is a map`, async (t) => {
    t.strictSame(Object.keys(await responseFor(t, values, options)), ['type', 'additionalProperties'])
  })
}

await t.test('a property in `maps` is a map', async (t) => {
  const { properties } = await responseFor(t, [{ scores: { ada: 1 } }], { maps: ['scores'] })
  t.strictSame(properties.scores, { type: 'object', additionalProperties: { type: 'integer' } })
})

await t.test("a query's names can be data too", async (t) => {
  const app = await watched()
  app.get('/', async () => 'text')
  await send(app, 'GET', '/?ada@example.com=1')
  t.strictSame(app.learnedSchemas(), {
    'GET /': { querystring: { type: 'object', additionalProperties: { type: 'string' } } }
  })
})

await t.test('`__proto__` and `$ref` are names like any other', async (t) => {
  const { properties } = await responseFor(t, [JSON.parse('{ "__proto__": 1, "$ref": "User#" }')])
  t.strictSame(Object.entries(properties), [
    ['$ref', { type: 'string' }],
    ['__proto__', { type: 'integer' }]
  ])
})

await t.test('a value that is deep and wide gives a schema of bounded size', async (t) => {
  const tree = (depth) => (depth === 0 ? 1 : { id: 1, data: tree(depth - 1), next: tree(depth - 1) })
  const schema = await responseFor(t, [tree(13)])
  t.ok(JSON.stringify(schema).match(/"type"/g).length <= 2000)
})

await t.test('streams, HEAD, not-found handlers and refused requests teach nothing', async (t) => {
  const app = await watched()
  app.get('/stream', (_request, reply) => reply.type('application/json').send(Readable.from(['{}'])))
  app.get('/head', async () => ({ id: 1 }))
  app.get('/gone', (_request, reply) => reply.callNotFound())
  app.post('/refused', (_request, reply) => reply.code(400).send())
  for (const url of ['/stream', '/gone', '/nowhere']) await send(app, 'GET', url)
  await send(app, 'HEAD', '/head')
  await send(app, 'POST', '/refused', { id: 1 })
  t.strictSame(app.learnedSchemas(), {})
})

await t.test('an answer that cannot be read goes out unchanged, with a warning', async (t) => {
  const app = await watched()
  app.get('/', (_request, reply) => reply.type('application/json').send('{ oops'))
  t.equal((await app.inject('/')).body, '{ oops')
  t.match(app.warnings, [{ code: 'FST_SEQ_NOT_LEARNT' }])
})

await t.test('it is off in production', async (t) => {
  t.intercept(process, 'env', { value: { ...process.env, NODE_ENV: 'production' } })
  t.equal((await answering([{ id: 1 }])).learned, undefined)
})

for (const version of ['2.0', '3.0.3', '3.1.0']) {
  await t.test(`the ${version} document shows what is learnt, and is valid`, async (t) => {
    const app = await documentedApp(sequelize, {}, version)
    await app.register(learn)
    app.patch('/users/:id(\\d+)', async () => user())
    app.post('/echo', echo)
    app.get('/hidden', { schema: { hide: true } }, async () => ({ id: 1 }))
    await app.ready()
    app.swagger()
    await send(app, 'PATCH', '/users/1?q=a&q=b', { age: 1 })
    await send(app, 'PATCH', '/users/1?q=a', { age: 1 })
    await send(app, 'POST', '/echo', { $ref: 'y', mixed: [1, 'a', null, {}], none: null, map: { 1: true } })
    await send(app, 'GET', '/hidden')
    const document = app.swagger()
    t.equal(await faultsOf(document), null)
    t.match(JSON.stringify(document.paths['/users/{id}']), /"integer".*"q".*\/UserUpdate"/)
    t.match(app.swagger({ yaml: true }), /mixed:/)
    t.notOk(document.paths['/hidden'])
  })
}

await t.test('a list under a name in `maps` holds maps, whose keys are not kept', async (t) => {
  const schema = await responseFor(t, [{ scores: [{ ada: 1, alan: 2 }] }], { maps: ['scores'] })
  t.strictSame(schema.properties.scores.items, { type: 'object', additionalProperties: { type: 'integer' } })
})

await t.test('JSON that is sent as a Buffer is searched for write-only attributes, unless compressed', async (t) => {
  const app = await watched()
  const bytes = Buffer.from(JSON.stringify(user({ password: 'secret' })))
  app.get('/plain', (_request, reply) => reply.type('application/json').send(bytes))
  app.get('/packed', (_request, reply) =>
    reply.type('application/json').header('content-encoding', 'gzip').send(gzipSync(bytes))
  )
  t.equal((await app.inject('/plain')).body, String(bytes))
  await app.inject('/packed')
  t.strictSame(app.learnedLeaks(), { 'GET /plain': ['User.password'] })
  t.notMatch(JSON.stringify(app.warnings), /packed/)
})

await t.test('a part of a row with a property added is searched for write-only attributes', async (t) => {
  const app = await watched()
  app.get('/login', async () => ({ id: 1, name: 'ann', password: 'secret', token: 't' }))
  await app.inject('/login')
  t.strictSame(app.learnedLeaks(), { 'GET /login': ['User.password'] })
})

await t.test('what only JSON.stringify can write gets no type, which would refuse it', async (t) => {
  const schema = await responseFor(t, [{ mean: NaN, list: { toJSON: () => [1] } }])
  t.strictSame(schema.properties, { mean: {}, list: {} })
})

await t.test('a value that was only ever null stays open', async (t) => {
  const { learned } = await answering([{ next: null, data: [null] }])
  const later = { next: 'b', data: [1] }
  t.strictSame((await answering([later], { schema: learned })).answers, [later])
})

for (const [status, payload] of [[204], [204, { ok: true }], [201], [302], [404]]) {
  await t.test(`an empty ${status} for ${JSON.stringify(payload)} is documented under its status`, async (t) => {
    const app = await documentedApp(sequelize)
    await app.register(learn)
    app.get('/', (request, reply) => reply.code(status).send(payload))
    await send(app, 'GET', '/')
    t.strictSame(app.swagger().paths['/'].get.responses, { [status]: { description: 'Default Response' } })
  })
}

await t.test("what is learnt from an empty 404 lets an error's body through", async (t) => {
  const app = await watched()
  app.get('/', (request, reply) => reply.code(404).send())
  await send(app, 'GET', '/')
  const pasted = Fastify().get('/', { schema: app.learnedSchemas()['GET /'] }, async () => {
    throw Object.assign(new Error('Gone'), { statusCode: 404 })
  })
  t.equal((await send(pasted, 'GET', '/')).body.message, 'Gone')
})

for (const schema of [{ hide: true }, { tags: ['X-HIDDEN'] }]) {
  await t.test(`a route with ${JSON.stringify(schema)} is not learnt`, async (t) => {
    t.equal((await answering([{ id: 1 }], { schema })).learned, undefined)
  })
}

await t.test("a hidden route's write-only attributes are still reported", async (t) => {
  const { app } = await answering([user({ password: 'x' })], { schema: { hide: true } })
  t.strictSame(app.learnedLeaks(), { 'GET /': ['User.password'] })
})

for (const [version, options] of Object.entries({ '2.0': {}, '3.0': { openapi: {} } })) {
  await t.test(`with no models, what is learnt is all that changes in the ${version} document`, async (t) => {
    async function documentOf(...plugins) {
      const app = Fastify()
      for (const plugin of plugins) await app.register(plugin)
      await app.register(swagger, options)
      app.addSchema({ $id: 'Unused', type: 'object' })
      app.post('/', echo)
      await send(app, 'POST', '/', { size: 1 })
      return app.swagger()
    }
    const [plain, learnt] = [await documentOf(), await documentOf(learn)]
    t.match(JSON.stringify(learnt.paths), /"size":{"type":"integer"}/)
    t.strictSame({ ...learnt, paths: {} }, { ...plain, paths: {} })
  })
}

await t.test("registered before the models' plugin, it still names a model", async (t) => {
  const app = Fastify().register(learn).register(sequelizeSchemas, { sequelize })
  app.get('/', async () => user())
  await send(app, 'GET', '/')
  t.strictSame(app.learnedSchemas()['GET /'].response, { 200: ref('User') })
})
