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
  t.equal((await send(app, 'POST', url, { name: '1' })).status, 400)
  const { status, text } = await send(app, 'POST', url, user)
  t.strictSame([status, text.includes('Ada'), text.includes(SECRET)], [200, true, false])
}

await t.test('it adds four schemas for a model, and opens no connection', async (t) => {
  const unreachable = new Sequelize({
    dialect: 'postgres',
    hooks: {
      beforeConnect: () => {
        throw new Error('connected')
      }
    }
  })
  const app = await appWith(blog(unreachable).sequelize)
  await assertGuarded(t, app.post('/model', modelRoute, echo))
  t.strictSame(Object.keys(app.getSchemas()).slice(0, 4), ['User', 'UserCreate', 'UserUpdate', 'UserParams'])
  t.ok(app.hasPlugin('fastify-sequelize-schemas'))
  t.equal(named, sequelizeSchemas)
})

await t.test('without await, and for routes and contexts declared before it', async (t) => {
  const app = Fastify().post('/model', modelRoute, echo)
  app.register(async (child) => child.post('/earlier', modelRoute, echo))
  app.register(sequelizeSchemas, { sequelize })
  app.register(async (child) => child.post('/later', modelRoute, echo))
  for (const url of ['/model', '/earlier', '/later']) await assertGuarded(t, app, url)
})

await t.test('inside an encapsulated context, it stays there', async (t) => {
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
  await assertGuarded(t, app)
  t.strictSame(
    [
      (await send(app, 'POST', '/other', { name: '1', age: 1 })).body,
      (await send(app, 'POST', '/keyword', [2, 1])).status,
      app.getSchemas()
    ],
    [{ age: 1 }, 400, {}]
  )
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
    await assertGuarded(t, app)
    t.strictSame((await send(app, 'POST', '/model', user)).body, { mine: { name: 'Ada' } })
    t.strictSame((await send(app, 'POST', '/plain', { n: 1, extra: 2 })).body, { mine: { n: 1, extra: 2 } })
    t.match((await send(app, 'POST', '/plain', { n: '1' })).text, /mine/)
    t.match((await send(app, 'POST', '/nested', { n: '1' })).text, /mine/)
    t.match((await send(app, 'POST', '/nested', { user: { name: '1' } })).text, /letters only/)
  })
}

await t.test('a schema controller set after the plugin', async (t) => {
  const app = await appWith(sequelize)
  addRoutes(app.setSchemaController({ compilersFactory }))
  await assertGuarded(t, app)
  t.match((await send(app, 'POST', '/plain', { n: '1' })).text, /mine/)
})

await t.test("a route's own compiler that the plugin cannot see stops start-up", async (t) => {
  for (const own of [{ validatorCompiler }, { serializerCompiler }]) {
    const app = Fastify()
    app.register(sequelizeSchemas, { sequelize })
    await t.rejects(app.post('/', { ...modelRoute, ...own }, echo).ready(), {
      code: 'FST_SEQ_UNSUPPORTED_SETUP',
      message: /POST \/ names a model.*Await/
    })
  }
})

await t.test('routes that name no model behave as without the plugin', async (t) => {
  const shared = {
    $id: 'Shared',
    ...objectOf(
      { n: { type: 'integer' }, list: { type: 'array' }, d: { type: 'string', default: 'x' } },
      { additionalProperties: false }
    )
  }
  const apps = [Fastify(), await appWith(sequelize)].map((app) =>
    app.addSchema(shared).post(
      '/',
      {
        schema: {
          body: ref('Shared'),
          headers: objectOf({ 'X-N': { type: 'integer' } }),
          response: { 200: ref('Shared') }
        }
      },
      echo
    )
  )
  for (const [payload, headers] of [[{ n: null, list: 'a', extra: 1 }], [{ n: 'x' }], [{}, { 'x-n': 'x' }]]) {
    t.strictSame(await send(apps[1], 'POST', '/', payload, headers), await send(apps[0], 'POST', '/', payload, headers))
  }
})
