/* eslint-disable no-template-curly-in-string -- ajv-errors has templates of its own */
import swagger from '@fastify/swagger'
import { Validator } from '@seriousme/openapi-schema-validator'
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

const USER = ref('User')
const PASSWORD = ref('UserCreate#/properties/password')
const ANN = { name: 'a', password: SECRET }
const strong = { type: 'string', minLength: 12, errorMessage: '${0} is short' }

const OWN_PARTS = [
  ['a rule on it', { allOf: [USER, objectOf({ password: strong })] }, ANN, 'body/password "[hidden]" is short'],
  [
    'a rule on it by reference',
    { ...USER, definitions: { strong }, properties: { password: { $ref: '#/definitions/strong' } } },
    ANN,
    'body/password "[hidden]" is short'
  ],
  [
    'the whole row',
    { allOf: [USER, { type: 'object', required: ['x'], errorMessage: 'is "${0}' }] },
    { password: `${SECRET}"}\\`, name: 'a' },
    'body is "{"password":"[hidden]","name":"a"}'
  ],
  [
    'a list of rows beside the message',
    objectOf({ users: arrayOf(USER), x: { const: 1, errorMessage: 'with ${1/users}' } }),
    { users: [{ password: { a: [SECRET, ']'] }, age: 1 }, { password: -1e-7 }], x: 2 },
    'body/x with [{"password":"[hidden]","age":1},{"password":"[hidden]"}]'
  ],
  [
    'it under another name',
    objectOf({ next: PASSWORD }, { required: ['x'], errorMessage: '${/next} in ${0}' }),
    { next: SECRET },
    'body "[hidden]" in {"next":"[hidden]"}'
  ],
  [
    'it alone, with a rule on top',
    objectOf({ next: { allOf: [PASSWORD, strong] } }),
    { next: SECRET },
    'body/next "[hidden]" is short'
  ],
  [
    'a list of it',
    objectOf({ last: { ...arrayOf(PASSWORD), minItems: 2, errorMessage: 'is ${0}' } }),
    { last: [SECRET] },
    'body/last is "[hidden]"'
  ]
]

/** Gives the whole of a refusal: its messages, and the text of all its errors. */
async function refusalOf(body, payload, customOptions, { sequelize } = blog()) {
  const app = await appWith(sequelize, {}, serverWith({}, customOptions))
  app.post('/', { schema: { body }, attachValidation: true }, async ({ validationError }) => ({
    messages: validationError.validation.map(({ instancePath, message }) => `body${instancePath} ${message}`),
    errors: validationError.validation
  }))
  const reply = await send(app, 'POST', '/', payload)
  return { ...reply.body, text: reply.text }
}

for (const [name, schema, payload, message] of OWN_PARTS) {
  await t.test(`the application's own message quotes no hidden attribute: ${name}`, async (t) => {
    const { messages, text } = await refusalOf(schema, payload)
    t.equal(messages[0], message)
    t.notMatch(text, SECRET)
  })
}

await t.test("the application's own message still quotes an attribute that is not hidden", async (t) => {
  const { messages } = await refusalOf({ allOf: [USER, objectOf({ name: strong })] }, ANN)
  t.strictSame(messages, ['body/name "a" is short'])
})

await t.test("no message quotes what is write-only inside an attribute's value", async (t) => {
  const sequelize = offline()
  const schema = objectOf({ pin: { ...strong, writeOnly: true } })
  sequelize.define('Card', { data: { type: DataTypes.JSON, jsonSchema: { schema } } })
  const body = { ...ref('Card'), required: ['x'], errorMessage: { required: 'has ${/data}' } }
  const { messages } = await refusalOf(body, { data: { pin: SECRET } }, {}, { sequelize })
  t.strictSame(messages, ['body/data/pin "[hidden]" is short', 'body has "[hidden]"'])
})

for (const [name, again, message] of [
  ['const', { const: { $data: '1/password' } }, 'must be equal to constant'],
  ['const, reworded', { const: { $data: '1/password' }, errorMessage: 'differs' }, 'differs'],
  ['pattern', { type: 'string', pattern: { $data: '1/password' } }, 'must pass "pattern" keyword validation'],
  ['a whole row', { const: { $data: '1' }, errorMessage: 'differs' }, 'differs']
]) {
  await t.test(`$data puts no hidden value in an error: ${name}`, async (t) => {
    const options = { $data: true, verbose: true }
    const { messages, text } = await refusalOf({ ...USER, properties: { again } }, { ...ANN, again: 'x' }, options)
    t.strictSame(messages, [`body/again ${message}`])
    t.notMatch(text, SECRET)
  })
}

await t.test('an error of $data keeps a value that is not hidden', async (t) => {
  const body = { ...USER, properties: { again: { const: { $data: '1/name' } } } }
  const { errors } = await refusalOf(body, { ...ANN, again: 'x' }, { $data: true })
  t.strictSame(errors[0].params, { allowedValue: 'a' })
})

await t.test('an error of $data keeps its comparison, and loses a hidden limit', async (t) => {
  const body = { ...USER, properties: { again: { type: 'number', maximum: { $data: '1/password' } } } }
  const { errors } = await refusalOf(body, { name: 'a', password: 1234, again: 9999 }, { $data: true })
  t.strictSame(errors[0].params, { comparison: '<=', limit: '[hidden]' })
})

for (const template of ['${1/other}', '${0#}']) {
  await t.test(`${template} beside a model stops start-up with the fix`, async (t) => {
    const post = await routeFor(objectOf({ user: userWith(template) }))
    await t.rejects(post({}), /can quote only its own value.*Move the message to the schema around it/)
  })
}

for (const [name, options] of [
  ['OpenAPI 3.0', { openapi: {} }],
  ['Swagger 2.0', {}]
]) {
  await t.test(`errorMessage stays out of a document in ${name}, which allows no such keyword`, async (t) => {
    const sequelize = offline()
    sequelize.define('User', { name: { type: DataTypes.STRING, jsonSchema: { schema: strong } } })
    const app = await appWith(sequelize, {}, serverWith())
    await app.register(swagger, options)
    bodyRoute(app, userWith('is no user'))
    await app.ready()
    t.notMatch(JSON.stringify(app.swagger()), 'errorMessage')
    t.notMatch(JSON.stringify(app.swagger().paths), 'allOf', 'the reference stands alone')
    t.strictSame(await new Validator().validate(structuredClone(app.swagger())), { valid: true })
  })
}
