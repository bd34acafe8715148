// A response's conditions may ask for a hidden attribute, which is still not sent.
import t from 'tap'
import {
  appWith,
  blog,
  documentedApp,
  objectOf,
  ref,
  responseRoute,
  SECRET,
  stored,
  warningLog
} from '../support/app.mjs'

const { sequelize, User } = blog()
const OPTIONS = { models: { User: { writeOnly: ['role'], views: { Brief: { include: ['id'] } } } } }
const admin = stored(User, { id: 1, name: 'a', role: 'admin', password: SECRET })
const member = stored(User, { id: 2, name: 'b', role: 'member' })

const ID = objectOf({ id: { type: 'integer' } })
const NAME = objectOf({ name: { type: 'string' } })
const IS_ADMIN = objectOf({ role: { ...ref('User#/properties/role'), const: 'admin' } })
const HAS_PASSWORD = objectOf({ password: ref('User#/properties/password') }, { required: ['password'] })
const BY_VIEW = { then: ref('UserBrief'), else: ref('User') }

for (const [label, schema] of Object.entries({
  'a branch with a model': { anyOf: [{ ...ref('UserBrief'), properties: { role: { const: 'admin' } } }, ref('User')] },
  'a hand-written branch': { anyOf: [objectOf({ role: { const: 'admin' }, ...ID.properties }), NAME] },
  'a reference under if': { if: IS_ADMIN, ...BY_VIEW },
  'a reference under not': { anyOf: [{ ...ref('User'), not: HAS_PASSWORD }, ref('UserBrief')] },
  'a reference in a definition': { definitions: { HAS_PASSWORD }, if: ref('#/definitions/HAS_PASSWORD'), ...BY_VIEW }
})) {
  await t.test(`${label} chooses by a hidden attribute, with no warning`, async (t) => {
    const { warnings, logger } = warningLog()
    const app = await appWith(sequelize, OPTIONS, { logger })
    const respond = responseRoute(
      app,
      objectOf({ admin: schema, member: schema, other: ref('User') }, { definitions: schema.definitions })
    )
    const { body } = await respond({ admin, member })
    t.strictSame([body.admin, body.member.name, warnings], [{ id: 1 }, 'b', []])
  })
}

await t.test('a hidden attribute that `then` adds gets the warning', async (t) => {
  const { warnings, logger } = warningLog()
  const schema = { ...ref('User'), if: IS_ADMIN, then: objectOf({ password: { type: 'string' } }) }
  await responseRoute(await appWith(sequelize, OPTIONS, { logger }), schema)(admin)
  t.match(warnings, [{ code: 'FST_SEQ_HIDDEN_PROPERTY', msg: /"password"/ }])
})

await t.test('a condition that also says what is sent stops start-up', async (t) => {
  const app = await appWith(sequelize, OPTIONS)
  responseRoute(app, { if: HAS_PASSWORD, then: HAS_PASSWORD })
  await t.rejects(app.ready(), /responses never carry User.password/)
})

await t.test('the document leaves such a condition out', async (t) => {
  const app = await documentedApp(sequelize, OPTIONS)
  responseRoute(app, { if: HAS_PASSWORD, then: ID, else: NAME })
  await app.ready()
  t.strictSame(app.swagger().paths['/'].get.responses[200].content['application/json'].schema, { anyOf: [ID, NAME] })
})
