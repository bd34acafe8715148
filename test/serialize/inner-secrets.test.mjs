import { modelSchema, serialize } from 'fastify-sequelize-schemas'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, objectOf, offline, ref, responseRoute, SECRET, stored } from '../support/app.mjs'
import { onDialect } from '../support/versions.mjs'

const secret = { type: 'string', writeOnly: true }
const schema = objectOf(
  {
    host: { type: 'string' },
    token: secret,
    users: arrayOf({ anyOf: [objectOf({ pin: secret })] }),
    pair: { type: 'array', items: [{ type: 'string' }, secret] },
    keys: objectOf({ open: {} }, { patternProperties: { '^x': {} }, additionalProperties: secret })
  },
  { required: ['host', 'token'] }
)
const define = (sequelize) =>
  sequelize.define('Site', { login: { type: D.JSON, jsonSchema: { schema } } }, { timestamps: false })
const login = {
  host: 'a',
  token: SECRET,
  users: [{ name: 'b', pin: SECRET }],
  pair: ['c', SECRET],
  keys: { open: 1, x1: 2, other: SECRET }
}
const shown = { host: 'a', users: [{ name: 'b' }], pair: ['c'], keys: { open: 1, x1: 2 } }

for (const [name, responseSchema] of Object.entries({
  "the model's schema": objectOf({ site: ref('Site') }),
  'an open part': objectOf({ other: ref('Site') }, { additionalProperties: true })
})) {
  await t.test(`a write-only property inside JSON is not sent under ${name}`, async (t) => {
    const Site = define(offline())
    const respond = responseRoute(await appWith(Site.sequelize), responseSchema)
    const site = stored(Site, { id: 1, login: structuredClone(login) })
    t.strictSame((await respond({ site })).body.site.login, shown)
    t.strictSame(site.login, login)
  })
}

await t.test("nor from SQLite's raw text", onDialect('sqlite'), async (t) => {
  t.strictSame(serialize(define(offline('sqlite')), { id: 1, login: JSON.stringify(login) }).login, shown)
})

await t.test('only requests require it', async (t) => {
  const Site = define(offline())
  t.notMatch(JSON.stringify(modelSchema(Site)), /token/)
  t.match(JSON.stringify(modelSchema(Site, { variant: 'create' })), /"required":\["host","token"\]/)
})

const withToken = objectOf({ token: secret })
const holding = { host: 'a', token: SECRET }
const siteWith = (given, definition) =>
  offline().define(
    'Site',
    { login: { type: D.JSON, jsonSchema: { schema: given }, ...definition } },
    { timestamps: false }
  )

for (const [name, given] of Object.entries({
  'a local reference': { $ref: '#/$defs/a', $defs: { a: objectOf({ token: { $ref: '#/$defs/b' } }), b: secret } },
  dependencies: { dependencies: { host: withToken } },
  if: { if: withToken, then: { required: ['host'] } },
  unevaluatedProperties: objectOf({ host: {} }, { unevaluatedProperties: secret })
})) {
  await t.test(`a mark under ${name} hides`, async (t) => {
    t.strictSame(serialize(siteWith(given), { login: holding }).login, { host: 'a' })
  })
}

for (const given of [{ contains: withToken }, { prefixItems: [withToken] }]) {
  await t.test(`a mark under ${Object.keys(given)} hides`, async (t) => {
    t.strictSame(serialize(siteWith(given), { login: [holding] }).login, [{ host: 'a' }])
  })
}

await t.test('an item after a secret keeps its place', async (t) => {
  t.strictSame(serialize(siteWith({ items: [secret, {}] }), { login: [SECRET, 'a'] }).login, [null, 'a'])
})

await t.test('it is hidden in the raw text that a getter would parse', async (t) => {
  const Site = siteWith(withToken, { type: D.TEXT })
  t.strictSame(serialize(Site, { login: ` ${JSON.stringify(holding)}` }).login, { host: 'a' })
})

await t.test('text that is no JSON goes out as it is', async (t) => {
  t.equal(serialize(siteWith(withToken), { login: '{a' }).login, '{a')
})

await t.test("it is hidden in what the toJSON of a getter's value gives", async (t) => {
  const Site = siteWith(withToken, { get: () => ({ toJSON: () => holding }) })
  t.strictSame(serialize(Site, stored(Site, { login: {} })).login, { host: 'a' })
})

await t.test("a row in a getter's value goes out as its own model says", async (t) => {
  const Site = siteWith(objectOf({ token: secret, owner: {} }), {
    get: () => ({ owner: stored(Owner, { id: 1, pin: SECRET }) })
  })
  const Owner = Site.sequelize.define('Owner', { pin: { type: D.STRING, jsonSchema: { writeOnly: true } } })
  t.strictSame(serialize(Site, stored(Site, { login: {} })).login, { owner: { id: 1 } })
})

await t.test('responses do not require what another branch hides', async (t) => {
  const Site = siteWith({ required: ['token'], allOf: [objectOf({ token: { anyOf: [secret, { type: 'null' }] } })] })
  t.notMatch(JSON.stringify(modelSchema(Site)), /token/)
})
