// ref(), and the `required` option.
import formbody from '@fastify/formbody'
import responseValidation from '@fastify/response-validation'
import { Validator } from '@seriousme/openapi-schema-validator'
import Fastify from 'fastify'
import sequelizeSchemas, { ref } from 'fastify-sequelize-schemas'
import { DataTypes as D, Model } from 'sequelize'
import t from 'tap'
import {
  appWith,
  arrayOf,
  blog,
  bodyRoute,
  documentedApp,
  echo,
  objectOf,
  offline,
  responseRoute,
  SECRET,
  stored,
  warningLog
} from '../support/app.mjs'

const { sequelize, User, Post } = blog()
const ROW = { id: 1, name: 'Ada', age: 3, role: 'admin', password: SECRET, mentorId: null }
const NAMED = ref(User, { include: ['id', 'name'] })

const received = async (schema, body, options) =>
  (await bodyRoute(await appWith(sequelize, options), schema)(body)).received
const sent = async (schema, value, options) =>
  (await responseRoute(await appWith(sequelize, options), schema)(value)).body

await t.test('with no options it is the model', async (t) => {
  t.same(await received(ref(User), ROW), { name: 'Ada', age: 3, role: 'admin', password: SECRET, mentorId: null })
  t.same(await sent(ref(User), stored(User, ROW)), { id: 1, name: 'Ada', age: 3, role: 'admin', mentorId: null })
})

for (const [label, model] of Object.entries({ 'a name': 'User', 'a scoped class': User.unscoped() })) {
  await t.test(`it takes ${label}, under any id`, async (t) => {
    const options = { idPrefix: 'V1', models: { User: { id: 'Person' } } }
    t.same(await received(ref(model, { include: ['name'] }), ROW, options), { name: 'Ada' })
  })
}

await t.test('it may be made before its class is initialized under another name', async (t) => {
  class Late extends Model {}
  const body = ref(Late, { include: ['a'] })
  const own = offline()
  Late.init({ a: D.INTEGER, b: D.INTEGER }, { sequelize: own, modelName: 'Renamed' })
  t.same((await bodyRoute(await appWith(own), body)({ a: '1', b: 2 })).received, { a: 1 })
})

await t.test('a class finds its own database among two with a model of that name', async (t) => {
  const other = offline()
  other.define('User', { nick: D.STRING })
  const app = await appWith(sequelize)
  await app.register(sequelizeSchemas, { sequelize: other, idPrefix: 'Other' })
  t.same((await bodyRoute(app, ref(User))({ name: 'a', nick: 'b' })).received, { name: 'a' })
})

await t.test('it starts from a named view, and takes no rows that the view left out', async (t) => {
  const options = {
    models: { User: { writableAssociations: ['posts'], views: { Brief: { include: ['name', 'age'] } } } }
  }
  const body = ref(User, { view: 'Brief', exclude: ['age'] })
  t.same(await received(body, { ...ROW, posts: [{ title: 't' }] }, options), { name: 'Ada' })
})

await t.test('it takes functions and data types among its options', async (t) => {
  const computed = { initial: { type: D.STRING, get: (user) => user.name[0] } }
  const schema = ref(User, { include: ['name'], computed, rename: (name) => name.toUpperCase() })
  t.same(await sent(schema, stored(User, ROW)), { NAME: 'Ada', INITIAL: 'A' })
})

await t.test('equal options give equal schemas, and another function does not', async (t) => {
  const rename = (name) => name
  t.same(ref(User, { rename, include: ['id'] }), ref(User, { include: ['id'], rename }))
  t.notSame(ref(User, { rename }), ref(User, { rename: (name) => name }))
})

await t.test('it holds in a shared schema, and after a copy through JSON', async (t) => {
  const app = await appWith(sequelize)
  app.addSchema({ $id: 'Page', ...objectOf({ rows: arrayOf(JSON.parse(JSON.stringify(NAMED))) }) })
  const get = responseRoute(app, { $ref: 'Page#' })
  t.same((await get({ rows: [stored(User, ROW)] })).body, { rows: [{ id: 1, name: 'Ada' }] })
})

await t.test('keywords beside it judge the converted value of a form', async (t) => {
  const app = await appWith(sequelize)
  await app.register(formbody)
  const post = bodyRoute(app, {
    ...ref(User, { include: ['age'] }),
    properties: { age: { type: 'integer', minimum: 18 } }
  })
  const submit = (text) => post(text, { 'content-type': 'application/x-www-form-urlencoded' })
  t.equal((await submit('age=3')).message, 'body/age must be >= 18')
  t.same({ ...(await submit('age=30&name=x')).received }, { age: 30 })
})

await t.test('what it hides stays hidden in an open part of the route', async (t) => {
  const user = stored(User, ROW)
  t.same(await sent(objectOf({ user: NAMED, more: {} }), { user, more: [user] }), {
    user: { id: 1, name: 'Ada' },
    more: [{ id: 1, name: 'Ada' }]
  })
})

await t.test('@fastify/response-validation takes it', async (t) => {
  const app = await appWith(sequelize)
  await app.register(responseValidation)
  t.same((await responseRoute(app, arrayOf(NAMED))([stored(User, ROW)])).body, [{ id: 1, name: 'Ada' }])
})

await t.test('a secret that only it shows is warned of', async (t) => {
  const own = offline()
  const Key = own.define('Key', { token: D.STRING })
  const { warnings, logger } = warningLog()
  const app = await appWith(own, { exclude: ['token'] }, { logger })
  await responseRoute(app, ref(Key, { include: ['token'] }))({})
  t.match(warnings, [{ code: 'FST_SEQ_SECRET_EXPOSED', msg: /Key.token/ }])
})

for (const version of ['2.0', '3.0.3', '3.1.0']) {
  await t.test(`the document of version ${version}`, async (t) => {
    const app = await documentedApp(sequelize, { idPrefix: 'V1', components: 'used' }, version)
    app.addSchema({ $id: 'Page', ...objectOf({ rows: arrayOf(NAMED) }) })
    const schema = {
      params: ref(User, { variant: 'params' }),
      querystring: ref(User, { variant: 'update', include: ['age'] }),
      body: { ...ref(User, { include: ['name', 'password'], required: ['password'] }), description: 'Who joins' },
      response: {
        200: ref(User, { include: ['id'], includeAssociations: ['posts'] }),
        201: ref(Post),
        202: { $ref: 'Page#' }
      }
    }
    await app.post('/:id', { schema }, echo).ready()
    const document = app.swagger()
    const { parameters, requestBody, responses } = document.paths['/{id}'].post
    const schemaOf = (holder) => holder.schema ?? holder.content['application/json'].schema
    const components = document.definitions ?? document.components.schemas

    t.same((await new Validator().validate(structuredClone(document))).errors, undefined, 'is valid')
    t.notMatch(JSON.stringify(document), /sequelize-ref/, 'holds none of its text')
    const body = schemaOf(requestBody ?? parameters.find((one) => one.in === 'body'))
    t.match(body, { description: 'Who joins', required: ['name', 'password'] }, 'writes a body out')
    t.same(
      parameters
        .filter((one) => one.in !== 'body')
        .map(({ name }) => name)
        .sort(),
      ['age', 'id'],
      'lists parameters'
    )
    t.same(Object.keys(schemaOf(responses[200]).properties), ['id', 'posts'], 'writes a response out')
    t.match(schemaOf(responses[201]).$ref, /\/V1Post$/, 'refers to the model where it has no options')
    t.same(Object.keys(components).sort(), ['Page', 'V1Post'], 'adds no component')
  })
}

const MISTAKES = [
  ['a misspelt attribute', () => ref(User, { exclude: ['pasword'] }), /Did you mean "password"/],
  ['a misspelt option', () => ref(User, { incude: ['name'] }), /Did you mean "include"/],
  ['a misspelt model', () => ref('Usr'), /Did you mean "User"/],
  ['a misspelt view', () => ref(User, { view: 'Nope' }), /view of User named "Nope"/],
  ['a misspelt view of an association', () => ref(User, { includeAssociations: { posts: 'Nope' } }), /"Nope"/],
  ['an unknown variant', () => ref(User, { variant: 'patch' }), /"variant" must be one of/],
  ['an id', () => ref(User, { id: 'Mine' }), /no option "id"/],
  ['a model of another database', () => ref(offline().define('User', {})), /another class of that name/],
  [
    'a required attribute that is left out',
    () => ref(User, { include: ['age'], required: ['name'] }),
    /not in "include"/
  ],
  ['a required attribute that is read-only', () => ref(User, { required: ['id'] }), /"id", which is read-only/]
]
for (const [label, make, reason] of MISTAKES) {
  await t.test(`${label} stops start-up, and names the route`, async (t) => {
    const app = await appWith(sequelize)
    const error = await app
      .post('/users', { schema: { body: make() } }, echo)
      .ready()
      .catch((thrown) => thrown)
    t.match(error, { code: 'FST_SEQ_BAD_REFERENCE', message: reason })
    t.match(error.message, /It is used by the body schema of POST \/users/)
  })
}

await t.test('an undefined model throws at once', async (t) => {
  t.throws(() => ref(undefined), { code: 'FST_SEQ_INVALID_OPTION', message: /expected a model or its name/ })
})

await t.test("it cannot stand in a model's options", async (t) => {
  const computed = { last: { type: ref(Post) } }
  await t.rejects(appWith(sequelize, { models: { User: { computed } } }), /Use a \$ref/)
})

await t.test('without the plugin it stops start-up', async (t) => {
  await t.rejects(
    Fastify()
      .post('/', { schema: { body: NAMED } }, echo)
      .ready(),
    /sequelize-ref/
  )
})

await t.test('required', async (t) => {
  const app = await appWith(sequelize, {
    models: { User: { required: ['age', 'role'], views: { Lax: { optional: ['age'] } } } }
  })
  const create = bodyRoute(app, { $ref: 'User#' }, '/create')
  const update = bodyRoute(app, { $ref: 'UserUpdate#' }, '/update')
  const respond = responseRoute(app, { $ref: 'User#' })

  await t.test('a create needs the attribute, even one with a default', async (t) => {
    t.equal((await create({ name: 'a', age: 1 })).message, "body must have required property 'role'")
    t.notOk('default' in app.getSchema('UserCreate').properties.role)
  })

  await t.test('an update may leave it out, and may not clear it', async (t) => {
    t.equal((await update({})).status, 200)
    t.equal((await update({ age: null })).message, 'body/age must not be null')
  })

  await t.test('a response still has a null', async (t) => {
    t.equal((await respond({ age: null })).body.age, null)
    t.same(app.getSchema('User').properties.age.type, ['integer', 'null'])
  })

  await t.test("a view's optional comes later, and holds", async (t) => {
    t.same(app.getSchema('UserLaxCreate').required, ['name', 'role'])
  })
})
