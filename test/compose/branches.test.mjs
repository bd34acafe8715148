import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, bodyRoute, objectOf, offline, ref, send } from '../support/app.mjs'

const sequelize = offline()
sequelize.define('User', { name: D.STRING, age: D.INTEGER, born: D.DATE }, { timestamps: false })
const INTEGER = { type: 'integer' }
const guest = (properties, rest) => objectOf({ ...properties, name: { const: 'guest' } }, rest)
const post = async (schema, payload) => bodyRoute(await appWith(sequelize), schema)(payload)

await t.test('a branch that fails changes nothing', async (t) => {
  const branches = {
    'removes no attribute': guest({}, { additionalProperties: false }),
    'fills in no default': guest({ born: { default: '2000-01-01T00:00:00Z' } }),
    'turns no null into 0': guest({ age: INTEGER })
  }
  const places = {
    anyOf: (branch) => ({ anyOf: [branch, ref('User')] }),
    oneOf: (branch) => ({ oneOf: [branch, ref('User')] }),
    if: (branch) => ({ allOf: [ref('User')], if: branch, then: { required: ['never'] } }),
    not: (branch) => ({ ...ref('User'), not: branch }),
    'a union beside the model': (branch) => ({ allOf: [ref('User'), { anyOf: [branch, { required: ['name'] }] }] })
  }
  for (const [place, around] of Object.entries(places)) {
    for (const [name, branch] of Object.entries(branches)) {
      await t.test(`${place} ${name}`, async (t) => {
        t.strictSame((await post(around(branch), { name: 'x', age: null })).received, { name: 'x', age: null })
      })
    }
  }
  await t.test('nor in an item', async (t) => {
    const schema = arrayOf({ anyOf: [{ type: 'string', const: 'x' }, ref('User#/properties/age')] })
    t.strictSame((await post(schema, [1, null, 'x'])).received, [1, null, 'x'])
  })
})

await t.test('a branch that passes keeps its changes', async (t) => {
  const branch = guest({ seats: INTEGER, paid: { default: false } })
  const expected = { name: 'guest', seats: 2, paid: false }
  await t.test('in oneOf', async (t) => {
    const schema = { oneOf: [branch, { allOf: [ref('User')], required: ['age'] }] }
    t.strictSame((await post(schema, { name: 'guest', seats: '2' })).received, expected)
  })
  await t.test('unless the branch around it fails', async (t) => {
    const schema = {
      anyOf: [{ allOf: [{ anyOf: [guest({}, { additionalProperties: false })] }, { not: {} }] }, ref('User')]
    }
    t.strictSame((await post(schema, { name: 'guest', age: 3 })).received, { name: 'guest', age: 3 })
  })
})

await t.test("an attribute's null under the application's own keywords", async (t) => {
  const beside = (age) => ({ allOf: [ref('User'), objectOf({ age })] })
  await t.test('is refused where they take none', async (t) => {
    t.match(await post(beside(INTEGER), { age: null }), { status: 400, message: 'body/age must be integer' })
  })
  await t.test('stays null where they take it', async (t) => {
    t.strictSame((await post(beside({ anyOf: [INTEGER, { type: 'null' }] }), { age: null })).received, { age: null })
  })
  await t.test('is not made from 0', async (t) => {
    t.strictSame((await post(beside({ anyOf: [{ type: 'null' }, INTEGER] }), { age: 0 })).received, { age: 0 })
  })
  await t.test('does not pass an if as 0', async (t) => {
    const minor = objectOf({ age: { ...INTEGER, maximum: 17 } }, { required: ['age'] })
    t.equal((await post({ allOf: [ref('User')], if: minor, then: { required: ['name'] } }, { age: null })).status, 200)
  })
})

await t.test('validateInput', async (t) => {
  const born = '2000-01-01T00:00:00.000Z'
  async function inHandler(handler) {
    const app = await appWith(sequelize, { rename: { name: 'fullName' }, additionalProperties: false })
    app.post(
      '/',
      { schema: { body: ref('User'), querystring: objectOf({ born: ref('User#/properties/born') }) } },
      async (request) => ({ result: handler(request), body: request.body })
    )
    return (await send(app, 'POST', `/?born=${born}`, { fullName: 'a', born })).body
  }
  await t.test('passes a checked body, and leaves it as it is', async (t) => {
    t.strictSame(await inHandler((request) => request.validateInput(request.body, 'body')), {
      result: true,
      body: { name: 'a', born }
    })
  })
  await t.test('passes a checked query', async (t) => {
    t.equal((await inHandler((request) => request.validateInput(request.query, 'querystring'))).result, true)
  })
  await t.test('refuses what the handler has put into a checked body', async (t) => {
    t.equal(
      (await inHandler((request) => request.validateInput(Object.assign(request.body, { name: [] }), 'body'))).result,
      false
    )
  })
  await t.test('gives a boolean for a value that it would convert', async (t) => {
    t.equal((await inHandler((request) => request.validateInput('5', ref('User#/properties/age')))).result, true)
  })
})
