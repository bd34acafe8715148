import { modelSchema, serialize } from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, objectOf, offline, ref, responseRoute, SECRET, send, stored } from '../support/app.mjs'

const secret = { type: 'string', writeOnly: true }
const withToken = objectOf({ host: { type: 'string' }, token: secret })
const login = { host: 'a', token: SECRET }

function models(schema, definition) {
  const sequelize = offline()
  const options = { timestamps: false }
  const Site = sequelize.define('Site', { login: { type: D.JSON, jsonSchema: { schema }, ...definition } }, options)
  const User = sequelize.define('User', { pin: { type: D.STRING, jsonSchema: { writeOnly: true } } }, options)
  User.belongsTo(Site, { as: 'site' })
  return { sequelize, Site, User }
}

await t.test('a mark at the root of the schema hides the attribute', async (t) => {
  const { Site } = models({ type: 'object', writeOnly: true })
  t.strictSame(serialize(Site, { id: 1, login }), { id: 1 })
})

await t.test('properties beside a local reference leave its marks', async (t) => {
  const { Site } = models({ $ref: '#/$defs/a', properties: { port: {} }, $defs: { a: withToken } })
  t.strictSame(serialize(Site, { login }).login, { host: 'a' })
})

await t.test("what the model's toJSON takes out of the value stays out", async (t) => {
  const { Site } = models(withToken)
  Site.prototype.toJSON = () => ({ login: { port: 1 } })
  t.strictSame(serialize(Site, stored(Site, { login })).login, { port: 1 })
})

await t.test('a computed entry with no get leaves it hidden', async (t) => {
  const { Site } = models(withToken)
  t.strictSame(serialize(Site, { login }, { computed: { login: { description: 'Its login' } } }).login, { host: 'a' })
})

await t.test('a default that holds a secret is not in the schema', async (t) => {
  const { Site } = models(withToken, { defaultValue: login })
  t.notMatch(JSON.stringify(modelSchema(Site, { variant: 'create' })), SECRET)
})

await t.test('it is hidden under a reference to the attribute', async (t) => {
  const app = await appWith(models(withToken).sequelize)
  const respond = responseRoute(app, objectOf({ other: ref('Site#/properties/login') }))
  t.strictSame((await respond({ other: login })).body, { other: { host: 'a' } })
})

await t.test("it is hidden in a raw row's alias.name", async (t) => {
  const app = await appWith(models(withToken).sequelize)
  const respond = responseRoute(app, { allOf: [ref('User'), objectOf({ 'site.id': {}, 'site.login': {} })] })
  const { body } = await respond({ id: 1, 'site.id': 2, 'site.login': login })
  t.strictSame(body, { id: 1, 'site.id': 2, 'site.login': { host: 'a' } })
})

await t.test('so is a whole write-only attribute', async (t) => {
  const app = await appWith(models(withToken).sequelize, { models: { Site: { writeOnly: ['login'] } } })
  const respond = responseRoute(app, { allOf: [ref('User'), objectOf({ 'site.login': {} })] })
  t.strictSame((await respond({ id: 1, 'site.login': login })).body, { id: 1 })
})

await t.test('no filter reaches into the value', async (t) => {
  const app = await appWith(models(withToken).sequelize)
  await app.register(sequelizeRoutes, { resources: { Site: {} } })
  t.equal((await send(app, 'GET', '/sites?login.host=a')).status, 400)
})

async function start(schema, options, definition, answer = 'Site') {
  const app = await appWith(models(schema, definition).sequelize, { models: { Site: { ...options } } })
  app.register(async (inner) => {
    inner.addSchema({ $id: 'Login', ...withToken })
    inner.addSchema({ $id: 'Logins', type: 'array', items: ref('Login') })
  })
  responseRoute(app, ref(answer))
  await app.ready()
}

for (const [name, schema, options, message] of [
  ['a shared schema', ref('Login'), {}, /through a \$ref/],
  ['a shared schema that another refers to', objectOf({ all: ref('Logins') }), {}, /through a \$ref/],
  ['a model that stands for a stored value', ref('User'), {}, /through a \$ref/],
  ['the properties option', undefined, { properties: { login: withToken } }, /hides nothing/],
  ['a computed type', undefined, { computed: { other: { type: withToken } } }, /hides nothing/]
]) {
  await t.test(`a mark in ${name} stops start-up`, async (t) => {
    await t.rejects(start(schema, options), { code: 'FST_SEQ_INVALID_OPTION', message })
  })
}

for (const [name, ...setup] of [
  ['a part of a shared schema that has no mark', ref('Login#/properties/host')],
  ['a shared schema, from a write-only attribute', ref('Login'), { writeOnly: ['login'] }],
  ['a shared schema, from a write-only property', objectOf({ old: { ...ref('Login'), writeOnly: true } })],
  ["a model, for a getter's value", ref('User'), {}, { get: () => null }]
]) {
  await t.test(`a reference to ${name} starts`, async (t) => {
    await t.resolves(start(...setup))
  })
}

for (const [name, ...setup] of [
  ['a reference to a shown attribute of a model that hides another', ref('User#/properties/id')],
  ['a reference that leads nowhere, and that no route uses', ref('User#/properties/none'), {}, {}, 'User'],
  [
    'a mark that the view in use leaves out',
    ref('Login'),
    { views: { Public: { include: ['id'] } } },
    {},
    'SitePublic'
  ],
  ['a mark in a model that no response names', ref('Login'), {}, {}, 'User']
]) {
  await t.test(`${name} starts`, async (t) => {
    await t.resolves(start(...setup))
  })
}

await t.test('a mark in the view in use stops start-up', async (t) => {
  await t.rejects(start(ref('Login'), { views: { Public: { include: ['login'] } } }, {}, 'SitePublic'), {
    message: /through a \$ref/
  })
})

await t.test('a pattern that is not valid in Unicode mode still hides', async (t) => {
  const { Site } = models({ type: 'object', patternProperties: { '^x\\-': secret } })
  t.strictSame(serialize(Site, { login: { host: 'a', 'x-token': SECRET } }).login, { host: 'a' })
})

await t.test("a reference to another model's attribute with a secret inside stops start-up", async (t) => {
  const { sequelize } = models(withToken)
  sequelize.define('Copy', { login: { type: D.JSON, jsonSchema: { schema: ref('Site#/properties/login') } } })
  const app = await appWith(sequelize)
  responseRoute(app, ref('Copy'))
  await t.rejects(app.ready(), { message: /Copy, property "login".*through a \$ref/ })
})

await t.test('a mark in a resource of the REST routes stops start-up', async (t) => {
  const app = await appWith(models().sequelize, { models: { Site: { properties: { login: withToken } } } })
  await app.register(sequelizeRoutes, { resources: { Site: {} } })
  await t.rejects(app.ready(), { message: /hides nothing/ })
})
