// Which components a document has, and which of them each route is shown with.
import swagger from '@fastify/swagger'
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import t from 'tap'
import { appWith, arrayOf, blog, documentedApp, echo, objectOf, ref } from '../support/app.mjs'
import { faultsOf } from '../support/openapi.mjs'
import { isOldestSwagger } from '../support/peers.mjs'

const componentsOf = (document) => document.definitions ?? document.components.schemas
const namesIn = (document) => Object.keys(componentsOf(document)).sort()
const schemaOf = (holder) => holder.content?.['application/json'].schema ?? holder.schema
const follow = (document, { $ref }) => componentsOf(document)[$ref.split('/').at(-1)]
const answers = (schema, more) => ({ schema: { response: { 200: schema }, ...more } })

function models(fillers = 0) {
  const { sequelize } = blog()
  for (let index = 0; index < fillers; index++) sequelize.define(`Filler${index}`, {})
  return sequelize
}

for (const version of ['2.0', '3.1.0']) {
  async function used(addRoutes, options, fillers) {
    const app = await documentedApp(models(fillers), { components: 'used', ...options }, version)
    await addRoutes(app)
    await app.ready()
    t.equal(await faultsOf(app.swagger()), null, 'the document is valid')
    return namesIn(app.swagger())
  }

  for (const fillers of [0, 55]) {
    await t.test(`${version}: 'used' keeps what routes and shared schemas reach, beside ${fillers} more`, async (t) => {
      function addRoutes(app) {
        app.addSchema({ $id: 'Mine', ...arrayOf(ref('Tag')) })
        app.post('/', answers(ref('Post'), { body: ref('User') }), echo)
      }
      t.strictSame(await used(addRoutes, {}, fillers), ['Mine', 'Post', 'Tag', 'UserCreate'])
    })
  }

  await t.test(`${version}: 'used' follows associations`, async (t) => {
    const options = { models: { Post: { includeAssociations: ['tags'] } } }
    const names = await used((app) => app.get('/', answers(ref('Post')), echo), options)
    t.strictSame([names.includes('Tag'), names.includes('User')], [true, false])
  })

  await t.test(`${version}: 'used' keeps no model for a hidden route or for one attribute`, async (t) => {
    function addRoutes(app) {
      app.get('/hidden', answers(ref('Post'), { hide: true }), echo)
      app.get('/name', answers(objectOf({ name: ref('User#/properties/name') })), echo)
    }
    t.strictSame(await used(addRoutes), [])
  })

  await t.test(`${version}: 'used' leaves out the REST routes' components that they do not use`, async (t) => {
    const resources = { Tag: { operations: ['delete'] }, User: { operations: ['list'] } }
    t.strictSame(await used((app) => app.register(sequelizeRoutes, { resources })), ['ErrorResponse', 'UserPartial'])
  })
}

await t.test("the REST routes' rows have one component each, where a model leads to them too", async (t) => {
  const app = await documentedApp(models())
  await app.register(sequelizeRoutes, { resources: { Post: { embed: ['tags'] }, Tag: {} } }).ready()
  const partials = namesIn(app.swagger()).filter((name) => name.includes('Partial'))
  t.strictSame(partials, ['PostPartial', 'TagPartial'])
})

await t.test('components takes only its two values', (t) =>
  t.rejects(appWith(models(), { components: 'few' }), { message: /"components" must be one of all, used/ })
)

await t.test('a transformObject that prunes keeps the request forms', async (t) => {
  function transformObject({ openapiObject: document }) {
    const { schemas } = document.components
    const isUsed = (name) => JSON.stringify(document).includes(`/${name}"`)
    for (const name of Object.keys(schemas)) if (!isUsed(name)) delete schemas[name]
    return document
  }
  const app = await appWith(models())
  await app.register(swagger, { openapi: {}, transformObject })
  app.addSchema({ $id: 'Team', ...arrayOf(ref('User')) })
  await app.post('/', answers(ref('Post'), { body: ref('Team') }), echo).ready()
  const document = app.swagger()
  const team = follow(document, schemaOf(document.paths['/'].post.requestBody))
  t.strictSame(team.items, { $ref: '#/components/schemas/UserCreate' })
  t.ok(follow(document, team.items).properties.password)
  t.equal(await faultsOf(document), null)
})

await t.test('a transformObject that prunes every component leaves no mark', async (t) => {
  const app = await appWith(models())
  await app.register(swagger, { openapi: {}, transformObject: ({ openapiObject: { components, ...rest } }) => rest })
  await app.get('/', answers(ref('User#/properties/name')), echo).ready()
  t.notMatch(JSON.stringify(app.swagger()), /x-sequelize/)
})

/** One plugin, with one schema object, in two contexts. */
async function twoContexts(publicOptions, fillers, swaggerOptions = { openapi: {} }) {
  const sequelize = models(fillers)
  const app = Fastify()
  await app.register(swagger, swaggerOptions)
  app.addSchema({ $id: 'Team', ...arrayOf(ref('User')) })
  const me = answers(ref('User'))
  const team = answers(ref('Team'), { body: ref('Team') })
  for (const [prefix, options] of [
    ['/public', publicOptions],
    ['/admin', {}]
  ]) {
    async function routes(context) {
      await context.register(sequelizeSchemas, { sequelize, associations: true, ...options })
      context.get('/me', me, echo).post('/team', team, echo)
      context.get('/post', answers(ref('Post')), echo)
      await context.register(sequelizeRoutes, { resources: { User: { operations: ['create'] } } })
    }
    app.register(routes, { prefix })
  }
  await app.ready()
  return app.swagger()
}

for (const [fillers, swaggerOptions] of [[0], [55], [0, {}]]) {
  const label = `${swaggerOptions ? 'Swagger 2.0' : 'OpenAPI'} and ${fillers} more models`
  await t.test(`each context is shown with its own models, with ${label}`, async (t) => {
    const document = await twoContexts({ models: { User: { exclude: ['age'] } } }, fillers, swaggerOptions)
    for (const [prefix, hasAge] of [
      ['/public', false],
      ['/admin', true]
    ]) {
      const responseOf = (path, method = 'get', status = 200) =>
        schemaOf(document.paths[prefix + path][method].responses[status])
      const bodyOf = (path) => {
        const { requestBody, parameters } = document.paths[prefix + path].post
        return schemaOf(requestBody ?? parameters[0])
      }
      const created = responseOf('/users', 'post', 201)
      const users = {
        response: responseOf('/me'),
        'shared schema': follow(document, responseOf('/team', 'post')).items,
        'input copy': follow(document, bodyOf('/team')).items,
        association: JSON.parse(
          /\{"\$ref":"[^"]*\/User(_2)?"\}/.exec(JSON.stringify(follow(document, responseOf('/post'))))[0]
        ),
        'REST body': bodyOf('/users'),
        'REST response': created.allOf?.[0] ?? created
      }
      for (const [place, user] of Object.entries(users)) {
        t.equal('age' in follow(document, user).properties, hasAge, `${prefix}: ${place}`)
      }
    }
  })
}

await t.test('two contexts with the same options share their components', async (t) => {
  const names = namesIn(await twoContexts({}))
  t.strictSame(
    names.filter((name) => /(?<!Partial)_2$/.test(name)),
    []
  )
})

await t.test("a model does not take the place of another context's own schema", async (t) => {
  const app = Fastify()
  await app.register(swagger, { openapi: {} })
  app.register(async (context) => {
    context.addSchema({ $id: 'User', ...objectOf({ nick: { type: 'string' } }) })
    context.get('/own', answers(ref('User')), echo)
  })
  app.register(async (context) => {
    await context.register(sequelizeSchemas, { sequelize: models() })
    context.get('/model', answers(ref('User')), echo)
  })
  await app.ready()
  const document = app.swagger()
  const firstOf = (path) =>
    Object.keys(follow(document, schemaOf(document.paths[path].get.responses[200])).properties)[0]
  t.strictSame([firstOf('/own'), firstOf('/model')], ['nick', 'id'])
})

await t.test('a static document with a boolean schema is left alone', async (t) => {
  const components = { schemas: { Any: true, None: false } }
  const document = { openapi: '3.1.0', info: { title: 't', version: '1' }, paths: {}, components }
  const app = await appWith(models())
  await app.register(swagger, { mode: 'static', specification: { document } }).ready()
  t.equal(app.swagger(), document)
})

/** As a tracer does. */
function withHooksAndDecoratorsWrapped(app) {
  const wrap = (original) => new Proxy(original, {})
  const { addHook, decorate } = app
  app.addHook = function (name, hook) {
    return addHook.call(this, name, wrap(hook))
  }
  app.decorate = function (name, value) {
    return decorate.call(this, name, wrap(value))
  }
  return app
}

const WITH_DECORATOR = { skip: isOldestSwagger && 'this @fastify/swagger has no option `decorator`' }

await t.test('@fastify/swagger is known where its hooks and its decorator are wrapped', WITH_DECORATOR, async (t) => {
  let known
  function transform({ schema, url, openapiObject }) {
    known = Object.keys(openapiObject.components.schemas).length
    return { schema, url }
  }
  const app = withHooksAndDecoratorsWrapped(Fastify())
  const routes = []
  app.addHook('onRoute', (route) => routes.push(route))
  await app.register(swagger, { openapi: {}, decorator: 'docs', transform })
  await app.register(sequelizeSchemas, { sequelize: models(55) })
  await app.post('/', { schema: { body: ref('User') } }, echo).ready()

  t.strictSame(schemaOf(app.docs().paths['/'].post.requestBody), { $ref: '#/components/schemas/UserCreate' })
  t.equal(known, 0, 'the models came late')
  t.strictSame(
    routes.map(({ url, config }) => [url, config]),
    [['/', undefined]],
    'another hook saw only the route'
  )
})

await t.test('other decorators work as before beside a renamed one', WITH_DECORATOR, async (t) => {
  const app = await appWith(models())
  await app.register(swagger, { openapi: {}, decorator: 'docs' })
  let calls = 0
  app.decorate('userId', () => `${app.getSchema('User').$id} ${++calls}`)
  app.decorate('title', () => `${app.docs().components.schemas.User.title} ${++calls}`)
  await app.ready()
  t.strictSame([app.userId(), app.title(), app.userId()], ['User 1', 'User 2', 'User 3'])
})
