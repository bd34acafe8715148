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
  const routes = Object.entries({
    'the bare id': { $ref: 'User' },
    'the id with a hash': ref('User'),
    'the id of the create variant': ref('UserCreate'),
    'a reference with a description': { ...ref('User'), description: 'x' },
    'the registered schema itself': app.getSchema('User')
  }).map(([label, schema], index) => [label, bodyRoute(app, schema, `/${index}`)])

  for (const [label, post] of routes) {
    await t.test(label, async (t) => {
      const { received } = await post({ id: 7, name: 'Ada', password: 'p', posts: [], extra: 1 })
      t.strictSame(received, { name: 'Ada', password: 'p' }, 'keeps only what can be written')
      t.equal((await post({})).status, 400, 'requires the name')
      t.equal((await post([])).message, 'body must be an object', 'refuses an array')
    })
  }
})

await t.test("nested in the application's schema", async (t) => {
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

  await t.test('the schema keeps its own coercion and defaults', async (t) => {
    t.strictSame(
      (await post({ users: [{ name: 'a', age: null }], size: '2', age: '3', id: 4, boss: null, extra: 1 })).received,
      { users: [{ name: 'a', age: null }], size: 2, age: 3, id: 4, boss: null, page: 1 }
    )
  })

  await t.test('an error in a model gives the whole path', async (t) => {
    const { message } = await post({ users: [{ name: 'a' }, { name: 'b', age: -1 }] })
    t.equal(message, 'body/users/1/age must be at least 0')
  })

  await t.test('a reference to one attribute keeps its rule on null', async (t) => {
    t.equal((await post({ users: [], id: null })).message, 'body/id must not be null')
  })

  await t.test("the schema's own required list holds", async (t) => {
    t.match((await post({})).message, /required property 'users'/)
  })
})

await t.test('allOf', async (t) => {
  const post = await poster(
    { allOf: [ref('User'), ref('Post'), objectOf({ terms: { const: true } }, { required: ['terms'] })] },
    { options: { additionalProperties: false } }
  )
  const good = { name: 'a', title: 't', terms: true }

  await t.test('keeps what its other members declare', async (t) => {
    t.strictSame((await post({ id: 1, ...good })).received, good)
  })

  for (const bad of [{ terms: false }, { name: '1' }, { title: null }, { other: 1 }]) {
    await t.test(`refuses ${JSON.stringify(bad)}`, async (t) => {
      t.equal((await post({ ...good, ...bad })).status, 400)
    })
  }
})

for (const keyword of ['anyOf', 'oneOf']) {
  await t.test(keyword, async (t) => {
    const post = await poster({ [keyword]: [ref('User'), ref('Post'), arrayOf(ref('User'))] })

    await t.test('a branch that fails changes nothing', async (t) => {
      t.strictSame((await post({ title: 't', age: '1' })).received, { title: 't' })
    })

    await t.test('the branch that is taken drops read-only attributes', async (t) => {
      t.strictSame((await post([{ name: 'a', id: 1 }])).received, [{ name: 'a' }])
    })

    await t.test('the error comes from the closest branch', async (t) => {
      t.equal((await post([{ name: '1' }])).message, 'body/0/name letters only')
    })
  })
}

await t.test('oneOf refuses a body that fits two models', async (t) => {
  const post = await poster({ oneOf: [ref('User'), ref('Post')] })
  t.match((await post({ name: 'a', title: 't' })).message, /exactly one/)
})

await t.test('a null branch beside an attribute does not turn 0 into null', async (t) => {
  const post = await poster(objectOf({ id: { anyOf: [{ type: 'null' }, ref('User#/properties/id')] } }))
  t.equal((await post({ id: 0 })).received.id, 0)
})

await t.test('a branch that is not taken lets no read-only attribute through', async (t) => {
  const post = await poster({ ...ref('User'), anyOf: [objectOf({ id: { type: 'boolean' } }), {}] })
  t.strictSame((await post({ name: 'a', id: 7 })).received, { name: 'a' })
})

await t.test('if', async (t) => {
  const conditional = await poster({
    ...objectOf({ kind: { type: 'string' } }),
    if: objectOf({ kind: { const: 'user' } }),
    then: ref('User'),
    else: ref('Post')
  })

  await t.test('applies the model under then', async (t) => {
    t.strictSame((await conditional({ kind: 'user', name: 'a', title: 't' })).received, { kind: 'user', name: 'a' })
  })

  await t.test('applies the model under else', async (t) => {
    t.equal((await conditional({ kind: 'post', name: 'a' })).status, 400)
  })
})

await t.test('not', async (t) => {
  const post = await poster({ not: ref('User') })

  await t.test('refuses what the model takes', async (t) => {
    t.equal((await post({ name: 'a' })).status, 400)
  })

  await t.test('passes on unchanged what the model refuses', async (t) => {
    t.strictSame((await post({ id: 1 })).received, { id: 1 })
  })
})

await t.test('models in tuples and maps drop read-only attributes', async (t) => {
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

  await t.test('a recursive and a local reference reach their models', async (t) => {
    t.strictSame(
      (await post({ tree: { size: '1', children: [{ user: { name: 'a', id: 1 } }] }, local: { id: 1 } })).received,
      { tree: { size: 1, children: [{ user: { name: 'a' } }] }, local: {} }
    )
  })

  await t.test('a shared schema keeps its own definitions', async (t) => {
    t.equal((await post({ tree: { children: [{ size: 10 }] } })).message, 'body/tree/children/0/size must be <= 9')
  })

  await t.test('a relative reference to an anchor reaches its model', async (t) => {
    t.match((await post({ a: { b: {} } })).message, /^body\/a\/b must have required property 'title'/)
  })

  await t.test('a part without a model is enforced', async (t) => {
    const postPart = await poster(objectOf({ size: ref('Tree#/definitions/size') }), { shared })
    t.equal((await postPart({ size: 10 })).status, 400)
  })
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

  await t.test('params and query strings are converted, and other params stay', async (t) => {
    const { body } = await send(app, 'GET', '/acme/5?count=1&on=true&tags=a&json=1&x=1')
    t.strictSame(body, { params: { org: 'acme', id: 5 }, query: expected })
  })

  await t.test('the model as params means its key', async (t) => {
    t.strictSame((await send(app, 'GET', '/whole/of/5')).body, { id: 5 })
  })

  await t.test('a bad param is reported under its public name', async (t) => {
    t.equal((await send(app, 'GET', '/acme/x')).body.message, 'params/key must be an integer')
  })

  await t.test('a scalar given twice in a query string is refused', async (t) => {
    t.equal((await send(app, 'GET', '/acme/1?count=1&count=2')).status, 400)
  })

  await t.test('a form is converted like a query string', async (t) => {
    t.strictSame({ ...(await post('count=1&on=true&tags=a&json=1&key=3', FORM)).received }, expected)
  })

  await t.test('an empty parameter is no integer', async (t) => {
    t.equal((await send(app, 'GET', '/acme/1?count=')).status, 400)
  })

  await t.test('a blank form field is null', async (t) => {
    t.strictSame({ ...(await post('count=', FORM)).received }, { count: null })
  })

  await t.test('a JSON body follows the schema of its own content type', async (t) => {
    t.equal((await post([{ count: 1 }])).status, 200, 'takes an array')
    t.equal((await post({ count: 1 })).status, 400, 'refuses an object')
  })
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

  await t.test('the formatter gets every error', async (t) => {
    t.equal((await post({ age: -1, role: 'x' })).message, 'min,enum,required')
  })

  await t.test('the handler gets the attached error, and can validate other input', async (t) => {
    t.strictSame((await send(app, 'POST', '/attached', { name: '1' })).body, { path: '/name', later: [true, false] })
  })
})

const unworkable = [
  ['a misspelt attribute', { body: ref('User#/properties/nme') }, /Did you mean "name"/],
  ['a model under contains', { body: { type: 'array', contains: ref('User') } }, /cannot stand under "contains"/],
  ['a model in an $async schema', { body: { $async: true, ...objectOf({ user: ref('User') }) } }, /\$async/],
  ['an unknown reference in a body', { body: objectOf({ user: ref('User'), other: ref('Nowhere') }) }, /Nowhere/],
  [
    'an unknown reference in a response',
    { response: { 200: objectOf({ user: ref('User'), other: ref('Nowhere') }) } },
    /Nowhere/
  ],
  [
    'a write-only attribute in a response',
    { response: { 200: objectOf({ password: ref('UserCreate#/properties/password') }) } },
    /responses never carry User.password/
  ]
]

for (const [label, schema, message] of unworkable) {
  await t.test(`${label} stops start-up`, async (t) => {
    const app = await appWith(sequelize)
    await t.rejects(app.post('/', { schema }, echo).ready(), message)
  })
}
