import { modelSchema, serialize } from 'fastify-sequelize-schemas'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, objectOf, offline, ref, responseRoute, SECRET, stored } from '../support/app.mjs'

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

await t.test("nor from SQLite's raw text", async (t) => {
  t.strictSame(serialize(define(offline('sqlite')), { id: 1, login: JSON.stringify(login) }).login, shown)
})

await t.test('only requests require it', async (t) => {
  const Site = define(offline())
  t.notMatch(JSON.stringify(modelSchema(Site)), /token/)
  t.match(JSON.stringify(modelSchema(Site, { variant: 'create' })), /"required":\["host","token"\]/)
})
