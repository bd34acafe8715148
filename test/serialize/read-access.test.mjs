// `access` on what routes of the application's own send. secrets.test.mjs tries instances in every schema and way out.
import responseValidation from '@fastify/response-validation'
import Fastify from 'fastify'
import sequelizeSchemas, { ref, serialize } from 'fastify-sequelize-schemas'
import learn from 'fastify-sequelize-schemas/learn'
import { DataTypes } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, blog, objectOf, offline, SECRET, send, stored, warningLog } from '../support/app.mjs'
import { headersOf, isAdmin, signIn } from '../support/roles.mjs'

const { sequelize, User, Post } = blog()
const isAdminOrSelf = (request, row) => isAdmin(request) || row?.id === request.caller.id
const optionsWith = (read) => ({ associations: true, models: { User: { access: { name: { read } } } } })
const OPTIONS = optionsWith(isAdminOrSelf)
const CALLERS = { admin: { role: 'admin', id: 9 }, self: { id: 1 }, other: { id: 2 } }

const USER = { $ref: 'User#' }
const POST = { $ref: 'Post#' }
const NAME = { $ref: 'User#/properties/name' }
const TEXT = { type: 'string' }
const OPEN = { type: 'object', additionalProperties: true }
const plain = () => ({ id: 1, name: SECRET, role: 'member' })
const user = () => stored(User, plain())
const dotted = () => ({ id: 2, title: 't', 'author.id': 1, 'author.name': SECRET })

/** The callers whose answers hold the name. */
async function readersOf(app) {
  const readers = []
  for (const [name, who] of Object.entries(CALLERS)) {
    const { status, text } = await send(app, 'GET', '/', undefined, headersOf(who))
    if (status !== 200) throw new Error(text)
    if (text.includes(SECRET)) readers.push(name)
  }
  return readers
}

const sending = (app, schema, payload) =>
  signIn(app).get('/', { schema: { response: { 200: schema } } }, async () => payload())

const WITH_ROW = ['admin', 'self']
const WITHOUT_ROW = ['admin']

for (const [label, schema, payload, readers] of [
  ['a plain row', USER, plain, WITH_ROW],
  ['a plain row inside another', POST, () => ({ id: 2, title: 't', author: plain() }), WITH_ROW],
  ['a plain row under an opened model', { allOf: [USER, OPEN] }, plain, WITH_ROW],
  ['a plain row in a union with an open branch', { anyOf: [OPEN, USER] }, plain, WITH_ROW],
  ['a plain row in the other branch', { if: { required: ['nothing'] }, then: USER, else: OPEN }, plain, WITH_ROW],
  ['a raw join under an opened model', { allOf: [POST, objectOf({ 'author.name': TEXT })] }, dotted, WITH_ROW],
  ['a reference to the attribute, in an instance', objectOf({ name: NAME }), user, WITH_ROW],
  ['a reference to the attribute, in another object', objectOf({ name: NAME }), plain, WITHOUT_ROW],
  ['a list of such references', arrayOf(NAME), () => [SECRET], WITHOUT_ROW],
  ['a ref', ref(User, { include: ['name'] }), user, WITH_ROW],
  ['a ref with a test of its own', ref(User, { access: { name: { read: isAdmin } } }), user, WITHOUT_ROW]
]) {
  await t.test(`${label} goes to ${readers.join(' and ')}`, async (t) => {
    t.strictSame(await readersOf(sending(await appWith(sequelize, OPTIONS), schema, payload)), readers)
  })
}

await t.test('the test of a ref gets the request where no model has one', async (t) => {
  const schema = ref(User, { access: { name: { read: isAdminOrSelf } } })
  t.strictSame(await readersOf(sending(await appWith(sequelize), schema, user)), WITH_ROW)
})

await t.test('another attribute on the same column has the same test', async (t) => {
  const sequelize = offline()
  const Account = sequelize.define('Account', {
    name: DataTypes.STRING,
    login: { type: DataTypes.STRING, field: 'name' }
  })
  const app = await appWith(sequelize, { models: { Account: { access: { name: isAdmin } } } })
  const account = () => stored(Account, { id: 1, name: SECRET, login: SECRET })
  t.strictSame(await readersOf(sending(app, { $ref: 'Account#' }, account)), WITHOUT_ROW)
})

await t.test('filterAllRoutes asks the test on a route with no schema', async (t) => {
  const app = signIn(await appWith(sequelize, { ...OPTIONS, filterAllRoutes: true }))
  t.strictSame(await readersOf(app.get('/', async () => ({ users: [user()] }))), WITH_ROW)
})

await t.test('without it, such a route gets a warning', async (t) => {
  const { warnings, logger } = warningLog()
  const app = await appWith(sequelize, OPTIONS, { logger })
  await app.get('/', async () => user()).inject('/')
  t.match(warnings, [{ code: 'FST_SEQ_UNFILTERED_ROUTE', msg: /User\.name without asking its test/ }])
})

await t.test('an onSend hook that serializes gets what the request may read', async (t) => {
  const app = signIn(await appWith(sequelize, OPTIONS))
  const onSend = async (_request, _reply, payload) => JSON.stringify(payload)
  app.get('/', { schema: { response: { 200: USER } }, onSend }, (_request, reply) =>
    reply.type('text/csv').send(user())
  )
  t.strictSame(await readersOf(app), WITH_ROW)
})

await t.test('@fastify/response-validation passes a row that lacks a denied attribute', async (t) => {
  const app = Fastify()
  await app.register(responseValidation)
  await app.register(sequelizeSchemas, { sequelize, ...OPTIONS })
  const schema = objectOf({ user: USER, names: arrayOf(NAME) })
  t.strictSame(await readersOf(sending(app, schema, () => ({ user: user(), names: [SECRET] }))), WITH_ROW)
})

await t.test('learn reports a value that went to a request that may not read it', async (t) => {
  const app = signIn(await appWith(sequelize, OPTIONS, { logger: { level: 'silent' } }))
  await app.register(learn)
  app.get('/', async () => user())
  await send(app, 'GET', '/', undefined, headersOf(CALLERS.self))
  t.strictSame(app.learnedLeaks(), {})
  await send(app, 'GET', '/', undefined, headersOf(CALLERS.other))
  t.strictSame(app.learnedLeaks(), { 'GET /': ['User.name'] })
})

await t.test('a schema that was learnt from an admin asks the test', async (t) => {
  const app = signIn(await appWith(sequelize, OPTIONS, { logger: { level: 'silent' } }))
  await app.register(learn)
  await send(
    app.get('/', async () => user()),
    'GET',
    '/',
    undefined,
    headersOf(CALLERS.admin)
  )
  const schema = app.learnedSchemas()['GET /'].response[200]
  t.strictSame(await readersOf(sending(await appWith(sequelize, OPTIONS), schema, user)), WITH_ROW)
})

await t.test('a test that throws denies, with one warning that does not quote it', async (t) => {
  const { warnings, logger } = warningLog()
  const failing = (_request, row) => {
    throw new Error(row.name)
  }
  t.strictSame(await readersOf(sending(await appWith(sequelize, optionsWith(failing), { logger }), USER, user)), [])
  t.strictSame(
    warnings.map(({ code }) => code),
    ['FST_SEQ_ACCESS_FAILED']
  )
  t.notMatch(JSON.stringify(warnings), SECRET)
})

await t.test('serializeRow asks with the request that it is given, and denies with none', async (t) => {
  const app = await appWith(sequelize, OPTIONS)
  const post = stored(Post, { id: 2, author: plain() }, 'author')
  const nameFor = (caller) => app.serializeRow(post, { request: caller && { caller } }).author.name
  t.strictSame([CALLERS.self, CALLERS.other, undefined].map(nameFor), [SECRET, undefined, undefined])
})

await t.test('serialize has no request, so its tests deny', async (t) => {
  t.notOk('name' in serialize(User, user(), { access: { name: { read: () => true } } }))
})
