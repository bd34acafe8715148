import swagger from '@fastify/swagger'
import swaggerUi from '@fastify/swagger-ui'
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import t from 'tap'
import {
  appWith,
  arrayOf,
  blog,
  bodyRoute,
  documentedApp,
  documentValidator,
  echo,
  objectOf,
  ref,
  send
} from '../support/app.mjs'
import { kitchen } from '../support/kitchen.mjs'
import { faultsOf } from '../support/openapi.mjs'

const { sequelize, Odd } = kitchen()
const response = { 200: ref('User') }
const bodyOf = (operation) =>
  operation.requestBody?.content['application/json'].schema ??
  operation.parameters.find((parameter) => parameter.in === 'body').schema

for (const version of ['3.0.3', '3.1.0', '2.0']) {
  await t.test(`version ${version}`, async (t) => {
    const app = await documentedApp(sequelize, { associations: true }, version)
    app.addSchema({ $id: 'Envelope', ...objectOf({ users: arrayOf(ref('User')), more: ref('Envelope') }) })
    app.post('/users', { schema: { body: ref('User'), response } }, echo)
    app.put('/envelope', { schema: { body: ref('Envelope'), response: { 200: ref('Envelope') } } }, echo)
    app.post(
      '/login',
      { schema: { body: objectOf({ password: ref('User#/properties/password'), id: ref('User#/properties/id') }) } },
      echo
    )
    app.get('/:org/users/:id', { schema: { params: ref('UserParams'), querystring: ref('User'), response } }, echo)
    app.get(
      '/sinks/:id',
      {
        schema: {
          params: objectOf({ id: ref('Sink#/properties/id') }),
          querystring: ref('SinkUpdate'),
          response: { 200: ref(Odd.name) }
        }
      },
      echo
    )
    app.post(
      '/own',
      {
        schema: {
          querystring: objectOf({ q: { type: 'string', regexp: '/a/i' } }),
          body: objectOf({ a: { type: 'string', regexp: '/^x/' }, b: { ...arrayOf({ type: 'integer' }), range: true } })
        }
      },
      echo
    )
    await app.ready()
    const before = JSON.stringify(app.getSchemas())
    const document = app.swagger()
    const { paths } = document
    const [schemas, prefix] =
      version === '2.0'
        ? [document.definitions, '#/definitions/']
        : [document.components.schemas, '#/components/schemas/']

    await t.test('the document is valid', async (t) => {
      t.equal(await faultsOf(document), null)
    })

    await t.test('the registered schemas are as they were', async (t) => {
      t.equal(JSON.stringify(app.getSchemas()), before)
    })

    await t.test('no generated name or internal marker shows', async (t) => {
      t.notMatch(JSON.stringify(document), /def-\d|x-sequelize|\uE000/)
    })

    await t.test('a model as a body refers to its create variant', async (t) => {
      t.strictSame(bodyOf(paths['/users'].post), { $ref: `${prefix}UserCreate` })
    })

    await t.test('a shared schema as a body refers to its input copy', async (t) => {
      t.strictSame(bodyOf(paths['/envelope'].put), { $ref: `${prefix}EnvelopeInput` })
    })

    await t.test('the input copy refers to the create variant and to itself', async (t) => {
      const { users, more } = schemas.EnvelopeInput.properties
      t.equal(users.items.$ref, `${prefix}UserCreate`)
      t.equal(more.$ref, `${prefix}EnvelopeInput`)
    })

    await t.test('the shared schema refers to the read variant and to itself', async (t) => {
      const { users, more } = schemas.Envelope.properties
      t.equal(users.items.$ref, `${prefix}User`)
      t.equal(more.$ref, `${prefix}Envelope`)
    })

    await t.test('a reference to one attribute is written out', async (t) => {
      t.hasStrict(bodyOf(paths['/login'].post).properties, { password: { maxLength: 255 }, id: { type: 'integer' } })
    })

    await t.test('params and query strings become parameters', async (t) => {
      const { parameters } = paths['/{org}/users/{id}'].get
      const marked = parameters.map(({ name, required }) => (required ? `${name}!` : name))
      t.strictSame(marked.sort(), ['age', 'id!', 'mentorId', 'name!', 'org!', 'password', 'role'])
    })

    await t.test("the plugin's keywords in the application's schemas are translated", async (t) => {
      t.hasStrict(bodyOf(paths['/own'].post).properties, { a: { pattern: '^x' }, b: { 'x-range': true } })
    })

    await t.test('the read variant has no write-only attribute', async (t) => {
      t.notOk('password' in schemas.User.properties)
    })

    await t.test('an expression that is no valid pattern becomes x-regexp', async (t) => {
      t.hasStrict(schemas.SinkCreate.properties.loose, { 'x-regexp': '/^a\\-/' })
    })

    await t.test('a default that looks like a schema is left alone', async (t) => {
      t.hasStrict(schemas.SinkCreate.properties.feature, {
        default: { type: 'null', properties: null, $ref: 'x', const: 1 }
      })
    })

    await t.test('attributes named like keywords are all there', async (t) => {
      t.strictSame(Object.keys(schemas.Groudfe__1_.properties), Object.keys(Odd.getAttributes()))
    })

    await t.test('the YAML form has the same component names', async (t) => {
      t.match(app.swagger({ yaml: true }), /\n +UserCreate:\n/)
    })
  })
}

await t.test('the document takes what the route takes, and its own examples pass', async (t) => {
  const app = await documentedApp(sequelize)
  const post = bodyRoute(app, ref('SinkUpdate'))
  await app.ready()
  const errorsOf = documentValidator(app.swagger())
  const examples = Object.entries(app.swagger().components.schemas.SinkUpdate.properties).flatMap(
    ([name, { example, examples = example === undefined ? [] : [example] }]) =>
      examples.map((value) => ({ [name]: value }))
  )

  async function assertVerdict(t, body, taken) {
    const shown = JSON.stringify(body)
    t.equal((await post(body)).status === 200, taken, `the route on ${shown}`)
    t.equal(errorsOf(['components', 'schemas', 'SinkUpdate'], body) === null, taken, `the document on ${shown}`)
  }

  await t.test('both take every example', async (t) => {
    t.ok(examples.length > 50, 'there are more than 50')
    for (const body of examples) await assertVerdict(t, body, true)
  })

  for (const body of [{ code: 'AB' }, { code: null }]) {
    await t.test(`both take ${JSON.stringify(body)}`, (t) => assertVerdict(t, body, true))
  }

  for (const body of [{ code: 'ab' }, { code: 'X' }, { price: -1 }, { price: 1000 }]) {
    await t.test(`both refuse ${JSON.stringify(body)}`, (t) => assertVerdict(t, body, false))
  }
})

await t.test('whichever plugin comes first, in whichever context, under whichever name', async (t) => {
  const { sequelize } = blog()
  const route = (app) => app.get('/', { schema: { response } }, echo)
  const setups = {
    'swagger first, and the plugin not awaited': async (app) => {
      await app.register(swagger, { openapi: {} })
      app.register(sequelizeSchemas, { sequelize })
      route(app)
      app.register(swaggerUi)
    },
    'swagger first, and the plugin in a child': async (app) => {
      await app.register(swagger, { openapi: {} })
      await app.register(swaggerUi)
      app.register(async (child) => {
        await child.register(sequelizeSchemas, { sequelize })
        route(child)
      })
    },
    'the plugin first, and swagger in a child': async (app) => {
      await app.register(sequelizeSchemas, { sequelize })
      app.register(async (child) => {
        await child.register(swagger, { openapi: {} })
        route(child).register(swaggerUi)
      })
    },
    // The earliest versions of @fastify/swagger ignore `decorator`.
    'swagger under another decorator name': async (app) => {
      await app.register(sequelizeSchemas, { sequelize })
      await app.register(swagger, { openapi: {}, decorator: 'docs' })
      route(app).get('/documentation/json', async () => (app.docs ?? app.swagger)())
    }
  }
  for (const [label, setup] of Object.entries(setups)) {
    await t.test(label, async (t) => {
      const app = Fastify()
      await setup(app)
      const { body } = await send(app, 'GET', '/documentation/json')
      const { schema } = body.paths['/'].get.responses[200].content['application/json']
      t.equal(schema.$ref, '#/components/schemas/User')
    })
  }
})

await t.test("the application's refResolver and transformObject keep their say", async (t) => {
  const app = await appWith(blog().sequelize)
  await app.register(swagger, {
    openapi: {},
    refResolver: { buildLocalReference: (json) => `Api${json.$id}` },
    transformObject({ openapiObject }) {
      openapiObject.components.schemas.ApiUser.description = 'edited'
      return { ...openapiObject, 'x-mine': true }
    }
  })
  await app.post('/', { schema: { body: ref('User'), response } }, echo).ready()
  const document = app.swagger()

  await t.test('the document is valid', async (t) => {
    t.equal(await faultsOf(document), null)
  })

  await t.test("transformObject's result is the document", async (t) => {
    t.equal(document['x-mine'], true)
  })

  await t.test("transformObject's edit to a model stays", async (t) => {
    t.equal(document.components.schemas.ApiUser.description, 'edited')
  })

  await t.test("references use refResolver's names", async (t) => {
    t.equal(bodyOf(document.paths['/'].post).$ref, '#/components/schemas/ApiUserCreate')
  })
})

await t.test('a static document is left alone', async (t) => {
  const document = { openapi: '3.0.3', info: { title: 't', version: '1' }, paths: {} }
  const app = await appWith(blog().sequelize)
  await app.register(swagger, { mode: 'static', specification: { document } }).ready()
  t.strictSame(app.swagger(), document)
})
