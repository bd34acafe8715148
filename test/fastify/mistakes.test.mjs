import Ajv from 'ajv'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, blog, echo, objectOf, offline, ref, send, warningLog } from '../support/app.mjs'
import { isSeven } from '../support/versions.mjs'

const { sequelize, User } = blog()
const code = 'FST_SEQ_BAD_REFERENCE'
const echoParams = async (request) => request.params

async function start(schema, { shared = [], method = 'POST', options } = {}) {
  const app = await appWith(sequelize, options)
  for (const each of shared) app.addSchema(each)
  await app.route({ method, url: '/', schema, handler: echo }).ready()
}

const misspelt = [
  ['in a body', { body: ref('Usr') }],
  ['in another letter case', { body: ref('user') }],
  ['without a #', { body: { $ref: 'Usr' } }],
  ['before a pointer', { query: objectOf({ name: ref('Usr#/properties/name') }) }],
  ['beside a model', { body: objectOf({ post: ref('Post'), users: arrayOf(ref('Usr')) }) }],
  ['under a content type', { body: { content: { 'application/json': { schema: ref('Usr') } } } }],
  ['in a response', { response: { 200: arrayOf(ref('Usr')) } }],
  ['beside a model in a response', { response: { 200: objectOf({ post: ref('Post'), user: ref('Usr') }) } }],
  ['in a shared schema of a body', { body: ref('Page') }],
  ['in a shared schema of a response', { response: { 200: ref('Page') } }]
]
for (const [label, schema] of misspelt) {
  await t.test(`a misspelt id ${label} gets the nearest one`, async (t) => {
    const shared = [{ $id: 'Page', ...objectOf({ rows: arrayOf(ref('Usr')) }) }]
    await t.rejects(start(schema, { shared }), { code, message: /Did you mean "User#"\? .* of POST \/\.$/ })
  })
}

await t.test("the nearest id may be the application's own", async (t) => {
  const shared = [{ $id: 'Address', type: 'object' }]
  await t.rejects(start({ body: ref('Adress') }, { shared }), { code, message: /Did you mean "Address#"/ })
})

await t.test('an id that is near none gets the choices', async (t) => {
  await t.rejects(start({ body: ref('Warehouse') }), { code, message: /Choose from: User#, UserCreate#/ })
})

await t.test("a bad pointer into the application's own schema is left to Fastify", async (t) => {
  const shared = [{ $id: 'Address', type: 'object' }]
  await t.rejects(start({ body: ref('Address#/nowhere') }, { shared }), { code: 'FST_ERR_SCH_VALIDATION_BUILD' })
})

await t.test('a reference that the compiler can resolve keeps working', async (t) => {
  const TEXT = { type: 'string', minLength: 2 }
  const knowing = (id) => {
    const ajv = new Ajv().addSchema(TEXT, id)
    return ({ schema }) => ajv.compile(schema)
  }
  const holding = ($ref, rest) => objectOf({ value: { $ref } }, rest)
  const fluent = { isFluentSchema: true, valueOf: () => holding('Usr#', { $id: 'Form' }) }
  const cases = {
    "Ajv's own schema": { body: holding('http://json-schema.org/draft-07/schema#'), good: {} },
    'an anchor': { body: holding('#text', { definitions: { text: { $id: '#text', ...TEXT } } }) },
    'an id that is relative to a path': {
      body: holding('b.json', { $id: 'forms/a.json' }),
      server: { ajv: { onCreate: (ajv) => ajv.addSchema(TEXT, 'forms/b.json') } }
    },
    'a URL that an Ajv plugin added': {
      body: holding('https://example.com/text'),
      server: { ajv: { plugins: [(ajv) => ajv.addSchema(TEXT, 'https://example.com/text')] } }
    },
    "an id of the route's compiler": { body: holding('Usr#'), validatorCompiler: knowing('Usr') },
    "an id of the context's compiler": { body: holding('Usr#'), ofContext: knowing('Usr') },
    'such an id in a fluent schema with an $id': { body: fluent, ofContext: knowing('Usr') },
    'a bad one in a definition that nothing uses': {
      body: objectOf({ value: TEXT }, { definitions: { unused: ref('Usr') } })
    }
  }
  for (const [label, { body, good = 'ab', server, validatorCompiler, ofContext }] of Object.entries(cases)) {
    await t.test(label, async (t) => {
      const app = await appWith(sequelize, {}, server)
      if (ofContext) app.setValidatorCompiler(ofContext)
      app.post('/', { schema: { body }, validatorCompiler }, echo)
      t.equal((await send(app, 'POST', '/', { value: good })).status, 200, 'a good value passes')
      t.equal((await send(app, 'POST', '/', { value: 'a' })).status, 400, 'a bad value fails')
    })
  }

  await t.test("an id that the route's serializer does not look up", async (t) => {
    const app = await appWith(sequelize)
    const route = { schema: { response: { 200: ref('Usr') } }, serializerCompiler: () => JSON.stringify }
    app.get('/', route, async () => ({ a: 1 }))
    t.strictSame((await send(app, 'GET', '/')).body, { a: 1 })
  })
})

const asSchemas = [
  ['as a body', { body: User }, 'UserCreate'],
  ['as the body of a PATCH', { body: User }, 'UserUpdate', 'PATCH'],
  ['as params', { params: User }, 'UserParams'],
  ['as a response', { response: { 200: User } }, 'User'],
  ['in an array as a response', { response: { 200: [User] } }, 'User'],
  ['as items', { response: { 200: arrayOf(User) } }, 'User'],
  ['as a property beside a reference', { response: { 200: objectOf({ post: ref('Post'), user: User }) } }, 'User'],
  ['as all properties', { body: objectOf(User) }, 'UserCreate'],
  ['under allOf', { body: { allOf: [User] } }, 'UserCreate'],
  ['as a $ref', { body: { $ref: User } }, 'UserCreate'],
  ['with a scope', { body: User.unscoped() }, 'UserCreate'],
  ['as an instance', { body: User.build() }, 'UserCreate'],
  ['as an instance under items', { response: { 200: arrayOf(User.build()) } }, 'User']
]
for (const [label, schema, id, method] of asSchemas) {
  await t.test(`a model ${label} gets the $ref to use`, async (t) => {
    await t.rejects(start(schema, { method }), { code, message: `Use { $ref: '${id}#' }` })
  })
}

await t.test('a model in a shared schema gets the $ref to use', async (t) => {
  const shared = [{ $id: 'Users', ...arrayOf(User) }]
  await t.rejects(start({ response: { 200: ref('Users') } }, { shared }), { code, message: "Use { $ref: 'User#' }" })
})

await t.test('a model that has no schemas is not given an id', async (t) => {
  const options = { models: { User: false } }
  await t.rejects(start({ body: User }, { options }), { code, message: /Register the plugin for that model/ })
})

await t.test('a compiler that takes models keeps them', async (t) => {
  const app = await appWith(sequelize)
  app.setValidatorCompiler(({ schema }) => (body) => ({ value: { name: schema.build(body).name } }))
  app.post('/', { schema: { body: User } }, echo)
  t.strictSame((await send(app, 'POST', '/', { name: 'a', other: 1 })).body, { name: 'a' })
})

await t.test('a custom keyword may hold a model', async (t) => {
  const keyword = { keyword: 'attributeOf', validate: (model, name) => name in model.getAttributes() }
  const app = await appWith(sequelize, {}, { ajv: { customOptions: { keywords: [keyword] } } })
  app.post('/', { schema: { body: arrayOf({ type: 'string', attributeOf: User }) } }, echo)
  t.equal((await send(app, 'POST', '/', ['age'])).status, 200)
})

await t.test('the parameters of a path', async (t) => {
  const options = { models: { User: { views: { Public: { rename: { id: 'userId' } } } } } }
  async function appAt(url, { params = ref('UserParams'), prefix, server, ...route } = {}) {
    const app = await appWith(sequelize, options, server)
    app.addSchema({ $id: 'Key', allOf: [ref('UserParams')] })
    app.register(async (child) => child.get(url, { schema: { params }, ...route }, echoParams), { prefix })
    return app
  }

  // Sequelize 7 puts the columns of a join table's key in the other order.
  const bothKeys = isSeven ? /requires :tagId,.*:tagId and :postId/ : /requires :tagId,.*:postId and :tagId/
  const unfit = [
    [
      'another name',
      '/users/:userId',
      {},
      /GET \/users\/:userId requires :id.*'userId': { \$ref: 'UserParams#\/properties\/id'/
    ],
    ['no name', '/users', {}, /Give the path :id\.$/],
    ['a longer name', '/:identity', {}, /requires :id,/],
    ['an escaped colon', '/users::id', {}, /Give the path :id\.$/],
    ['the name inside a pattern', '/:key(^\\((?:id)$)', {}, /'key': /],
    ['a wildcard', '/users/*', {}, /'\*': /],
    ['allOf', '/:key', { params: { allOf: [ref('UserParams'), objectOf({})] } }, /requires :id/],
    ['a shared schema', '/:key', { params: ref('Key') }, /requires :id/],
    ['a view that renames', '/:id', { params: ref('UserPublicParams') }, /Give the path :userId/],
    ['half a composite key', '/:postId/:id', { params: ref('PostTagParams') }, bothKeys]
  ]
  for (const [label, url, route, message] of unfit) {
    await t.test(`stop start-up with ${label}`, async (t) => {
      await t.rejects((await appAt(url, route)).ready(), { code, message })
    })
  }

  const fill = async (request) => {
    request.params.id = '7'
  }
  const withDefault = { allOf: [objectOf({ id: { default: 7 } }), ref('UserParams')] }
  const fit = [
    ['in a prefix', '/posts', '/users/7/posts', { prefix: '/users/:id' }],
    ['when optional', '/users/:id?', '/users/7'],
    ['with a pattern', '/:id(^\\d+$)', '/7'],
    ['after a pattern', '/:hour(^\\d{2})h:id', '/08h7'],
    ['between parentheses', '/users(:id(^\\d+))', '/users(7)'],
    ['among several in a segment', '/:kind-:id.json', '/a-7.json'],
    ['before a wildcard', '/:id/*', '/7/a/b'],
    ['by the name of a view', '/:userId', '/7', { params: ref('UserPublicParams') }],
    ['in one branch', '/:id', '/7', { params: { anyOf: [ref('PostTagParams'), ref('UserParams')] } }],
    ['from a default', '/me', '/me', { params: withDefault }],
    ['from an onRequest hook', '/me', '/me', { onRequest: fill }],
    ['from a preParsing hook', '/me', '/me', { preParsing: fill }],
    ['from a preValidation hook', '/me', '/me', { preValidation: fill }]
  ]
  for (const [label, url, path, route] of fit) {
    await t.test(`are found ${label}, with no warning`, async (t) => {
      const { warnings, logger } = warningLog()
      const { body } = await send(await appAt(url, { ...route, server: { logger } }), 'GET', path)
      t.equal(body.id, 7)
      t.strictSame(warnings, [])
    })
  }

  await t.test('may be missing with attachValidation', async (t) => {
    t.equal((await send(await appAt('/me', { attachValidation: true }), 'GET', '/me')).status, 200)
  })

  await t.test('get one warning where a hook did not fill them in', async (t) => {
    const { warnings, logger } = warningLog()
    const app = await appAt('/:userId', { server: { logger } })
    app.addHook('onRequest', async () => {})
    t.equal((await send(app, 'GET', '/7')).status, 400)
    await send(app, 'GET', '/8')
    t.equal(warnings.length, 1)
    t.match(warnings[0], { code, msg: /Give the path :id/ })
  })

  await t.test('can be described as the message says', async (t) => {
    const params = objectOf({ userId: ref('UserParams#/properties/id') })
    t.strictSame((await send(await appAt('/:userId', { params }), 'GET', '/7')).body, { userId: 7 })
  })

  await t.test('are named with the idPrefix', async (t) => {
    const other = offline()
    other.define('Country', { iso: { type: D.STRING, primaryKey: true } })
    const app = await appWith(other, { idPrefix: 'Db' })
    app.get('/:id', { schema: { params: ref('DbCountryParams') } }, echoParams)
    await t.rejects(app.ready(), { code, message: /"DbCountryParams#".*Give the path :iso/ })
  })
})
