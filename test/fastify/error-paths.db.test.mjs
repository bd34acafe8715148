import Fastify from 'fastify'
import sequelizeSchemas, { errorSchema, httpError } from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D, EmptyResultError } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, objectOf, ref, SECRET, send, warningLog } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'

const sequelize = await database(t)
function notBad(value) {
  if (value === 'bad') throw new Error('is not allowed')
}
const text = { type: D.STRING, validate: { notBad } }
const Order = sequelize.define('Order', { reference: { ...text, unique: true } }, { timestamps: false, version: true })
const Line = sequelize.define('Line', { sku: { ...text, unique: true }, note: text }, { timestamps: false })
const Lost = sequelize.define('Lost', { pin: { type: D.STRING, defaultValue: () => SECRET } })
Order.hasMany(Line, { as: 'items', foreignKey: 'orderId' })
await Order.sync()
await Line.sync()
await Order.create({ reference: 'taken' })
await Line.create({ sku: 'taken' })

const models = {
  Order: { rename: { items: 'lines' }, writableAssociations: ['items'] },
  Line: { rename: { sku: 'code' }, views: { Old: { rename: { sku: 'article' } } } }
}
const response = { '4xx': errorSchema }
const passOn = (error, request, reply) => reply.send(httpError(error, request))
const pathsOf = ({ status, body }) => [status, ...body.validation.map(({ instancePath }) => instancePath)]

async function post(body, store, payload, errorHandler) {
  const app = await appWith(sequelize, { models })
  app.post('/', { schema: { body, response }, errorHandler }, (request) => store(request.body))
  return send(app, 'POST', '/', payload)
}

const line = ref('Line')
const create = (values) => Line.create(values)
const bulk = (rows) => Line.bulkCreate(rows, { validate: true })
async function createOrders(orders) {
  for (const order of orders) await Order.create(order, { include: ['items'] })
}
const taken = { code: 'taken' }
const bad = { code: 'bad' }

const OWN_ROUTES = [
  ['a row', line, create, taken, [409, '/code']],
  ['a view', ref('LineOld'), create, { article: 'taken' }, [409, '/article']],
  ['an envelope', objectOf({ 'a/b': line }), (body) => create(body['a/b']), { 'a/b': bad }, [400, '/a~1b/code']],
  [
    'a nullable envelope',
    objectOf({ line: { anyOf: [{ type: 'null' }, line] } }),
    (body) => create(body.line),
    { line: taken },
    [409, '/line/code']
  ],
  [
    'a single attribute',
    objectOf({ id: ref('Line#/properties/code') }),
    ({ id }) => create({ sku: id }),
    { id: 'taken' },
    [409, '/id']
  ],
  [
    'one of two rows under different views',
    objectOf({ from: line, to: ref('LineOld') }),
    ({ to }) => create(to),
    { from: { code: 'free' }, to: { article: 'bad' } },
    [400, '/to/article']
  ],
  ['bulkCreate', arrayOf(line), bulk, [{ code: 'a' }, bad, {}, { note: 'bad' }], [400, '/1/code', '/3/note']],
  ['bulkCreate of rows that are alike', arrayOf(line), bulk, [bad, {}, bad], [400, '/0/code', '/2/code']],
  [
    'a list that the handler has sorted',
    arrayOf(line),
    (rows) => bulk(rows.toReversed()),
    [bad, {}, {}],
    [400, '/0/code']
  ],
  [
    'a duplicate in bulkCreate',
    arrayOf(line),
    bulk,
    [{ code: 'b' }, taken],
    // SQLite does not quote the value.
    [409, dialect === 'sqlite' ? '' : '/1/code']
  ],
  [
    'a nested row',
    arrayOf(ref('Order')),
    createOrders,
    [{}, { lines: [{}, { note: 'bad' }] }],
    [400, '/1/lines/1/note']
  ],
  ['a nested duplicate', arrayOf(ref('Order')), createOrders, [{}, { lines: [{}, taken] }], [409, '/1/lines/1/code']],
  ['a row that is not in the body', ref('Order'), () => create({ sku: 'taken' }), {}, [409, '']]
]

for (const [name, body, store, payload, expected] of OWN_ROUTES) {
  await t.test(`the path for ${name}`, async (t) => {
    t.strictSame(pathsOf(await post(body, store, payload)), expected, "from Fastify's default handler")
    t.strictSame(pathsOf(await post(body, store, payload, passOn)), expected, 'from httpError')
  })
}

await t.test(
  'where the row cannot be told, the path leads to the list and the message names the property',
  async (t) => {
    const changed = ({ lines }) => bulk(lines.map(() => ({ sku: 'bad' })).slice(1))
    const { body } = await post(objectOf({ lines: arrayOf(line) }), changed, { lines: [{ code: 'x' }, { code: 'y' }] })
    t.strictSame(body.validation, [{ instancePath: '/lines', keyword: 'notBad', message: 'code is not allowed' }])
  }
)

await t.test('a route without errorSchema sends no list', async (t) => {
  const app = await appWith(sequelize, { models })
  app.post('/', { schema: { body: line } }, ({ body }) => create(body))
  const expected = { statusCode: 409, code: 'FST_SEQ_CONFLICT', error: 'Conflict', message: 'code must be unique' }
  t.strictSame((await send(app, 'POST', '/', taken)).body, expected)
})

await t.test("httpError uses the route's registration, also where its schemas name no model", async (t) => {
  const app = Fastify().setErrorHandler(passOn)
  for (const name of ['first', 'second']) {
    await app.register(async (version) => {
      await version.register(sequelizeSchemas, { sequelize, rename: { sku: name } })
      version.post(`/${name}`, () => create({ sku: 'taken' }))
    })
  }
  t.equal((await send(app, 'POST', '/first')).body.message, 'first must be unique')
  t.equal((await send(app, 'POST', '/second')).body.message, 'second must be unique')
})

await t.test('the REST routes', async (t) => {
  const app = await appWith(sequelize, { models })
  let seen
  app.setErrorHandler((error, _request, reply) => {
    seen = error
    return reply.code(400).send(error)
  })
  await app.register(sequelizeRoutes, { resources: { Order: {}, Line: {} } })
  const { id } = await Line.create({ sku: 'mine' })

  for (const [name, method, url, payload, expected] of [
    ['a duplicate', 'POST', '/lines', taken, [409, '/code', 'unique']],
    ['a batch', 'POST', '/lines', [{}, {}, {}, bad, {}], [400, '/3/code', 'notBad']],
    ['the second of two that are alike', 'POST', '/lines', [{ code: 'c' }, { code: 'c' }], [409, '/1/code', 'unique']],
    ['a nested row', 'POST', '/orders', [{}, {}, {}, { lines: [{}, taken] }], [409, '/3/lines/1/code', 'unique']],
    [
      'a foreign key',
      'POST',
      '/lines',
      [{}, { orderId: 999 }],
      [409, dialect === 'sqlite' ? '/1' : '/1/orderId', 'reference']
    ],
    ['a change', 'PATCH', `/lines/${id}`, taken, [409, '/code', 'unique']],
    ['a stale version', 'PATCH', '/orders/1', { version: 7 }, [409, '/version', 'version']],
    ['a parameter', 'GET', '/lines?limit=x', undefined, [400, '/limit', 'invalid']],
    ['an unknown parameter', 'GET', '/lines?nope=1', undefined, [400, '', 'invalid']]
  ]) {
    await t.test(`list ${name}`, async (t) => {
      const { status } = await send(app, method, url, payload)
      t.strictSame(
        [status, ...seen.validation.flatMap(({ instancePath, keyword }) => [instancePath, keyword])],
        expected
      )
    })
  }
})

async function failing(handler, options) {
  const { warnings, logger } = warningLog()
  const app = await appWith(sequelize, { writeOnly: ['pin'] }, { logger })
  app.get('/', { schema: { response: { 200: line } }, ...options }, handler)
  return { ...(await send(app, 'GET', '/')), log: JSON.stringify(warnings) }
}

for (const [rejectOnEmpty, message] of [
  [true, 'No such row'],
  [new EmptyResultError('No such line'), 'No such line']
]) {
  await t.test(`rejectOnEmpty is a 404 that says "${message}"`, async (t) => {
    const { body } = await failing(() => Line.findByPk(999, { rejectOnEmpty }))
    t.strictSame(body, { statusCode: 404, code: 'FST_SEQ_NOT_FOUND', error: 'Not Found', message })
  })
}

const FAILED = 'The database could not complete the request'
const createLost = () => Lost.create({})

await t.test('a failed query is a 500 whose cause only the log gets', async (t) => {
  const { body, log } = await failing(createLost)
  const expected = { statusCode: 500, code: 'FST_SEQ_DATABASE_FAILED', error: 'Internal Server Error', message: FAILED }
  t.strictSame(body, expected)
  t.match(log, /caused by: SequelizeDatabaseError: .*fss_test_lost/)
  t.notMatch(log, SECRET)
})

await t.test('httpError hides a failed query on any route', async (t) => {
  const errorHandler = (error, request) => ({ told: httpError(error, request).message })
  t.strictSame((await failing(createLost, { schema: {}, errorHandler })).body, { told: FAILED })
})

await t.test('a query that fails in an onSend hook, and again for the error, is hidden', async (t) => {
  const onSend = async (_request, _reply, _payload) => createLost()
  const { status, body } = await failing(async () => Line.build({ id: 1 }), { onSend })
  t.strictSame([status, body.message], [500, FAILED])
})

await t.test("a status that the application has put on Sequelize's error stays", async (t) => {
  const handler = () => createLost().catch((error) => Promise.reject(Object.assign(error, { statusCode: 503 })))
  const { status, body } = await failing(handler)
  t.strictSame([status, body.message], [503, FAILED])
})

await t.test('a value that Sequelize cannot write into a statement is not quoted', async (t) => {
  const { status, text } = await failing(() => Line.findAll({ where: { sku: { wrong: SECRET } } }))
  t.ok(status >= 400)
  t.notMatch(text, SECRET)
})

await t.test('rejectOnEmpty in a rule of a REST route is a 404', async (t) => {
  const app = await appWith(sequelize)
  const authorize = () => Order.findByPk(999, { rejectOnEmpty: true })
  await app.register(sequelizeRoutes, { resources: { Line: { authorize } } })
  t.equal((await send(app, 'GET', '/lines')).status, 404)
})
