import formbody from '@fastify/formbody'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, blog, bodyRoute, echo, objectOf, offline, ref, send } from '../support/app.mjs'

const { sequelize } = blog()
const FORM = { 'content-type': 'application/x-www-form-urlencoded' }

async function poster(schema, { shared = [], options, server } = {}) {
  const app = await appWith(sequelize, options, server)
  for (const each of shared) app.addSchema(each)
  return bodyRoute(app, schema)
}

await t.test('every way to write the reference means the create variant', async (t) => {
  const app = await appWith(sequelize)
  const routes = [
    { $ref: 'User' },
    ref('User'),
    ref('UserCreate'),
    { ...ref('User'), description: 'x' },
    app.getSchema('User')
  ].map((schema, index) => bodyRoute(app, schema, `/${index}`))
  for (const post of routes) {
    t.strictSame((await post({ id: 7, name: 'Ada', password: 'p', posts: [], extra: 1 })).received, {
      name: 'Ada',
      password: 'p'
    })
    t.equal((await post({})).status, 400)
    t.equal((await post([])).message, 'body must be an object')
  }
})

await t.test("nested in the application's schema, which keeps its own coercion and defaults", async (t) => {
  const post = await poster(
    objectOf(
      {
        users: arrayOf(ref('User')),
        page: { type: 'integer', default: 1 },
        size: { type: 'integer' },
        age: ref('User#/properties/age'),
        id: ref('User#/properties/id'),
        boss: { ...ref('User'), nullable: true }
      },
      { required: ['users'], additionalProperties: false }
    )
  )
  t.strictSame(
    (await post({ users: [{ name: 'a', age: null }], size: '2', age: '3', id: 4, boss: null, extra: 1 })).received,
    { users: [{ name: 'a', age: null }], size: 2, age: 3, id: 4, boss: null, page: 1 }
  )
  t.equal(
    (await post({ users: [{ name: 'a' }, { name: 'b', age: -1 }] })).message,
    'body/users/1/age must be at least 0'
  )
  t.equal((await post({ users: [], id: null })).message, 'body/id must not be null')
  t.match((await post({})).message, /required property 'users'/)
})

await t.test('allOf keeps what its other members declare', async (t) => {
  const post = await poster(
    { allOf: [ref('User'), ref('Post'), objectOf({ terms: { const: true } }, { required: ['terms'] })] },
    { options: { additionalProperties: false } }
  )
  t.strictSame((await post({ id: 1, name: 'a', title: 't', terms: true })).received, {
    name: 'a',
    title: 't',
    terms: true
  })
  for (const bad of [{ terms: false }, { name: '1' }, { title: null }, { other: 1 }]) {
    t.equal((await post({ name: 'a', title: 't', terms: true, ...bad })).status, 400)
  }
})

await t.test('a branch that fails changes nothing', async (t) => {
  for (const keyword of ['anyOf', 'oneOf']) {
    const post = await poster({ [keyword]: [ref('User'), ref('Post'), arrayOf(ref('User'))] })
    t.strictSame((await post({ title: 't', age: '1' })).received, { title: 't' })
    t.strictSame((await post([{ name: 'a', id: 1 }])).received, [{ name: 'a' }])
    t.equal((await post([{ name: '1' }])).message, 'body/0/name letters only')
  }
  t.match(
    (await (await poster({ oneOf: [ref('User'), ref('Post')] }))({ name: 'a', title: 't' })).message,
    /exactly one/
  )
  t.equal(
    (await (await poster(objectOf({ id: { anyOf: [{ type: 'null' }, ref('User#/properties/id')] } })))({ id: 0 }))
      .received.id,
    0
  )
  const sneaky = await poster({ ...ref('User'), anyOf: [objectOf({ id: { type: 'boolean' } }), {}] })
  t.strictSame(
    (await sneaky({ name: 'a', id: 7 })).received,
    { name: 'a' },
    'a branch that is not taken lets no read-only attribute through'
  )
})

await t.test('if, not, tuples and maps', async (t) => {
  const conditional = await poster({
    ...objectOf({ kind: { type: 'string' } }),
    if: objectOf({ kind: { const: 'user' } }),
    then: ref('User'),
    else: ref('Post')
  })
  t.strictSame((await conditional({ kind: 'user', name: 'a', title: 't' })).received, { kind: 'user', name: 'a' })
  t.equal((await conditional({ kind: 'post', name: 'a' })).status, 400)
  const negated = await poster({ not: ref('User') })
  t.strictSame([(await negated({ name: 'a' })).status, (await negated({ id: 1 })).received], [400, { id: 1 }])
  const map = await poster({
    type: 'object',
    properties: { n: { type: 'integer' } },
    patternProperties: { '^p': ref('Post') },
    additionalProperties: { type: 'array', items: [ref('User')], minItems: 1, maxItems: 1 }
  })
  t.strictSame((await map({ n: 1, p1: { title: 't', id: 1 }, x: [{ name: 'a', id: 1 }] })).received, {
    n: 1,
    p1: { title: 't' },
    x: [{ name: 'a' }]
  })
})

await t.test('through shared, recursive and local references', async (t) => {
  const shared = [
    {
      $id: 'Tree',
      ...objectOf({ user: ref('User'), size: { $ref: '#/definitions/size' }, children: arrayOf({ $ref: '#' }) }),
      definitions: { size: { type: 'integer', maximum: 9 } }
    },
    { $id: 'https://example.com/parts/a.json', ...objectOf({ b: { $ref: 'b.json#named' } }) },
    { $id: 'https://example.com/parts/b.json', definitions: { named: { $id: '#named', allOf: [ref('Post')] } } }
  ]
  const post = await poster(
    objectOf(
      { tree: ref('Tree'), a: ref('https://example.com/parts/a.json'), local: { $ref: '#/definitions/local' } },
      { definitions: { local: ref('Tag') } }
    ),
    { shared }
  )
  t.strictSame(
    (await post({ tree: { size: '1', children: [{ user: { name: 'a', id: 1 } }] }, local: { id: 1 } })).received,
    { tree: { size: 1, children: [{ user: { name: 'a' } }] }, local: {} }
  )
  t.equal((await post({ tree: { children: [{ size: 10 }] } })).message, 'body/tree/children/0/size must be <= 9')
  t.match((await post({ a: { b: {} } })).message, /^body\/a\/b must have required property 'title'/)
  t.equal(
    (await (await poster(objectOf({ size: ref('Tree#/definitions/size') }), { shared }))({ size: 10 })).status,
    400,
    'a part without a model'
  )
})

await t.test('params, query strings, forms and content types', async (t) => {
  const sequelize = offline()
  sequelize.define('Thing', { count: D.INTEGER, on: D.BOOLEAN, tags: D.ARRAY(D.STRING), json: D.JSON })
  const app = await appWith(sequelize, { rename: { id: 'key' } })
  await app.register(formbody)
  app.get(
    '/:org/:key',
    { schema: { params: ref('ThingParams'), querystring: ref('ThingUpdate') } },
    async ({ params, query }) => ({ params, query })
  )
  app.get('/whole/of/:key', { schema: { params: ref('Thing') } }, async ({ params }) => params)
  const post = bodyRoute(app, {
    content: { 'application/json': { schema: arrayOf(ref('Thing')) }, [FORM['content-type']]: { schema: ref('Thing') } }
  })
  const expected = { count: 1, on: true, tags: ['a'], json: '1' }
  t.strictSame((await send(app, 'GET', '/acme/5?count=1&on=true&tags=a&json=1&x=1')).body, {
    params: { org: 'acme', id: 5 },
    query: expected
  })
  t.strictSame((await send(app, 'GET', '/whole/of/5')).body, { id: 5 })
  t.equal((await send(app, 'GET', '/acme/x')).body.message, 'params/key must be an integer')
  t.equal((await send(app, 'GET', '/acme/1?count=1&count=2')).status, 400)
  t.strictSame({ ...(await post('count=1&on=true&tags=a&json=1&key=3', FORM)).received }, expected)
  t.strictSame(
    [(await post('count=', FORM)).status, (await post([{ count: 1 }])).status, (await post({ count: 1 })).status],
    [400, 200, 400]
  )
})

await t.test("the application's allErrors, error formatter, attachValidation and validateInput", async (t) => {
  const app = await appWith(
    sequelize,
    {},
    {
      ajv: { customOptions: { allErrors: true } },
      schemaErrorFormatter: (errors) => new Error(errors.map(({ keyword }) => keyword).join())
    }
  )
  const post = bodyRoute(app, ref('User'))
  app.post('/attached', { schema: { body: ref('User') }, attachValidation: true }, async (request) => ({
    path: request.validationError.validation[0].instancePath,
    later: [request.validateInput({ title: 't' }, ref('Post')), request.validateInput({}, ref('Post'))]
  }))
  t.equal((await post({ age: -1, role: 'x' })).message, 'min,enum,required')
  t.strictSame((await send(app, 'POST', '/attached', { name: '1' })).body, { path: '/name', later: [true, false] })
})

await t.test('what cannot work stops start-up', async (t) => {
  const rows = [
    [{ body: ref('User#/properties/nme') }, /Did you mean "name"/],
    [{ body: { type: 'array', contains: ref('User') } }, /cannot stand under "contains"/],
    [{ body: { $async: true, ...objectOf({ user: ref('User') }) } }, /\$async/],
    [{ body: objectOf({ user: ref('User'), other: ref('Nowhere') }) }, /Nowhere/],
    [{ response: { 200: objectOf({ user: ref('User'), other: ref('Nowhere') }) } }, /Nowhere/],
    [
      { response: { 200: objectOf({ password: ref('UserCreate#/properties/password') }) } },
      /responses never carry User.password/
    ]
  ]
  for (const [schema, message] of rows) {
    await t.rejects((await appWith(sequelize)).post('/', { schema }, echo).ready(), message)
  }
})
