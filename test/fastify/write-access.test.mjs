// `access` on what routes of the application's own take.
import formbody from '@fastify/formbody'
import { ref } from 'fastify-sequelize-schemas'
import { DataTypes } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, blog, echo, objectOf, offline, send, warningLog } from '../support/app.mjs'

const { sequelize, User } = blog()
const isAdmin = (request) => request.isAdmin
const ADMIN = { admin: 'yes' }
const UPDATE = { $ref: 'UserUpdate#' }
const AGE = { $ref: 'User#/properties/age' }

async function poster(body, { user, models, route, server, handler = echo } = {}) {
  const app = await appWith(
    sequelize,
    { models: { User: { access: { age: { write: isAdmin } }, ...user }, ...models } },
    server
  )
  await app.register(formbody)
  app.addHook('preHandler', async (request) => {
    await new Promise((resolve) => setImmediate(resolve))
    request.isAdmin = request.headers.admin === 'yes'
  })
  app.post('/', { schema: { body }, ...route }, handler)
  return (payload, headers) => send(app, 'POST', '/', payload, headers)
}

const WAYS = {
  'a row': [UPDATE, (age) => ({ name: 'a', age })],
  'a batch': [arrayOf(UPDATE), (age) => [{ age }, { name: 'a' }, { age }]],
  'a branch': [{ anyOf: [{ $ref: 'Post#' }, UPDATE] }, (age) => ({ age })],
  'a row with keywords': [{ ...UPDATE, properties: { age: { type: 'integer' } } }, (age) => ({ age })],
  'a reference to the attribute': [objectOf({ years: AGE }), (years) => ({ years })],
  'a nested row': [
    { $ref: 'Post#' },
    (age) => ({ title: 't', author: { name: 'a', age } }),
    { models: { Post: { writableAssociations: ['author'] } } }
  ],
  'a renamed attribute that the schema lists by its own name': [
    { ...UPDATE, properties: { age: {} } },
    (age) => ({ age }),
    { user: { rename: { age: 'years' } } }
  ],
  'a read-only attribute that the schema lists': [
    { ...UPDATE, properties: { age: {} } },
    (age) => ({ age }),
    { user: { readOnly: ['age'] } }
  ]
}
const asJson = (value) => JSON.parse(JSON.stringify(value))

for (const [label, [schema, bodyWith, options]] of Object.entries(WAYS)) {
  await t.test(`in ${label}, only the request that may write the attribute keeps it`, async (t) => {
    const post = await poster(schema, options)
    const [denied, allowed] = await Promise.all([post(bodyWith('7')), post(bodyWith('7'), ADMIN)])
    t.strictSame(denied.body, asJson(bodyWith(undefined)))
    t.strictSame(allowed.body, bodyWith(7))
  })
}

await t.test('a renamed attribute and a form', async (t) => {
  const post = await poster(UPDATE, { user: { rename: { age: 'years' } } })
  const form = { 'content-type': 'application/x-www-form-urlencoded' }
  t.strictSame(
    [(await post('years=7', form)).body, (await post('years=7', { ...form, ...ADMIN })).body],
    [{}, { age: 7 }]
  )
})

await t.test('a bad value is dropped where it is denied, and a 400 where it is allowed', async (t) => {
  const post = await poster(arrayOf(UPDATE))
  t.strictSame((await post([{ age: -1 }])).body, [{}])
  t.match(await post([{ age: -1 }], ADMIN), {
    status: 400,
    body: { code: 'FST_ERR_VALIDATION', message: 'body/0/age must be at least 0' }
  })
})

await t.test('that 400 is attached under attachValidation', async (t) => {
  const handler = async ({ validationError, body }) => [validationError.validation[0].instancePath, body]
  const post = await poster(UPDATE, { route: { attachValidation: true }, handler })
  t.strictSame((await post({ age: -1 }, ADMIN)).body, ['/age', {}])
})

await t.test('a copy that a hook made of the body loses it too', async (t) => {
  const preHandler = async (request) => {
    request.body = structuredClone(request.body)
  }
  t.strictSame((await (await poster(arrayOf(UPDATE), { route: { preHandler } }))([{ age: 7 }])).body, [{}])
})

function afterHook(schema, change) {
  async function preHandler(request) {
    change(request)
  }
  return poster(schema, { route: { preHandler } })
}

await t.test('a value that a hook sets stays, whatever the client sent', async (t) => {
  const post = await afterHook({ allOf: [UPDATE, objectOf({ age: AGE })] }, ({ body }) => (body.age = 5))
  for (const sent of [{}, { age: 7 }, { age: 5 }, { age: -1 }]) t.strictSame((await post(sent)).body, { age: 5 })
})

await t.test('a hook may take the value out itself', async (t) => {
  const post = await afterHook(UPDATE, (request) => (request.body = { name: request.body.name }))
  t.strictSame((await post({ name: 'a', age: 7 })).body, { name: 'a' })
})

await t.test('a row that a hook has moved loses it', async (t) => {
  const post = await afterHook(objectOf({ user: UPDATE }), (request) => (request.body = request.body.user))
  t.strictSame((await post({ user: { name: 'a', age: 7 } })).body, { name: 'a' })
})

await t.test('the handler gets an allowed value as an ordinary property', async (t) => {
  const post = await poster(UPDATE, { handler: async ({ body }) => Object.getOwnPropertyDescriptor(body, 'age') })
  t.strictSame((await post({ age: 7 }, ADMIN)).body, { value: 7, writable: true, enumerable: true, configurable: true })
})

const REWORKED = {
  'changed in place': [UPDATE, { age: 7 }, ({ body }) => (body.age += 1), { age: 8 }],
  'changed in a copy': [UPDATE, { age: 7 }, (request) => (request.body = { age: request.body.age + 1 }), { age: 8 }],
  'copied to another level': [
    objectOf({ user: UPDATE }),
    { user: { age: 7 } },
    (request) => (request.body = { ...request.body.user }),
    { age: 7 }
  ],
  'copied to another index': [
    arrayOf(UPDATE),
    [{}, { age: 7 }],
    (request) => (request.body = structuredClone(request.body.slice(1))),
    [{ age: 7 }]
  ]
}
for (const [label, [schema, sent, change, reworked]] of Object.entries(REWORKED)) {
  await t.test(`a denied value that a hook has ${label} is a 403`, async (t) => {
    const post = await afterHook(schema, change)
    t.match(await post(sent), { status: 403, body: { message: 'Not allowed to write age' } })
    t.strictSame((await post(sent, ADMIN)).body, reworked)
  })
}

await t.test('another attribute on the same column is denied too', async (t) => {
  const { sequelize, User, Post } = blog()
  Post.belongsTo(User, { foreignKey: { name: 'UserId', field: 'authorId' } })
  const app = await appWith(sequelize, { models: { Post: { access: { authorId: { write: isAdmin } } } } })
  app.post('/', { schema: { body: { $ref: 'PostUpdate#' } } }, echo)
  t.strictSame((await send(app, 'POST', '/', { title: 't', UserId: 1 })).body, { title: 't' })
})

await t.test("a denied value that the route's schema requires is a 403", async (t) => {
  const post = await poster(objectOf({ years: AGE }, { required: ['years'] }))
  t.match(await post({ years: 7 }), { status: 403, body: { message: 'Not allowed to write age' } })
  t.equal((await post({ years: 7 }, ADMIN)).status, 200)
})

await t.test('a query may still look for it', async (t) => {
  const app = await appWith(sequelize, { models: { User: { access: { age: { write: isAdmin } } } } })
  app.get('/', { schema: { querystring: objectOf({ age: AGE }) } }, async ({ query }) => query)
  t.strictSame((await send(app, 'GET', '/?age=7')).body, { age: 7 })
})

await t.test('validateInput asks for its own request, and leaves a checked body as it is', async (t) => {
  async function handler(request) {
    const other = { age: 7 }
    request.validateInput(other, UPDATE)
    request.getValidationFunction('body')(request.body)
    return [other, request.body]
  }
  const post = await poster(UPDATE, { handler })
  t.strictSame((await post({ age: 7 })).body, [{}, {}])
  t.strictSame((await post({ age: 7 }, ADMIN)).body, [{ age: 7 }, { age: 7 }])
})

await t.test('only true allows', async (t) => {
  const post = await poster(UPDATE, { user: { access: { age: { write: () => 'yes' } } } })
  t.strictSame((await post({ age: 7 })).body, {})
})

for (const [label, write] of Object.entries({
  throws: (request) => request.user.isAdmin,
  'gives a promise': () => Promise.reject(new Error('late'))
})) {
  await t.test(`a test that ${label} denies, with one warning`, async (t) => {
    const { warnings, logger } = warningLog()
    const post = await poster(UPDATE, { user: { access: { age: { write } } }, server: { logger } })
    t.strictSame([(await post({ age: 7 })).body, (await post({ age: 8 })).body], [{}, {}])
    t.same(
      warnings.map(({ code }) => code),
      ['FST_SEQ_ACCESS_FAILED']
    )
  })
}

await t.test("a view's test for reads leaves the model's for writes", async (t) => {
  const post = await poster(ref(User, { variant: 'update', access: { age: { read: () => true } } }))
  t.strictSame((await post({ age: 7 })).body, {})
})

const UNWORKABLE = [
  ['an async test', { age: async () => true }, /is async/],
  ['an undefined test', { age: { write: undefined } }, /"access" must be/],
  ['a misspelt direction', { age: { wirte: isAdmin } }, /"access" must be/],
  ['a misspelt attribute', { aeg: isAdmin }, /Did you mean "age"/],
  ['an attribute that a create needs', { name: isAdmin }, /a new row needs "name"/]
]
for (const [label, access, message] of UNWORKABLE) {
  await t.test(`${label} stops start-up`, (t) =>
    t.rejects(appWith(sequelize, { models: { User: { access } } }), message)
  )
}

await t.test('a ref() may guard what a create needs, unless it is the body of one', async (t) => {
  const guarded = (variant) => ref(User, { variant, access: { name: isAdmin } })
  t.strictSame((await (await poster(guarded('update')))({ name: 'a' })).body, {})
  await t.rejects((await poster(guarded()))({}), /a new row needs "name"/)
})

await t.test('a reference to a part of the attribute stops start-up', async (t) => {
  const sequelize = offline()
  sequelize.define('Team', { roles: DataTypes.ARRAY(DataTypes.STRING) })
  const app = await appWith(sequelize, { models: { Team: { access: { roles: { write: isAdmin } } } } })
  app.post('/', { schema: { body: objectOf({ roles: arrayOf({ $ref: 'Team#/properties/roles/items' }) }) } }, echo)
  await t.rejects(app.ready(), /leads into Team.roles, which is under "access"/)
})
