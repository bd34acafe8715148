import Ajv from 'ajv'
import Fastify from 'fastify'
import sequelizeSchemas, { sequelizeSchemas as named } from 'fastify-sequelize-schemas'
import { Sequelize } from 'sequelize'
import t from 'tap'
import { appWith, blog, echo, objectOf, ref, SECRET, send } from '../support/app.mjs'

const { sequelize } = blog()
const modelRoute = { schema: { body: ref('User'), response: { 200: ref('User') } } }
const plainRoute = {
  schema: { body: objectOf({ n: { type: 'integer' } }), response: { 200: objectOf({ n: { type: 'integer' } }) } }
}
const user = { name: 'Ada', password: SECRET }

async function assertGuarded(t, app, url = '/model') {
  t.equal((await send(app, 'POST', url, { name: '1' })).status, 400, 'a bad body is refused')
  const { status, text } = await send(app, 'POST', url, user)
  t.equal(status, 200, 'a good body is taken')
  t.ok(text.includes('Ada'), 'the response has the name')
  t.notOk(text.includes(SECRET), 'the response has no password')
}

await t.test('the named export is the default export', async (t) => {
  t.equal(named, sequelizeSchemas)
})

await t.test('registered for a database that cannot be reached', async (t) => {
  const unreachable = new Sequelize({
    dialect: 'postgres',
    hooks: {
      beforeConnect: () => {
        throw new Error('connected')
      }
    }
  })
  const app = await appWith(blog(unreachable).sequelize)
  app.post('/model', modelRoute, echo)

  await t.test('it guards a route without opening a connection', (t) => assertGuarded(t, app))

  await t.test('it adds four schemas for a model', async (t) => {
    t.strictSame(Object.keys(app.getSchemas()).slice(0, 4), ['User', 'UserCreate', 'UserUpdate', 'UserParams'])
  })

  await t.test('Fastify knows it by its package name', async (t) => {
    t.ok(app.hasPlugin('fastify-sequelize-schemas'))
  })
})

await t.test('registered without await', async (t) => {
  const app = Fastify().post('/model', modelRoute, echo)
  app.register(async (child) => child.post('/earlier', modelRoute, echo))
  app.register(sequelizeSchemas, { sequelize })
  app.register(async (child) => child.post('/later', modelRoute, echo))

  await t.test('it guards a route declared before it', (t) => assertGuarded(t, app, '/model'))
  await t.test('it guards a context declared before it', (t) => assertGuarded(t, app, '/earlier'))
  await t.test('it guards a context declared after it', (t) => assertGuarded(t, app, '/later'))
})

await t.test('inside an encapsulated context', async (t) => {
  const app = Fastify()
  app.register(async (child) => {
    await child.register(sequelizeSchemas, { sequelize })
    child.post('/model', modelRoute, echo).post('/keyword', { schema: { body: { type: 'array', range: true } } }, echo)
  })
  app.register(async (child) => {
    await child.register(sequelizeSchemas, { sequelize, exclude: ['name'] })
    child.post('/other', modelRoute, echo)
  })
  app.post('/plain', plainRoute, echo)

  await t.test('it guards the routes there', (t) => assertGuarded(t, app))

  await t.test('a sibling context keeps its own options', async (t) => {
    t.strictSame((await send(app, 'POST', '/other', { name: '1', age: 1 })).body, { age: 1 })
  })

  await t.test('its keywords work there', async (t) => {
    t.equal((await send(app, 'POST', '/keyword', [2, 1])).status, 400)
  })

  await t.test('the parent gets no schemas', async (t) => {
    t.strictSame(app.getSchemas(), {})
  })
})

const validatorCompiler = ({ schema }) => {
  const validate = new Ajv().compile(schema)
  return (value) => (validate(value) ? { value } : { error: new Error('mine') })
}
const serializerCompiler = () => (value) => JSON.stringify({ mine: value })
const setBoth = (app) => app.setValidatorCompiler(validatorCompiler).setSerializerCompiler(serializerCompiler)
const compilersFactory = { buildValidator: () => validatorCompiler, buildSerializer: () => serializerCompiler }
const register = async (app) => {
  await app.register(sequelizeSchemas, { sequelize })
}
const addRoutes = (app, own) =>
  app
    .post('/model', { ...modelRoute, ...own }, echo)
    .post('/plain', { ...plainRoute, ...own }, echo)
    .post('/nested', { schema: { body: objectOf({ n: { type: 'integer' }, user: ref('User') }) }, ...own }, echo)

const setups = {
  'set before': async (app) => {
    await register(setBoth(app))
    addRoutes(app)
  },
  'set after': async (app) => {
    await register(app)
    addRoutes(setBoth(app))
  },
  'set in a child': async (app) => {
    await register(app)
    app.register(async (child) => addRoutes(setBoth(child)))
  },
  'set in the parent of the plugin': async (app) => {
    setBoth(app).register(async (child) => {
      await register(child)
      addRoutes(child)
    })
  },
  'inherited by an earlier child': async (app) => {
    await setBoth(app).register(async (child) => addRoutes(child))
    await register(app)
  },
  'set on the route': async (app) => {
    await register(app)
    addRoutes(app, { validatorCompiler, serializerCompiler })
  },
  'given to the server': async (app) => {
    await register(app)
    addRoutes(app)
  }
}

for (const [label, setup] of Object.entries(setups)) {
  await t.test(`the application's own compilers, ${label}`, async (t) => {
    const app = Fastify(label === 'given to the server' ? { schemaController: { compilersFactory } } : {})
    await setup(app)

    await t.test('leave a model route guarded', (t) => assertGuarded(t, app))

    await t.test('write the filtered row of a model route', async (t) => {
      t.strictSame((await send(app, 'POST', '/model', user)).body, { mine: { name: 'Ada' } })
    })

    await t.test('write the whole response of a plain route', async (t) => {
      t.strictSame((await send(app, 'POST', '/plain', { n: 1, extra: 2 })).body, { mine: { n: 1, extra: 2 } })
    })

    await t.test('validate a plain route', async (t) => {
      t.match((await send(app, 'POST', '/plain', { n: '1' })).text, /mine/)
    })

    await t.test('validate the parts round a nested model', async (t) => {
      t.match((await send(app, 'POST', '/nested', { n: '1' })).text, /mine/)
    })

    await t.test('leave a nested model to the plugin', async (t) => {
      t.match((await send(app, 'POST', '/nested', { user: { name: '1' } })).text, /letters only/)
    })
  })
}

await t.test('a schema controller set after the plugin', async (t) => {
  const app = await appWith(sequelize)
  addRoutes(app.setSchemaController({ compilersFactory }))

  await t.test('leaves a model route guarded', (t) => assertGuarded(t, app))

  await t.test('validates a plain route', async (t) => {
    t.match((await send(app, 'POST', '/plain', { n: '1' })).text, /mine/)
  })
})

for (const [name, compiler] of Object.entries({ validatorCompiler, serializerCompiler })) {
  await t.test(`a route's own ${name} that the plugin cannot see stops start-up`, async (t) => {
    const app = Fastify()
    app.register(sequelizeSchemas, { sequelize })
    app.post('/', { ...modelRoute, [name]: compiler }, echo)
    await t.rejects(app.ready(), { code: 'FST_SEQ_UNSUPPORTED_SETUP', message: /POST \/ names a model.*Await/ })
  })
}

await t.test('routes that name no model behave as without the plugin', async (t) => {
  const shared = {
    $id: 'Shared',
    ...objectOf(
      { n: { type: 'integer' }, list: { type: 'array' }, d: { type: 'string', default: 'x' } },
      { additionalProperties: false }
    )
  }
  const schema = {
    body: ref('Shared'),
    headers: objectOf({ 'X-N': { type: 'integer' } }),
    response: { 200: ref('Shared') }
  }
  const addRoute = (app) => app.addSchema(shared).post('/', { schema }, echo)
  const without = addRoute(Fastify())
  const withPlugin = addRoute(await appWith(sequelize))

  const rows = [
    ['coercion, defaults and removal', { n: null, list: 'a', extra: 1 }],
    ['a bad body', { n: 'x' }],
    ['a bad header', {}, { 'x-n': 'x' }]
  ]
  for (const [label, payload, headers] of rows) {
    await t.test(label, async (t) => {
      const expected = await send(without, 'POST', '/', payload, headers)
      t.strictSame(await send(withPlugin, 'POST', '/', payload, headers), expected)
    })
  }
})
