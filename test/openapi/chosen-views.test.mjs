// A response's conditions see hidden values, and a client does not. The document describes what the client gets.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { documentedApp, documentValidator, objectOf, offline, ref, responseRoute, stored } from '../support/app.mjs'
import { faultsOf } from '../support/openapi.mjs'

const sequelize = offline()
const text = () => ({ type: D.STRING, allowNull: false })
const attributes = { name: text(), phone: text(), unlisted: { type: D.BOOLEAN, jsonSchema: { writeOnly: true } } }
const User = sequelize.define('User', attributes, { timestamps: false })
const OPTIONS = { models: { User: { views: { Brief: { include: ['id', 'name'] } } } } }
const [FULL, BRIEF] = [ref('User'), ref('UserBrief')]
const unlisted = (value) => objectOf({ unlisted: { const: value } }, { required: ['unlisted'] })
const user = (unlisted) => stored(User, { id: 1, name: 'Kim', phone: '555', unlisted })
const PLACE = ['paths', '/', 'get', 'responses', 200, 'content', 'application/json', 'schema']

const RESPONSES = {
  'an if between two views': { if: unlisted(true), then: BRIEF, else: FULL },
  'an if beside a model': { ...FULL, if: unlisted(true), else: { required: ['phone'] } },
  'an if beside a union': { anyOf: [BRIEF], if: unlisted(true), else: FULL },
  'a hidden attribute in a branch': { anyOf: [{ allOf: [BRIEF, unlisted(true)] }, FULL] },
  'a hidden tag': {
    oneOf: [
      { ...BRIEF, ...unlisted(true) },
      { ...FULL, ...unlisted(false) }
    ]
  },
  'a negated hidden attribute': { anyOf: [{ ...FULL, not: objectOf({ unlisted: { const: true } }) }, BRIEF] },
  'a required hidden attribute': { ...FULL, required: ['unlisted'] },
  'a hidden attribute beside a closed model': { ...FULL, ...unlisted(true), additionalProperties: false }
}

for (const version of ['3.1.0', '3.0.3']) {
  for (const [label, schema] of Object.entries(RESPONSES)) {
    await t.test(`${version}: the document describes what is sent under ${label}`, async (t) => {
      const app = await documentedApp(sequelize, OPTIONS, version)
      const get = responseRoute(app, schema)
      await app.ready()
      const document = app.swagger()
      const errorsOf = documentValidator(document)
      t.equal(await faultsOf(document), null, 'the document is valid')
      for (const value of [true, false]) t.equal(errorsOf(PLACE, (await get(user(value))).body), null)
      t.not(errorsOf(PLACE, { id: 1 }), null, 'a row without a name is refused')
      t.notMatch(JSON.stringify(document.paths), /unlisted/, 'the hidden attribute is not named')
    })
  }
}

await t.test('an if on a visible attribute stays beside a model', async (t) => {
  const app = await documentedApp(sequelize, OPTIONS)
  const condition = { if: { required: ['name'] }, then: { required: ['phone'] } }
  responseRoute(app, { ...FULL, ...condition })
  await app.ready()
  t.hasStrict(app.swagger().paths['/'].get.responses[200].content['application/json'].schema, condition)
})
