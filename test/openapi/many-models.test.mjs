// With many models, their schemas reach @fastify/swagger by another way. The document must not show it.
import swagger from '@fastify/swagger'
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { jsonSchemaTransform } from 'fastify-type-provider-zod'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, blog, echo, objectOf, ref } from '../support/app.mjs'
import { isOldestSwagger } from '../support/peers.mjs'

const MANY = 55
const MODES = {
  'OpenAPI 3.1': { openapi: { openapi: '3.1.0' } },
  'OpenAPI 3.0': { openapi: { openapi: '3.0.3' } },
  'Swagger 2.0': {}
}

function ownRoutes(app) {
  const answers = (schema) => ({ schema: { response: { 200: schema } } })
  app.addSchema({ $id: 'Page', ...objectOf({ rows: arrayOf(ref('User')) }) })
  app.get('/page', answers(ref('Page')), echo)
  app.get('/tag', answers(ref('Tag')), echo)
  app.get('/fields', answers(arrayOf(ref('field_definitions'))), echo)
  app.get('/part', answers(objectOf({ one: ref('field_definitions#/properties/definitions') })), echo)
  app.get('/own', answers(objectOf({ inner: { $id: 'Profile', ...objectOf({ mine: { type: 'string' } }) } })), echo)
  app.post('/profile/:id', { schema: { params: ref('ProfileParams'), body: ref('Profile') } }, echo)
}

async function application(fillers, options, addRoutes = ownRoutes) {
  const { sequelize } = blog()
  sequelize.define('field_definitions', {
    definitions: { type: D.JSON, jsonSchema: { schema: objectOf({ kind: { const: 'a' } }) } },
    price: D.DECIMAL(5, 2),
    bytes: D.BLOB
  })
  for (let index = 0; index < fillers; index++) sequelize.define(`Filler${index}`, {})

  const app = await appWith(sequelize, { associations: true, models: { Tag: { description: 'A label' } } })
  await app.register(swagger, options)
  await app.register(sequelizeRoutes, { resources: { User: { embed: ['posts'] }, Post: { embed: ['tags'] } } })
  addRoutes(app)
  return app.ready()
}

const withoutFillers = (document) =>
  JSON.parse(JSON.stringify(document, (key, value) => (/Filler\d/.test(key) ? undefined : value)))

async function assertSameDocument(t, options, addRoutes) {
  const [few, many] = [await application(0, options, addRoutes), await application(MANY, options, addRoutes)]
  t.strictSame(withoutFillers(many.swagger()), withoutFillers(few.swagger()))
}

for (const [name, options] of Object.entries(MODES)) {
  await t.test(`${name}: the document is that of a few models`, (t) => assertSameDocument(t, options))
}

const openapi = MODES['OpenAPI 3.1']

await t.test("the application's refResolver names the models", (t) =>
  assertSameDocument(t, { ...openapi, refResolver: { buildLocalReference: ({ $id }) => `Api${$id}` } })
)

await t.test('options that hide or move routes change nothing', (t) =>
  assertSameDocument(t, { openapi: { openapi: '3.1.0', servers: [{ url: '/x-sequelize' }] }, hideUntagged: true })
)

await t.test("Zod's transform works", (t) =>
  assertSameDocument(t, { ...openapi, transform: jsonSchemaTransform }, () => {})
)

const READ_TWICE = { skip: isOldestSwagger && "this @fastify/swagger deletes a header's description as it reads it" }

await t.test('a model may stand for the cookies', READ_TWICE, (t) =>
  assertSameDocument(t, openapi, (app) => app.get('/', { schema: { cookies: ref('TagCreate') } }, echo))
)

await t.test('transformObject finds a model by a reference to it, and its edit stays', async (t) => {
  function transformObject({ openapiObject }) {
    const { $ref } = openapiObject.paths['/fields'].get.responses[200].content['application/json'].schema.items
    openapiObject.components.schemas[$ref.split('/').at(-1)]['x-seen'] = true
    return openapiObject
  }
  const app = await application(MANY, { ...openapi, transformObject })
  t.equal(app.swagger().components.schemas.field_definitions['x-seen'], true)
})

await t.test("the application's transform sees each of its routes once, and no other", async (t) => {
  async function urlsSeen(fillers) {
    const urls = []
    function transform({ schema, url }) {
      urls.push(url)
      return { schema, url }
    }
    const app = await application(fillers, { ...openapi, transform })
    app.swagger()
    return urls
  }
  t.strictSame(await urlsSeen(MANY), await urlsSeen(0))
})

await t.test('the models are kept from @fastify/swagger while it goes through the routes', async (t) => {
  let known
  function transform({ schema, url, openapiObject }) {
    known = Object.keys(openapiObject.components.schemas).length
    return { schema, url }
  }
  const app = await application(MANY, { ...openapi, transform })
  app.swagger()
  t.ok(known < 10, `${known} schemas`)
})

const WITH_DECORATOR = { skip: isOldestSwagger && 'this @fastify/swagger has no option `decorator`' }

await t.test('two registrations of @fastify/swagger each get the whole document', WITH_DECORATOR, async (t) => {
  const app = await application(MANY, openapi, (app) => {
    app.register(swagger, { ...openapi, decorator: 'second' })
    app.register(async (inner) => inner.get('/late', { schema: { response: { 200: ref('User') } } }, echo))
  })
  const [first, second] = [app.swagger(), app.second()]
  t.strictSame(second.components.schemas.User, first.components.schemas.User)
  t.strictSame(second.paths, { '/late': first.paths['/late'] })
})

await t.test("the application's refResolver is shown the whole of a model", (t) => {
  const buildLocalReference = ({ $id, properties = {} }) => `${$id}${Object.keys(properties).length}`
  return assertSameDocument(t, { ...openapi, refResolver: { buildLocalReference } })
})

await t.test('Swagger 2.0: transformObject can follow a reference from a model to any other schema', async (t) => {
  let reference
  function transformObject({ swaggerObject }) {
    const schemas = Object.values(swaggerObject.definitions)
    reference = schemas.find(({ properties }) => properties?.tags && properties.title).properties.tags.items
    reference = JSON.stringify(reference)
    return swaggerObject
  }
  const app = await application(MANY, { transformObject })
  app.swagger()
  t.match(reference, /"#\/definitions\/def-\d+"/)
  t.notMatch(reference, /"Tag#"/)
})

const INTO_SCHEMAS = { skip: isOldestSwagger && 'this @fastify/swagger breaks such references in any schema' }

await t.test("Swagger 2.0: a model's references into a shared schema lead somewhere", INTO_SCHEMAS, async (t) => {
  const { sequelize } = blog()
  const schema = objectOf({ zip: ref('Address#/definitions/zip'), town: ref('Address#town') })
  sequelize.define('Shop', { address: { type: D.JSON, jsonSchema: { schema } } })
  for (let index = 0; index < MANY; index++) sequelize.define(`Filler${index}`, {})
  const app = await appWith(sequelize)
  const definitions = { zip: { type: 'integer' } }
  app.addSchema({ $id: 'Address', ...objectOf({ town: { $id: '#town', type: 'string' } }), definitions })
  await app.register(swagger)
  await app.ready()

  const document = app.swagger()
  const follow = ({ $ref }) =>
    $ref
      .split('/')
      .slice(1)
      .reduce((held, key) => held?.[key], document)
  const { zip, town } = document.definitions.Shop.properties.address.properties
  t.match([follow(zip), follow(town)], [{ type: 'integer' }, { type: 'string' }])
})

await t.test('the models of a context that @fastify/swagger does not see stay out of its document', async (t) => {
  const { sequelize } = blog()
  for (let index = 0; index < MANY; index++) sequelize.define(`Filler${index}`, {})
  const app = Fastify()
  let documented
  await app.register(async (inner) => {
    documented = inner
    await inner.register(swagger, openapi)
  })
  await app.register(async (inner) => {
    await inner.register(sequelizeSchemas, { sequelize })
    inner.get('/', { schema: { response: { 200: ref('User') } } }, echo)
  })
  await app.ready()
  t.strictSame(documented.swagger().components.schemas, {})
})
