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

    t.equal(await faultsOf(document), null)
    t.equal(JSON.stringify(app.getSchemas()), before, 'the registered schemas are as they were')
    t.notMatch(JSON.stringify(document), /def-\d|x-sequelize|\uE000/)
    t.strictSame(bodyOf(paths['/users'].post), { $ref: `${prefix}UserCreate` })
    t.strictSame(bodyOf(paths['/envelope'].put), { $ref: `${prefix}EnvelopeInput` })
    t.strictSame(
      [schemas.EnvelopeInput, schemas.Envelope].map(({ properties }) => [
        properties.users.items.$ref,
        properties.more.$ref
      ]),
      [
        [`${prefix}UserCreate`, `${prefix}EnvelopeInput`],
        [`${prefix}User`, `${prefix}Envelope`]
      ]
    )
    t.hasStrict(bodyOf(paths['/login'].post).properties, { password: { maxLength: 255 }, id: { type: 'integer' } })
    t.strictSame(
      paths['/{org}/users/{id}'].get.parameters.map(({ name, required }) => (required ? `${name}!` : name)).sort(),
      ['age', 'id!', 'mentorId', 'name!', 'org!', 'password', 'role']
    )
    t.hasStrict(bodyOf(paths['/own'].post).properties, { a: { pattern: '^x' }, b: { 'x-range': true } })
    t.notOk('password' in schemas.User.properties)
    t.hasStrict(schemas.SinkCreate.properties, {
      loose: { 'x-regexp': '/^a\\-/' },
      feature: { default: { type: 'null', properties: null, $ref: 'x', const: 1 } }
    })
    t.strictSame(Object.keys(schemas.Groudfe__1_.properties), Object.keys(Odd.getAttributes()))
    t.match(app.swagger({ yaml: true }), /\n +UserCreate:\n/)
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
  t.ok(examples.length > 50)
  const good = [...examples, { code: 'AB' }, { code: null }]
  const bad = [{ code: 'ab' }, { code: 'X' }, { price: -1 }, { price: 1000 }]
  const verdicts = async (body) => [
    (await post(body)).status === 200,
    errorsOf(['components', 'schemas', 'SinkUpdate'], body) === null
  ]
  for (const body of [...good, ...bad]) {
    t.strictSame(await verdicts(body), [good.includes(body), good.includes(body)], JSON.stringify(body))
  }
})

await t.test('whichever plugin comes first, in whichever context, under whichever name', async (t) => {
  const { sequelize } = blog()
  const route = (app) => app.get('/', { schema: { response } }, echo)
  const setups = [
    async (app) => {
      await app.register(swagger, { openapi: {} })
      app.register(sequelizeSchemas, { sequelize })
      route(app)
      app.register(swaggerUi)
    },
    async (app) => {
      await app.register(swagger, { openapi: {} })
      await app.register(swaggerUi)
      app.register(async (child) => {
        await child.register(sequelizeSchemas, { sequelize })
        route(child)
      })
    },
    async (app) => {
      await app.register(sequelizeSchemas, { sequelize })
      app.register(async (child) => {
        await child.register(swagger, { openapi: {} })
        route(child).register(swaggerUi)
      })
    },
    // The earliest versions of @fastify/swagger ignore `decorator`.
    async (app) => {
      await app.register(sequelizeSchemas, { sequelize })
      await app.register(swagger, { openapi: {}, decorator: 'docs' })
      route(app).get('/documentation/json', async () => (app.docs ?? app.swagger)())
    }
  ]
  for (const setup of setups) {
    const app = Fastify()
    await setup(app)
    t.equal(
      (await send(app, 'GET', '/documentation/json')).body.paths['/'].get.responses[200].content['application/json']
        .schema.$ref,
      '#/components/schemas/User'
    )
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
  t.equal(await faultsOf(document), null)
  t.strictSame(
    [document['x-mine'], document.components.schemas.ApiUser.description, bodyOf(document.paths['/'].post).$ref],
    [true, 'edited', '#/components/schemas/ApiUserCreate']
  )
})

await t.test('a static document is left alone', async (t) => {
  const document = { openapi: '3.0.3', info: { title: 't', version: '1' }, paths: {} }
  const app = await appWith(blog().sequelize)
  await app.register(swagger, { mode: 'static', specification: { document } }).ready()
  t.strictSame(app.swagger(), document)
})
