import swagger from '@fastify/swagger'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import { DataTypes as D } from 'sequelize'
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
  offline,
  ref,
  responseRoute
} from '../support/app.mjs'
import { faultsOf } from '../support/openapi.mjs'
import { isOldestSwagger } from '../support/peers.mjs'

const { sequelize } = blog()
const name = 'ann'
const user = { id: 1, name, role: 'member' }
const nullable = (id) => ({ ...ref(id), nullable: true })
const confirm = objectOf({ confirm: { type: 'boolean' } }, { required: ['confirm'] })
const componentsOf = (document) => document.definitions ?? document.components.schemas

/** What the older dialects say with keywords of their own, as JSON Schema. */
function asJsonSchema(_key, value) {
  if (value?.constructor !== Object) return value
  const { 'x-nullable': takesNull, 'x-anyOf': anyOf, 'x-oneOf': oneOf, ...rest } = value
  const schema = { ...rest, ...(anyOf && { anyOf }), ...(oneOf && { oneOf }) }
  if (!takesNull) return schema
  return Object.keys(schema).length === 0 ? { type: 'null' } : { anyOf: [schema, { type: 'null' }] }
}

/** Tests of a value against the documented body and response of a path. */
async function judges(t, app, path = '/') {
  await app.ready()
  const document = app.swagger()
  t.equal(await faultsOf(document), null, 'the document is valid')
  const errorsOf = documentValidator(JSON.parse(JSON.stringify(document), asJsonSchema))
  const media = ['content', 'application/json', 'schema']
  const body = document.swagger ? ['parameters', 0, 'schema'] : ['requestBody', ...media]
  const response = ['responses', 200, ...(document.swagger ? ['schema'] : media)]
  return {
    body: (value) => errorsOf(['paths', path, 'post', ...body], value),
    response: (value) => errorsOf(['paths', path, 'get', ...response], value)
  }
}

const SHARED = {
  Holder: objectOf({ user: nullable('User') }),
  MaybeUser: nullable('User'),
  Confirm: confirm,
  Signup: { allOf: [ref('User'), ref('Confirm')] },
  Form: { allOf: [ref('UserCreate'), confirm], properties: { next: ref('Form') } },
  Unused: objectOf({ user: nullable('UserCreate') })
}
const signup = {
  taken: [{ name, confirm: true }],
  refused: [{ name }, { confirm: true }, { name, confirm: true, other: 1 }]
}
const ownTree = { $id: 'User', ...objectOf({ nick: { type: 'string' }, friend: ref('User'), tag: ref('Tag') }) }

const REQUESTS = {
  'nullable beside a model': {
    schema: objectOf({ user: nullable('User') }),
    taken: [{ user: null }, { user: { name } }],
    refused: [{ user: {} }]
  },
  'nullable beside a model and a type': {
    schema: objectOf({ user: { ...nullable('User'), type: 'object' } }),
    taken: [{ user: null }, { user: { name } }],
    refused: [{ user: {} }]
  },
  'nullable beside an attribute': {
    schema: objectOf({ role: nullable('User#/properties/role') }),
    taken: [{ role: null }, { role: 'admin' }],
    refused: [{ role: 'king' }]
  },
  'nullable beside allOf': {
    schema: arrayOf({ allOf: [ref('User'), confirm], nullable: true }),
    taken: [[null, { name, confirm: true }]],
    refused: [[{ name }]]
  },
  'nullable in a shared schema': { schema: ref('Holder'), taken: [{ user: null }], refused: [{ user: {} }] },
  'nullable at the top of a shared schema': {
    schema: arrayOf(ref('MaybeUser')),
    taken: [[null, { name }]],
    refused: [[{}]]
  },
  'allOf around a closed model': { schema: { allOf: [ref('User'), confirm] }, ...signup },
  'properties beside a closed model': { schema: { ...ref('User'), ...confirm }, ...signup },
  'a closed model in a shared schema': { schema: ref('Signup'), ...signup },
  'a closed create variant in a recursive shared schema': { schema: ref('Form'), ...signup },
  'allOf around a shared schema around a closed model': {
    schema: { allOf: [ref('Signup'), objectOf({ note: { type: 'string' } })] },
    taken: [{ name, confirm: true, note: 'x' }],
    refused: signup.refused
  },
  'two closed models': {
    schema: { allOf: [ref('User'), ref('Post')] },
    taken: [{ name, title: 'x' }],
    refused: [{ name }, { name, title: 'x', other: 1 }]
  },
  'branches beside a closed model': {
    schema: { allOf: [ref('User')], anyOf: [confirm, objectOf({ code: { type: 'string' } }, { required: ['code'] })] },
    taken: [...signup.taken, { name, code: 'x' }],
    refused: signup.refused
  },
  'closed models as branches': {
    schema: { ...confirm, oneOf: [ref('User'), ref('Post')] },
    taken: [...signup.taken, { title: 'x', confirm: true }],
    refused: [...signup.refused, { name, title: 'x', confirm: true }]
  },
  "an own schema with a model's id": {
    schema: { $id: 'User', ...confirm },
    taken: [{ confirm: true }],
    refused: [{ name }]
  },
  "an own schema with a model's id that extends the model": {
    schema: { $id: 'User', allOf: [ref('User'), confirm] },
    ...signup
  },
  "an own schema with a model's id that refers to itself": {
    schema: ownTree,
    taken: [{ friend: { nick: 'x', friend: { tag: { label: 'x' } } } }],
    refused: [{ friend: { nick: {} } }, { friend: { tag: { other: 1 } } }]
  }
}

const RESPONSES = {
  'nullable beside a model': [objectOf({ user: nullable('User') }), { user: null }],
  'nullable beside a whole response': [{ ...nullable('User'), description: 'The user' }, null],
  'nullable in a shared schema': [ref('Holder'), { user: null }],
  'allOf around a closed variant': [{ allOf: [ref('PostCreate'), confirm] }, { title: 'x', confirm: true }],
  'a closed schema beside a model': [
    { ...ref('User'), ...confirm, additionalProperties: false },
    { ...user, confirm: true }
  ],
  "an own schema with a model's id": [{ $id: 'User', ...confirm }, { confirm: true }]
}

async function closedApp(version) {
  const app = await documentedApp(sequelize, { additionalProperties: false }, version)
  for (const [$id, schema] of Object.entries(SHARED)) app.addSchema({ $id, ...schema })
  return app
}

/** `PostTags` is the join model, and the alias of both sides' `hasMany` to it. */
function namesakes() {
  const sequelize = offline()
  const define = (model, attributes) => sequelize.define(model, attributes, { timestamps: false })
  const [Post, Tag, PostTags] = [define('Post', {}), define('Tag', {}), define('PostTags', { weight: D.INTEGER })]
  Post.belongsToMany(Tag, { through: PostTags, as: 'tags' })
  Tag.belongsToMany(Post, { through: PostTags, as: 'posts' })
  Post.hasMany(PostTags)
  Tag.hasMany(PostTags)
  return sequelize
}

for (const version of ['3.1.0', '3.0.3', '2.0']) {
  const untouched = await closedApp(version)
  await untouched.ready()
  const { User, UserCreate } = componentsOf(untouched.swagger())

  for (const [label, { schema, taken, refused }] of Object.entries(REQUESTS)) {
    await t.test(`${version}: the document and the route agree on a body with ${label}`, async (t) => {
      const app = await closedApp(version)
      const post = bodyRoute(app, schema)
      const { body } = await judges(t, app)
      for (const value of [...taken, ...refused]) {
        const passes = taken.includes(value)
        t.equal((await post(value)).status, passes ? 200 : 400, `the route on ${JSON.stringify(value)}`)
        t.equal(body(value) === null, passes, `the document on ${JSON.stringify(value)}`)
      }
      const components = componentsOf(app.swagger())
      t.strictSame([components.User, components.UserCreate], [User, UserCreate], 'the model is as it was')
    })
  }

  for (const [label, [schema, value]] of Object.entries(RESPONSES)) {
    await t.test(`${version}: the document admits a response with ${label}`, async (t) => {
      const app = await closedApp(version)
      const get = responseRoute(app, schema)
      const { response } = await judges(t, app)
      const { body } = await get(value)
      t.strictSame(body, value, 'it is sent')
      t.equal(response(body), null, 'it is documented')
      t.not(response(5), null, 'not everything is')
    })
  }

  await t.test(`${version}: a copy of a model inside a body means its create variant`, async (t) => {
    const app = await closedApp(version)
    bodyRoute(app, arrayOf({ ...app.getSchema('User'), description: 'A new user' }))
    const { body } = await judges(t, app)
    t.equal(body([{ name, password: 'x' }]), null)
    t.not(body([{}]), null)
  })

  await t.test(`${version}: a shared schema that holds a model's id does not replace the model`, async (t) => {
    const app = await appWith(offline().define('First', {}).sequelize)
    app.addSchema({ $id: 'Early', ...objectOf({ user: { $id: 'User', ...confirm } }) })
    await app.register(sequelizeSchemas, { sequelize })
    await app.register(swagger, version === '2.0' ? {} : { openapi: { openapi: version } }).ready()
    const components = componentsOf(app.swagger())
    t.strictSame(components.User, User)
    t.strictSame(components.Early.properties.user, confirm)
  })

  for (const operationId of [undefined, 'readUser']) {
    await t.test(`${version}: HEAD is documented like GET, with the operationId ${operationId}`, async (t) => {
      const app = await appWith(sequelize)
      await app.register(swagger, {
        exposeHeadRoutes: true,
        ...(version !== '2.0' && { openapi: { openapi: version } })
      })
      const response = { 200: objectOf({ user: nullable('User') }) }
      const schema = { operationId, params: ref('UserParams'), querystring: ref('User'), response }
      await app.get('/:org/:id', { schema }, echo).ready()
      const before = JSON.stringify(schema)
      const { get, head } = app.swagger().paths['/{org}/{id}']
      t.strictSame([head.parameters, head.responses], [get.parameters, get.responses])
      t.equal(await faultsOf(app.swagger()), null, 'the document is valid')
      t.equal(JSON.stringify(schema), before, "the route's schema is as it was")
    })
  }

  await t.test(`${version}: a BLOB says its encoding in the version's way`, async (t) => {
    const app = await documentedApp(offline().define('File', { data: D.BLOB }).sequelize, {}, version)
    await app.ready()
    for (const id of ['File', 'FileCreate']) {
      const { format, contentEncoding } = componentsOf(app.swagger())[id].properties.data
      // In 3.1 the format is @fastify/swagger's own addition.
      const inThreeOne = [isOldestSwagger ? undefined : 'byte', 'base64']
      t.strictSame([format, contentEncoding], version === '3.1.0' ? inThreeOne : ['byte', undefined], id)
    }
  })

  const joinRow = { weight: 1, PostId: 1, TagId: 2 }
  const post = { id: 1, PostTags: [joinRow] }
  const NAMESAKES = {
    'is sent once, as the join row': [
      { id: 2, PostTags: joinRow },
      { id: 2, PostTags: joinRow }
    ],
    'is left out where it holds a list': [{ id: 2, PostTags: [joinRow] }, { id: 2 }]
  }
  for (const [label, [held, sent]] of Object.entries(NAMESAKES)) {
    await t.test(`${version}: a join row named like an alias of the target ${label}`, async (t) => {
      const app = await documentedApp(namesakes(), { associations: true }, version)
      const get = responseRoute(app, ref('Post'))
      const { response } = await judges(t, app)
      const { body, text } = await get({ ...post, tags: [held] })
      t.strictSame(body, { ...post, tags: [sent] })
      t.equal(text, JSON.stringify(body), 'no key comes twice')
      t.equal(response(body), null, 'it is documented')
    })
  }
}

await t.test('nullable is kept in a schema for one content type', async (t) => {
  const app = await documentedApp(sequelize)
  bodyRoute(app, { content: { 'application/json': { schema: arrayOf(nullable('User')) } } })
  const { body } = await judges(t, app)
  t.equal(body([null]), null)
})

await t.test('a bad reference in a schema that no route uses does not stop the document', async (t) => {
  const app = await documentedApp(sequelize)
  await app.addSchema({ $id: 'Broken', ...objectOf({ a: ref('User#/properties/nothing') }) }).ready()
  t.ok(app.swagger().components.schemas.Broken)
})
