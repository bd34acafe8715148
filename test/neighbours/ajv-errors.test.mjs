/* eslint-disable no-template-curly-in-string -- ajv-errors has templates of its own */
import ajvErrors from 'ajv-errors'
import { DataTypes } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, blog, bodyRoute, objectOf, offline, ref, SECRET, send } from '../support/app.mjs'

const serverWith = (options, customOptions) => ({
  ajv: { customOptions: { allErrors: true, ...customOptions }, plugins: [[ajvErrors, options]] }
})
const routeFor = async (body, options) => bodyRoute(await appWith(blog().sequelize, {}, serverWith(options)), body)
const userWith = (errorMessage) => ({ ...ref('User'), errorMessage })

const CASES = [
  ['one text', userWith('is no user'), { age: 'x' }, 'body is no user'],
  ['required', userWith({ required: { name: 'needs a name' } }), {}, 'body needs a name'],
  ['properties', userWith({ properties: { age: 'is odd' } }), { name: 'a', age: -1 }, 'body/age is odd'],
  ['type', userWith({ type: 'is no object' }), [], 'body is no object'],
  ['no match', userWith({ properties: { age: 'is odd' } }), { name: '1' }, 'body/name letters only'],
  ['an item', arrayOf(userWith({ required: 'lacks a field' })), [{ name: 'a' }, {}], 'body/1 lacks a field'],
  ['own keywords too', { ...userWith('is bad'), required: ['age'] }, {}, 'body is bad'],
  ['a template', userWith({ properties: { age: 'is ${/age}' } }), { name: 'a', age: -1 }, 'body/age is -1'],
  ['a hidden value', userWith('has ${/password}'), { password: SECRET }, 'body has "[hidden]"'],
  [
    'a list of rows',
    { ...arrayOf(ref('User')), errorMessage: { items: ['is in ${0}'] } },
    [{ password: SECRET }],
    'body/0 is in [{"password":"[hidden]"}]'
  ],
  ['a deep value', userWith('has ${/a}'), { a: [[[[[[[[1]]]]]]]] }, 'body has [[[[[[["[hidden]"]]]]]]]'],
  ['a whole row', userWith('is ${0}'), { password: SECRET }, 'body is {"password":"[hidden]"}'],
  [
    'a hidden attribute alone',
    objectOf({ next: { ...ref('UserCreate#/properties/password'), errorMessage: 'is ${0}' } }),
    { next: SECRET.repeat(50) },
    'body/next is "[hidden]"'
  ],
  [
    "a hidden value in another property's message",
    { ...ref('User'), properties: { again: { const: 1, errorMessage: 'is not ${1/password}' } } },
    { name: 'a', password: SECRET, again: 2 },
    'body/again is not "[hidden]"'
  ]
]
for (const [name, schema, payload, message] of CASES) {
  await t.test(`errorMessage beside a model: ${name}`, async (t) => {
    const post = await routeFor(schema)
    t.has(await post(payload), { status: 400, message })
  })
}

await t.test('a good body passes', async (t) => {
  const post = await routeFor(userWith('is no user'))
  t.strictSame((await post({ name: 'a' })).received, { name: 'a' })
})

await t.test("the plugin's options hold", async (t) => {
  const post = await routeFor(userWith('is no user'), { keepErrors: true })
  t.equal((await post({})).message, "body must have required property 'name', body is no user")
})

await t.test("errorMessage works in an attribute's schema, and quotes no hidden value", async (t) => {
  const sequelize = offline()
  const schema = { type: 'string', minLength: 10, errorMessage: '${0} is short' }
  sequelize.define('User', {
    name: { type: DataTypes.STRING, jsonSchema: { schema } },
    password: { type: DataTypes.STRING, jsonSchema: { schema, writeOnly: true } }
  })
  const post = bodyRoute(await appWith(sequelize, {}, serverWith()), ref('User'))
  const { message } = await post({ name: 'a', password: SECRET })
  t.equal(message, 'body/name "a" is short, body/password "[hidden]" is short')
})

await t.test('a verbose Ajv puts no value among the replaced errors', async (t) => {
  const app = await appWith(blog().sequelize, {}, serverWith({}, { verbose: true }))
  const body = objectOf({
    user: userWith('is no user'),
    password: { maxLength: 1, type: 'string', errorMessage: 'is long' }
  })
  app.post('/', { schema: { body }, attachValidation: true }, async (request) => request.validationError.validation)
  const reply = await send(app, 'POST', '/', { user: { password: SECRET }, password: SECRET })
  t.strictSame(
    reply.body.map(({ params }) => params.errors[0].keyword),
    ['maxLength', 'required']
  )
  t.notMatch(reply.text, SECRET)
})
