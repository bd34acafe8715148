import { DataTypes as D } from 'sequelize'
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
const plain = { id: 1, name: 'Ada', password: SECRET }
const shown = { id: 1, name: 'Ada' }
const OPEN = { type: 'object', additionalProperties: true }

async function responder(schema, options, server) {
  const app = await appWith(sequelize, options, server)
  app.addSchema({ $id: 'Page', ...objectOf({ data: arrayOf(ref('User')), more: ref('Page') }) })
  const respond = responseRoute(app, schema)
  return async (value) => (await respond(value)).body
}

await t.test('no schema that names a model sends its write-only attribute', async (t) => {
  const same = (user) => user
  const rows = [
    [ref('User'), same],
    [arrayOf(arrayOf(ref('User'))), (user) => [[user]]],
    [ref('Page'), (user) => ({ more: { data: [user] } })],
    [{ allOf: [ref('User'), OPEN] }, same],
    [{ ...ref('User'), additionalProperties: true }, same],
    [{ allOf: [ref('User'), { patternProperties: { '^p': { type: 'string' } } }] }, same],
    [{ allOf: [ref('User'), objectOf({ password: { type: 'string' } })] }, same],
    [{ anyOf: [OPEN, ref('User')] }, same],
    [{ anyOf: [{}, ref('User')] }, same],
    [{ oneOf: [ref('Post'), ref('User')] }, same],
    [{ anyOf: [arrayOf(ref('Post')), arrayOf(ref('User'))] }, (user) => [user]],
    [{ oneOf: [objectOf({ data: OPEN }), objectOf({ data: ref('User') })] }, (user) => ({ data: user })],
    [{ if: { required: ['name'] }, then: ref('User'), else: OPEN }, same],
    [{ if: { required: ['nothing'] }, then: ref('User'), else: OPEN }, same],
    [{ type: 'object', additionalProperties: ref('User') }, (user) => ({ any: user })],
    [{ type: 'array', items: [{ type: 'integer' }, ref('User')] }, (user) => [1, user]],
    [{ content: { 'application/json': { schema: ref('User') } } }, same],
    [{ content: { 'application/vnd.other+json': { schema: ref('User') } } }, same],
    [ref('Post#/properties/author'), same],
    [{ allOf: [ref('Tag'), objectOf({ owner: ref('User') })] }, (user) => ({ owner: user })]
  ]
  for (const [schema, wrap] of rows) {
    await t.test(JSON.stringify(schema), async (t) => {
      const respond = await responder(schema, { models: { Post: { associations: true } } })
      t.strictSame(await respond(wrap(plain)), wrap(shown), 'from a plain object')
      t.strictSame(await respond(wrap(stored(User, plain))), wrap(shown), 'from an instance')
    })
  }
})

await t.test('the create variant as a response sends no write-only attribute', async (t) => {
  const respond = await responder(ref('UserCreate'))
  t.strictSame(await respond(plain), { name: 'Ada' })
})

const post = { id: 2, author: plain }

for (const [label, row] of [
  ['a plain object', post],
  ['an instance', stored(Post, post, ['author'])]
]) {
  await t.test(`an open schema leaves out an association that it does not name, from ${label}`, async (t) => {
    const respond = await responder({ allOf: [ref('Post'), OPEN] })
    t.strictSame(await respond(row), { id: 2 })
  })

  await t.test(`an association declared as an open object hides what its model hides, from ${label}`, async (t) => {
    const respond = await responder({ allOf: [ref('Post'), objectOf({ author: OPEN })] })
    t.strictSame(await respond(row), { id: 2, author: shown })
  })
}

await t.test("an open schema leaves out a raw row's dotted association keys", async (t) => {
  const respond = await responder({ allOf: [ref('Post'), OPEN] })
  t.strictSame(await respond({ id: 2, 'author.password': SECRET, extra: 1 }), { id: 2, extra: 1 })
})

await t.test('an instance under an empty schema hides what its model hides', async (t) => {
  const respond = await responder(objectOf({ post: ref('Post'), anything: {} }))
  t.strictSame(await respond({ anything: stored(User, plain) }), { anything: shown })
})

await t.test('a schema that adds a hidden attribute gets a warning', async (t) => {
  const { warnings, logger } = warningLog()
  const respond = await responder({ allOf: [ref('User'), objectOf({ password: { type: 'string' } })] }, {}, { logger })
  await respond(plain)
  t.match(warnings, [{ code: 'FST_SEQ_HIDDEN_PROPERTY' }])
})

await t.test("the application's own parts are written as Fastify writes them", async (t) => {
  const respond = await responder(
    objectOf(
      {
        total: { type: 'integer' },
        at: { type: 'string', format: 'date-time' },
        page: { type: 'integer', default: 1 },
        meta: objectOf({ a: { type: 'string' } }),
        user: ref('User'),
        age: ref('User#/properties/age')
      },
      { required: ['total'] }
    )
  )

  await t.test('with coercion and defaults, and without undeclared properties', async (t) => {
    t.strictSame(await respond({ total: '3', at: new Date(0), meta: { a: 1, b: 2 }, user: null, age: 4, extra: 1 }), {
      total: 3,
      at: '1970-01-01T00:00:00.000Z',
      page: 1,
      meta: { a: '1' },
      user: null,
      age: 4
    })
  })

  await t.test('a missing required property is an error', async (t) => {
    t.match(await respond({}), { code: 'FST_SEQ_UNWRITABLE', message: /"total" is required/ })
  })
})

await t.test('a union takes the branch that fits', async (t) => {
  const tagged = (kind, id) => objectOf({ kind: { const: kind }, item: ref(id) }, { required: ['kind'] })
  const respond = await responder({
    oneOf: [
      tagged('user', 'User'),
      tagged('post', 'Post'),
      objectOf({ error: { type: 'string' } }, { required: ['error'] })
    ]
  })

  await t.test('by its constant', async (t) => {
    t.strictSame(await respond({ kind: 'post', item: { id: 1, name: 'n', title: 't' } }), {
      kind: 'post',
      item: { id: 1, title: 't' }
    })
  })

  await t.test('by its required property', async (t) => {
    t.strictSame(await respond({ error: 'e', other: 1 }), { error: 'e' })
  })

  await t.test('and is an error where none fits', async (t) => {
    t.match(await respond({ kind: 'tag' }), { code: 'FST_SEQ_UNWRITABLE' })
  })
})

await t.test('a union of two views takes the first', async (t) => {
  const views = await responder(
    { anyOf: [ref('UserPublic'), ref('User')] },
    { models: { User: { views: { Public: { include: ['id'] } } } } }
  )
  t.strictSame(await views(plain), { id: 1 }, 'for a plain object')
  t.strictSame(await views(stored(User, plain)), { id: 1 }, 'for an instance')
})

await t.test('the filter holds', async (t) => {
  const app = await appWith(sequelize)
  const schema = { response: { 200: ref('User') } }
  const wrapping = (payload) => JSON.stringify({ mine: payload })
  app.get('/status', { schema }, (_request, reply) => reply.code(201).send(stored(User, plain)))
  app.get('/reply', { schema }, (_request, reply) => reply.type('application/json').serializer(wrapping).send(plain))
  app.get('/input', async (_request, reply) => JSON.parse(reply.serializeInput(plain, ref('User'))))
  app.register(async (child) => {
    child.setReplySerializer(wrapping).get('/context', { schema }, async () => plain)
  })

  const rows = [
    ['for a status with no schema', '/status', shown],
    ['before reply.serializer()', '/reply', { mine: shown }],
    ['in reply.serializeInput()', '/input', shown],
    ['before setReplySerializer()', '/context', { mine: shown }]
  ]
  for (const [label, url, expected] of rows) {
    await t.test(label, async (t) => {
      t.strictSame((await send(app, 'GET', url)).body, expected)
    })
  }
})

await t.test('200 models with four associations each start and answer', async (t) => {
  const sequelize = offline()
  const models = Array.from({ length: 200 }, (_, index) => sequelize.define(`M${index}`, { name: D.STRING }))
  for (const [index, model] of models.entries()) {
    for (const step of [1, 7, 31, 0]) model.belongsTo(models[(index + step) % 200], { as: `to${step}` })
  }
  const app = await appWith(sequelize, { associations: true })
  const routes = models.map(({ name }) => responseRoute(app, ref(name), `/${name}`))
  const row = { id: 1, to1: { id: 2, to0: { id: 3, to31: null } } }
  const replies = await Promise.all(routes.map((respond) => respond({ ...row, extra: 1 })))
  for (const [index, { text }] of replies.entries()) t.equal(text, JSON.stringify(row), models[index].name)
})
