import { modelSchema } from 'fastify-sequelize-schemas'
import { DataTypes as D, literal, Model } from 'sequelize'
import t from 'tap'
import {
  appWith,
  arrayOf,
  blog,
  objectOf,
  offline,
  ref,
  responseRoute,
  SECRET,
  send,
  stored,
  warningLog
} from '../support/app.mjs'

const { sequelize, User, Post } = blog()
const ada = () => stored(User, { id: 1, name: 'Ada', password: SECRET })
const ADA = { id: 1, name: 'Ada' }
const OPEN = { type: 'object', additionalProperties: true }
const TEXT = { type: 'string' }
const PUBLIC = { models: { User: { views: { Public: { include: ['id'] } } } } }
const answers = (schema) => ({ schema: { response: { 200: schema } } })

async function answer(route, handler, { options, server, before } = {}) {
  const app = await appWith(sequelize, options, server)
  before?.(app)
  return (await send(app.get('/', route, handler), 'GET', '/')).body
}

const beside = async (schema, value, setup) =>
  (await answer(answers(objectOf({ user: ref('User'), part: schema })), async () => ({ part: value }), setup)).part

await t.test('an instance beside a model is filtered', async (t) => {
  class Box {
    #held = ada()
    get by() {
      return this.#held
    }
  }
  const listsPassword = objectOf({ name: TEXT, password: TEXT })
  const cyclic = { by: ada() }
  cyclic.self = cyclic
  const rows = {
    'as an open object': [OPEN, ada(), ADA],
    'inside an open object': [OPEN, { by: ada(), n: 1 }, { by: ADA, n: 1 }],
    'in a bare array': [{ type: 'array' }, [ada()], [ADA]],
    'behind a toJSON': [OPEN, { by: { toJSON: ada } }, { by: ADA }],
    'behind a toJSON under no schema': [{}, { toJSON: ada }, ADA],
    'in a frozen object of a class': [OPEN, Object.freeze(Object.assign(new Box(), { own: ada() })), { own: ADA }],
    "behind a class's getter": [objectOf({ by: OPEN }), new Box(), { by: ADA }],
    'in a cycle that the schema does not follow': [objectOf({ by: OPEN }), cyclic, { by: ADA }],
    'under a schema that lists the hidden name': [listsPassword, ada(), { name: 'Ada' }],
    'in the place of another model': [ref('Post'), ada(), { id: 1 }],
    'as a hand-written parent of a model': [objectOf({ password: TEXT, mentor: ref('User') }), ada(), {}],
    'as a hand-written parent that is open': [{ ...OPEN, properties: { mentor: ref('User') } }, ada(), ADA]
  }
  for (const [name, [schema, value, expected]] of Object.entries(rows)) {
    await t.test(name, async (t) => t.strictSame(await beside(schema, value), expected))
  }
})

await t.test('a hand-written schema beside a model', async (t) => {
  await t.test('still gets an alias from the query', async (t) => {
    t.strictSame(await beside(objectOf({ posts: { type: 'integer' } }), stored(Post, { posts: 2 })), { posts: 2 })
  })
  await t.test('still gets included rows, less what their model hides', async (t) => {
    const post = stored(Post, { id: 2, author: ada() }, ['author'])
    t.strictSame(await beside(objectOf({ author: OPEN }), post), { author: ADA })
  })
  await t.test('hides in an included row that is plain', async (t) => {
    const post = stored(Post, { id: 2, author: { ...ADA, password: SECRET } })
    t.strictSame(await beside(objectOf({ author: OPEN }), post), { author: ADA })
  })
  await t.test('gets the associations that the model shows, with their join rows', async (t) => {
    const values = { id: 2, tags: [{ id: 3, PostTag: { weight: 4 } }], author: null }
    const schema = { ...OPEN, properties: { id: { type: 'integer' } } }
    t.strictSame(
      await beside(schema, stored(Post, values, ['tags', 'author']), { options: { associations: true } }),
      values
    )
  })
  await t.test("still gets a renamed attribute by the attribute's name", async (t) => {
    t.strictSame(await beside(objectOf({ name: TEXT }), ada(), { options: { rename: { name: 'n' } } }), { name: 'Ada' })
  })
  await t.test("gets a formatter's value", async (t) => {
    const options = { models: { User: { computed: { name: { get: () => '***' } } } } }
    t.strictSame(await beside(objectOf({ name: TEXT, mentor: ref('User') }), ada(), { options }), { name: '***' })
  })
  await t.test('gets a hidden attribute by a pointer into a view that shows it', async (t) => {
    const options = { models: { User: { views: { Admin: { writeOnly: false } } } } }
    const schema = objectOf({ password: ref('UserAdmin#/properties/password') })
    t.strictSame(await beside(schema, ada(), { options }), { password: SECRET })
  })
  await t.test('is warned of where it lists a hidden attribute', async (t) => {
    const { warnings, logger } = warningLog()
    await beside(objectOf({ password: TEXT }), ada(), { server: { logger } })
    t.match(warnings, [{ code: 'FST_SEQ_HIDDEN_PROPERTY', msg: /"password"/ }])
  })
  await t.test('gets a model that is switched off, less what it marks', async (t) => {
    const options = { models: { User: false } }
    const route = answers(objectOf({ post: ref('Post'), by: OPEN }))
    t.strictSame(await answer(route, async () => ({ by: ada() }), { options }), { by: ADA })
  })
  await t.test('gets a row of another database, less what it marks', async (t) => {
    t.strictSame(await beside(OPEN, stored(blog().User, { ...ADA, password: SECRET })), ADA)
  })
  await t.test('gets no SQL', async (t) => t.strictSame(await beside(OPEN, { at: literal('now()') }), {}))
})

await t.test('where no schema says which view', async (t) => {
  const created = (_request, reply) => reply.code(201).send(ada())
  await t.test("a status with no schema hides what the route's view hides", async (t) => {
    t.strictSame(await answer(answers(ref('UserPublic')), created, { options: PUBLIC }), { id: 1 })
  })
  await t.test('two views hide what either hides', async (t) => {
    const route = { schema: { response: { 200: ref('User'), 202: ref('UserPublic') } } }
    t.strictSame(await answer(route, created, { options: PUBLIC }), { id: 1 })
  })
  await t.test("an association's view counts", async (t) => {
    const options = { models: { ...PUBLIC.models, Post: { includeAssociations: { author: 'Public' } } } }
    t.strictSame(await answer(answers(ref('Post')), created, { options }), { id: 1 })
  })
  await t.test('the view holds in included rows', async (t) => {
    const options = { associations: true, ...PUBLIC }
    const post = (_request, reply) =>
      reply.code(201).send(stored(Post, { id: 2, author: ada(), tags: [] }, ['author', 'tags']))
    t.strictSame(await answer(answers(ref('UserPublic')), post, { options }), { id: 2, author: { id: 1 }, tags: [] })
  })
  await t.test('a view that shows a write-only attribute does so only where it is named', async (t) => {
    const options = { views: { Admin: { writeOnly: false } } }
    t.strictSame(await answer(answers(ref('UserAdmin')), created, { options }), ADA)
  })
  await t.test('a model in the request alone is enough', async (t) => {
    t.strictSame(await answer({ schema: { querystring: ref('UserUpdate') } }, created), ADA)
  })
  await t.test("a request's view does not overrule what a response schema lists", async (t) => {
    const route = { schema: { querystring: ref('UserPublicUpdate'), response: { 200: objectOf({ name: TEXT }) } } }
    t.strictSame(await answer(route, async () => ada(), { options: PUBLIC }), { name: 'Ada' })
  })
  await t.test('the next route does not inherit the view', async (t) => {
    const app = await appWith(sequelize, PUBLIC)
    app.get('/public', answers(ref('UserPublic')), created).get('/', answers(ref('User')), created)
    await send(app, 'GET', '/public')
    t.strictSame((await send(app, 'GET', '/')).body, ADA)
  })
})

await t.test("an error's payload", async (t) => {
  const fail = () => User.build({ name: '1', password: SECRET }).validate()
  await t.test("from an error handler holds the instance's visible values only", async (t) => {
    const before = (app) =>
      app.setErrorHandler((error, _request, reply) => reply.code(400).send({ errors: error.errors }))
    const { errors } = await answer(answers(ref('User')), fail, { before })
    t.hasStrict(errors, [{ path: 'name', value: '1' }])
    t.strictSame(errors[0].instance, { id: null, name: '1', role: 'member' })
  })
  await t.test('under a schema of its own is filtered', async (t) => {
    const route = { schema: { response: { 200: ref('User'), 500: objectOf({ row: OPEN }) } } }
    const thrower = async () => Promise.reject(Object.assign(new Error('no'), { row: ada() }))
    t.strictSame(await answer(route, thrower), { row: ADA })
  })
  await t.test('does not repeat a hidden value that was refused', async (t) => {
    const own = offline()
    const Key = own.define('Key', {
      pin: { type: D.STRING, validate: { isInt: true }, jsonSchema: { writeOnly: true } }
    })
    const app = await appWith(own)
    app.setErrorHandler((error, _request, reply) => reply.code(400).send({ error }))
    const { text } = await send(
      app.get('/', answers(ref('Key')), () => Key.build({ pin: SECRET }).validate()),
      'GET',
      '/'
    )
    t.match(text, /"path":"pin"/)
    t.notMatch(text, SECRET)
  })
})

await t.test('other serializers', async (t) => {
  const route = answers(ref('UserPublic'))
  const asJson = (reply, text) => reply.type('application/json').send(text)
  const rows = {
    'reply.serialize under a status with no schema': (reply) => asJson(reply, reply.code(201).serialize(ada())),
    'reply.serialize with a reply serializer': (reply) => {
      const text = reply.serializer(JSON.stringify).serialize(ada())
      return asJson(reply.serializer(null), text)
    },
    'serializeInput with an open schema': (reply) => asJson(reply, reply.serializeInput(ada(), OPEN)),
    'serializeInput with an open part beside another model': (reply) =>
      JSON.parse(reply.serializeInput({ by: ada() }, objectOf({ post: ref('Post'), by: OPEN }))).by,
    'a reply serializer that takes a Map and a Set': (reply) =>
      reply
        .code(400)
        .type('application/json')
        .serializer((map) => JSON.stringify([...map.get('a')][0]))
        .send(new Map([['a', new Set([ada()])]])),
    'a not-found handler that the route calls': (reply) => reply.callNotFound()
  }
  const before = (app) => app.setNotFoundHandler((_request, reply) => reply.code(404).send(ada()))
  for (const [name, respond] of Object.entries(rows)) {
    await t.test(name, async (t) => {
      t.strictSame(await answer(route, (_request, reply) => respond(reply), { options: PUBLIC, before }), { id: 1 })
    })
  }
  await t.test('serializeInput in a not-found handler of a context with no routes', async (t) => {
    const app = await appWith(sequelize)
    app.setNotFoundHandler((_request, reply) => asJson(reply, reply.serializeInput(ada(), ref('UserCreate'))))
    t.strictSame((await send(app, 'GET', '/')).body, { name: 'Ada' })
  })
  await t.test('a schema for one content type that names no model', async (t) => {
    const route = {
      schema: { response: { 200: { content: { 'application/json': { schema: OPEN } } }, 201: ref('User') } }
    }
    t.strictSame(await answer(route, async () => ada()), ADA)
  })
})

await t.test("a schema that bears a model's id", async (t) => {
  const respond = async (schema, options) => {
    const app = await appWith(sequelize, options)
    const user = stored(User, { ...ADA, mentor: { id: 2, name: 'Bo' } }, ['mentor'])
    return (await responseRoute(app, typeof schema === 'function' ? schema(app) : schema)(user)).body
  }
  await t.test("is the application's own in a response", async (t) => {
    t.strictSame(await respond({ $id: 'User', ...objectOf({ id: { type: 'integer' } }) }), { id: 1 })
  })
  await t.test("is the application's own in a request", async (t) => {
    const app = await appWith(sequelize)
    app.post(
      '/',
      { schema: { body: { $id: 'User', ...objectOf({ age: {} }, { additionalProperties: false }) } } },
      async ({ body }) => body
    )
    t.strictSame((await send(app, 'POST', '/', { age: 1, role: 'admin' })).body, { age: 1 })
  })
  await t.test('means itself where it refers to that id', async (t) => {
    const schema = { $id: 'User', ...objectOf({ id: { type: 'integer' }, mentor: ref('User') }) }
    t.strictSame(await respond(schema), { id: 1, mentor: { id: 2 } })
  })
  await t.test('means the model where it would be defined by itself', async (t) => {
    t.strictSame(await respond({ $id: 'User', allOf: [ref('User')] }), ADA)
  })
  await t.test('keeps what modelSchema excluded out', async (t) => {
    t.strictSame(await respond(modelSchema(User, { include: ['id'] })), { id: 1 })
  })
  await t.test('is the model where it is a faithful copy', async (t) => {
    const copy = (app) => ({ ...structuredClone(app.getSchema('User')), description: 'One' })
    t.strictSame(await respond(copy, { rename: { name: 'n' } }), { id: 1, n: 'Ada' })
  })
})

await t.test('filterAllRoutes', async (t) => {
  const options = { filterAllRoutes: true }
  await t.test('filters a route with no schema, and leaves the rest alone', async (t) => {
    const body = await answer({}, async () => ({ rows: [ada()], bytes: Buffer.from('a') }), { options })
    t.strictSame(body, { rows: [ADA], bytes: { type: 'Buffer', data: [97] } })
  })
  await t.test('filters the open part of a hand-written schema', async (t) => {
    t.strictSame(await answer(answers(arrayOf(OPEN)), async () => [ada()], { options }), [ADA])
  })
  await t.test('leaves a hand-written schema what it lists', async (t) => {
    t.strictSame(await answer(answers(objectOf({ password: TEXT })), async () => ada(), { options }), {
      password: SECRET
    })
  })
  for (const url of ['/missing', '/calls']) {
    await t.test(`filters a not-found handler, from ${url}`, async (t) => {
      const app = await appWith(sequelize, options)
      app.setNotFoundHandler(async () => ada()).get('/calls', (_request, reply) => reply.callNotFound())
      t.strictSame((await send(app, 'GET', url)).body, ADA)
    })
  }
})

await t.test('a route with no schema, without filterAllRoutes', async (t) => {
  async function warningsFor(payload, own = sequelize, url = '/') {
    const { warnings, logger } = warningLog()
    const app = (await appWith(own, {}, { logger }))
      .get('/', async () => payload)
      .setNotFoundHandler(async () => payload)
    for (const method of ['GET', 'GET', 'HEAD']) await send(app, method, url)
    return warnings.map(({ code, msg }) => `${code} ${msg}`)
  }
  await t.test('answers as before', async (t) => t.equal((await answer({}, async () => ada())).password, SECRET))
  await t.test('gets one warning that names the route and the attribute', async (t) => {
    const warnings = await warningsFor({ data: [stored(Post, { id: 2, author: ada() }, ['author'])] })
    t.equal(warnings.length, 1)
    t.match(warnings[0], /^FST_SEQ_UNFILTERED_ROUTE GET \/ .*User\.password/)
  })
  await t.test('a not-found handler is named as such', async (t) => {
    t.match(await warningsFor(ada(), sequelize, '/missing'), [/A not-found handler/])
  })
  await t.test('gets none where the value was not loaded', async (t) => {
    t.strictSame(await warningsFor(stored(User, ADA)), [])
  })
  await t.test('gets none where toJSON removes the value', async (t) => {
    const own = blog()
    own.User.prototype.toJSON = function () {
      return { ...Model.prototype.toJSON.call(this), password: undefined }
    }
    t.strictSame(await warningsFor(stored(own.User, { password: SECRET }), own.sequelize), [])
  })
})

await t.test('a spread instance loses its insides, with a warning', async (t) => {
  const { warnings, logger } = warningLog()
  t.strictSame(await beside(OPEN, { ...ada(), token: 't' }, { server: { logger } }), { token: 't' })
  t.match(warnings, [{ code: 'FST_SEQ_SPREAD_INSTANCE' }])
})

await t.test('an onSend hook that serializes gets a filtered value', async (t) => {
  for (const status of [200, 201]) {
    const onSend = async (_request, _reply, payload) => Object.keys(payload).join()
    const app = await appWith(sequelize)
    app.get('/', { ...answers(ref('User')), onSend }, (_request, reply) =>
      reply.code(status).type('text/csv').send(ada())
    )
    t.equal((await send(app, 'GET', '/')).text, 'id,name', `under ${status}`)
  }
})

await t.test('values that are no rows pass a mask unchanged', async (t) => {
  class Page extends Array {
    total = 5
  }
  const rows = {
    "an array's toJSON": [OPEN, { list: Object.assign([ada()], { toJSON: () => 'one' }) }, { list: 'one' }],
    'an array of a class': [OPEN, { list: Page.of(ada()) }, { list: [ADA] }],
    'its own properties': [objectOf({ total: { type: 'integer' } }), Page.of(ada()), { total: 5 }],
    'boxed values': [OPEN, { text: Object('x'), by: ada() }, { text: 'x', by: ADA }],
    "the application's own error entry": [
      OPEN,
      { path: 'a', validatorKey: 'b', value: 1 },
      { path: 'a', validatorKey: 'b', value: 1 }
    ]
  }
  for (const [name, [schema, value, expected]] of Object.entries(rows)) {
    await t.test(name, async (t) => t.strictSame(await beside(schema, value), expected))
  }
})

await t.test('plain related rows that a schema adds to a model', async (t) => {
  const options = { models: { PostTag: { writeOnly: ['weight'] }, Tag: { rename: { PostTag: 'link' } } } }
  const tag = { id: 1, PostTag: { tagId: 1, weight: 7 } }
  const post = { id: 2, author: { ...ADA, password: SECRET, 'mentor.password': SECRET } }
  const pointing = { ...OPEN, properties: { name: ref('User#/properties/name') } }
  const rows = {
    'a join row that it lists': [
      { allOf: [ref('Tag'), objectOf({ PostTag: OPEN })] },
      tag,
      { id: 1, PostTag: { tagId: 1 } }
    ],
    'a renamed join row in an open part': [{ allOf: [ref('Tag'), OPEN] }, tag, { id: 1 }],
    'a row under a pointer': [{ allOf: [ref('Post'), objectOf({ author: pointing })] }, post, { id: 2, author: ADA }]
  }
  for (const [name, [schema, value, expected]] of Object.entries(rows)) {
    await t.test(name, async (t) => t.strictSame(await beside(schema, value, { options }), expected))
  }
  await t.test("keep what they list under a request's view", async (t) => {
    const response = { 200: { allOf: [ref('Post'), objectOf({ author: objectOf({ name: TEXT }) })] } }
    const route = { schema: { querystring: ref('UserPublicUpdate'), response } }
    t.strictSame(await answer(route, async () => post, { options: PUBLIC }), { id: 2, author: { name: 'Ada' } })
  })
})

await t.test("a payload that has a stream's property is filtered for an onSend hook", async (t) => {
  for (const name of ['pipe', 'getReader']) {
    const sequelize = offline()
    const secret = { type: D.STRING, jsonSchema: { writeOnly: true } }
    const Pump = sequelize.define('Pump', { [name]: D.STRING, secret }, { timestamps: false })
    const values = { id: 1, [name]: 'a', secret: SECRET }
    const shown = { id: 1, [name]: 'a' }
    const withMethod = stored(Pump, { id: 1, secret: SECRET })
    Object.defineProperty(withMethod, name, { value: () => {} })
    const cases = {
      'an instance': [200, stored(Pump, values), shown],
      'a plain row': [200, values, shown],
      'an object around a row': [201, { [name]: 'a', row: stored(Pump, values) }, { [name]: 'a', row: shown }],
      'an instance with such a method': [200, withMethod, { id: 1 }]
    }
    for (const [label, [status, payload, expected]] of Object.entries(cases)) {
      await t.test(`${name} on ${label}`, async (t) => {
        const app = await appWith(sequelize)
        app.addHook('onSend', async (_request, _reply, given) => JSON.stringify(given))
        app.get('/', answers(ref('Pump')), (_request, reply) => reply.code(status).type('text/yaml').send(payload))
        t.strictSame(JSON.parse((await send(app, 'GET', '/')).text), expected)
      })
    }
  }
})
