// Values that a handler sends too soon: promises, and the defaults of an instance that was not read back.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import {
  appWith,
  arrayOf,
  blog,
  objectOf,
  offline,
  ref,
  responseRoute,
  send,
  stored,
  warningLog
} from '../support/app.mjs'
import { onlyOnSix } from '../support/versions.mjs'

const { sequelize, User } = blog()
const later = async () => stored(User, { id: 1, name: 'Ada' })
const OPEN = { type: 'object', additionalProperties: true }
const REFUSED = { code: 'FST_SEQ_UNWRITABLE', message: /promise/ }
const beside = (part) => objectOf({ user: ref('User'), part })

async function answer(schema, value) {
  const app = await appWith(sequelize, { associations: true })
  return (await responseRoute(app, schema)(value)).body
}

await t.test('a promise is an error', async (t) => {
  const cases = {
    'as a row': [arrayOf(ref('User')), [later()]],
    'as a list': [beside(arrayOf(ref('User'))), { part: Promise.resolve([]) }],
    'as an attribute': [ref('User'), { name: later() }],
    'as an included row': [ref('Post'), { author: later() }],
    'as included rows': [ref('User'), { posts: Promise.resolve([]) }],
    'as a hand-written association': [{ ...ref('Post'), properties: { author: OPEN } }, { author: later() }],
    'in a union': [arrayOf({ anyOf: [ref('User'), OPEN] }), [later()]],
    'under an empty schema': [beside({}), { part: { deep: [later()] } }],
    'in an open object': [beside(OPEN), { part: { deep: [later()] } }],
    'as a hand-written object': [beside(objectOf({ id: { type: 'integer' } })), { part: later() }],
    'as a number': [beside({ type: 'integer' }), { part: Promise.resolve(1) }],
    'from an async toJSON': [ref('User'), { toJSON: later }]
  }
  for (const [label, [schema, value]] of Object.entries(cases)) {
    await t.test(label, async (t) => t.match(await answer(schema, value), REFUSED))
  }

  for (const [label, schema] of [
    ['under a status with no schema', { response: { 201: ref('User') } }],
    ['where only the request names a model', { querystring: objectOf({ age: ref('User#/properties/age') }) }]
  ]) {
    await t.test(label, async (t) => {
      const app = await appWith(sequelize)
      app.get('/', { schema }, async () => ({ users: [later()] }))
      t.match((await send(app, 'GET', '/')).body, REFUSED)
    })
  }
})

await t.test('a promise that the schema leaves out is no error', async (t) => {
  const value = { part: { id: 1, job: later() }, job: later() }
  t.strictSame(await answer(beside(objectOf({ id: { type: 'integer' } })), value), { part: { id: 1 } })
})

async function built(attribute, server) {
  const sequelize = offline()
  const Thing = sequelize.define('Thing', { value: attribute }, { timestamps: false })
  const app = await appWith(sequelize, {}, server)
  return (await responseRoute(app, ref('Thing'))(Thing.build())).body.value
}

await t.test('an async getter gives null and a warning', async (t) => {
  const { warnings, logger } = warningLog()
  t.equal(await built({ type: D.VIRTUAL, get: later }, { logger }), null)
  t.match(warnings, [{ code: 'FST_SEQ_UNWRITABLE', msg: /Thing\.value/ }])
})

await t.test("a default goes out in its column's form", async (t) => {
  const NOON = '2020-05-01T12:00:00.000Z'
  const time = Date.parse(NOON)
  const cases = {
    'a DATE from Date.now': [D.DATE, time, NOON],
    'a DATE from Date': [D.DATE, new Date(time).toString(), NOON],
    'a DATEONLY from Date.now': [D.DATEONLY, time, '2020-05-01'],
    "a DATEONLY from a library's date": [
      D.DATEONLY,
      new (class {
        valueOf = () => time
      })(),
      '2020-05-01'
    ],
    'an array of DATE': [D.ARRAY(D.DATE), [time], [NOON]],
    'a BOOLEAN from text': [D.BOOLEAN, '0', false]
  }
  for (const [label, [type, held, expected]] of Object.entries(cases)) {
    const options = held.valueOf() === held ? {} : onlyOnSix('takes no such date')
    await t.test(label, options, async (t) => t.strictSame(await built({ type, defaultValue: () => held }), expected))
  }
})
