import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, documentValidator, send, warningLog } from '../support/app.mjs'
import { serve } from '../support/api.mjs'
import { database } from '../support/database.mjs'
import { faultsOf } from '../support/openapi.mjs'

const queries = []
const sequelize = await database(t, { define: { timestamps: false }, logging: (sql) => queries.push(sql) })
const Shop = sequelize.define('Shop', {})
const Order = sequelize.define('Order', { note: D.STRING }, { version: true })
const Tag = sequelize.define('Tag', { label: D.STRING, tenantId: D.INTEGER })
const Agent = sequelize.define('Agent', { codeName: { type: D.STRING, primaryKey: true } })
const isLucky = (value) => {
  if (value === 13) throw new Error('is unlucky')
}
const OrderTag = sequelize.define('OrderTag', { weight: { type: D.INTEGER, validate: { isLucky } }, by: D.STRING })
const Watch = sequelize.define('Watch', { mailRate: D.INTEGER }, { timestamps: true, paranoid: true })
Shop.hasMany(Order, { as: 'orders', foreignKey: 'shopId' })
Order.belongsTo(Shop, { as: 'shop', foreignKey: 'shopId' })
Order.belongsToMany(Tag, { as: 'tags', through: OrderTag, foreignKey: 'orderId', otherKey: 'tagId' })
Order.belongsToMany(Agent, {
  as: 'watchingAgents',
  through: Watch,
  foreignKey: 'orderId',
  otherKey: 'code',
  inverse: { as: 'orders' }
})
Agent.belongsToMany(Order, { as: 'orders', through: Watch, foreignKey: 'code', otherKey: 'orderId' })
await sequelize.sync()
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index)
const HIDDEN = 2001
const codes = range(1, 1000).map((number) => `$${number}`)
await Shop.create()
await Tag.bulkCreate(range(1, HIDDEN).map((id) => ({ label: `t${id}`, tenantId: id === HIDDEN ? 2 : 1 })))
await Agent.bulkCreate(codes.map((codeName) => ({ codeName })))

const OPERATIONS = ['read', 'create', 'update', 'replace', 'updateMany']
const resources = {
  Order: { links: ['tags', 'watchingAgents'], embed: ['tags', 'shop'], operations: OPERATIONS },
  Shop: { embed: ['orders'] },
  Tag: { scope: () => ({ tenantId: 1 }), authorize: ({ headers }) => headers['x-not'] !== 'tags' },
  OrderTag: { operations: [], authorize: ({ headers }, operation) => headers['x-not'] !== operation }
}
let ownValues
function extend(api, { Order }) {
  api.post('/own', (request) => Order.create(request, ownValues))
  api.post('/own/:id', (request) => Order.update(request, request.params, ownValues))
}

async function served(options = resources, schemas = {}) {
  const { warnings, logger } = warningLog()
  const app = await appWith(sequelize, schemas, { logger })
  app.setErrorHandler(({ statusCode = 500, message, validation }, _request, reply) => {
    const places = validation?.map(({ instancePath }) => instancePath)
    reply.code(statusCode).type('application/json').send(JSON.stringify({ message, places }))
  })
  await app.register(sequelizeRoutes, { resources: options, extend })
  const told = (code) => warnings.filter((warning) => warning.code === code).map(({ msg }) => msg)
  return { call: (...request) => send(app, ...request), told }
}
const { call } = await served()

const ids = (rows) => rows.map(({ id }) => id)
async function linksOf(orderId) {
  const rows = await OrderTag.findAll({ where: { orderId }, order: ['tagId'] })
  return rows.map(({ tagId, weight }) => `${tagId}:${weight}`)
}

let id, url
t.beforeEach(async () => {
  ;({ id } = await Order.create({ note: 'first', shopId: 1 }))
  url = `/orders/${id}`
  await OrderTag.bulkCreate([1, 2].map((tagId) => ({ orderId: id, tagId, weight: tagId })))
})
const versionNow = async () => (await Order.findByPk(id)).version

await t.test('a create links rows by key, and takes only the join row of an object', async (t) => {
  const { body } = await call('POST', '/orders', { tags: [1, { id: 2, label: 'other', OrderTag: { weight: 5 } }] })
  t.strictSame(await linksOf(body.id), ['1:null', '2:5'])
  t.hasStrict(body, { version: 0, tags: [{ id: 1 }, { id: 2, label: 't2', OrderTag: { weight: 5 } }] })
})

await t.test('each row of a batch is answered with the aliases that it sent', async (t) => {
  const { body } = await call('POST', '/orders/batch', [{ tags: [2, 1] }, {}, { tags: [] }, { tags: [1] }])
  t.strictSame(
    body.map(({ tags }) => tags && ids(tags)),
    [[1, 2], undefined, [], [1]]
  )
})

await t.test('a row that is created below its parent takes links', async (t) => {
  const { body } = await call('POST', '/shops/1/orders', { tags: [3] })
  t.strictSame([body.shopId, ids(body.tags)], [1, [3]])
})

for (const method of ['PATCH', 'PUT']) {
  await t.test(`${method} sets the links, and moves the version once`, async (t) => {
    const { body } = await call(method, url, { note: 'second', tags: [2, 3] })
    t.strictSame([await linksOf(id), ids(body.tags), body.version], [['2:2', '3:null'], [2, 3], 1])
  })
  await t.test(`${method} leaves an alias alone that is not sent`, async (t) => {
    const { body } = await call(method, url, { note: 'second' })
    t.strictSame([await linksOf(id), body.tags], [['1:1', '2:2'], undefined])
  })
  await t.test(`${method} of what was read changes nothing, and needs no right to`, async (t) => {
    const { body: read } = await call('GET', `${url}?embed=tags`)
    t.strictSame((await call(method, url, read, { 'x-not': 'update' })).body, read)
  })
}

const CHANGES = [
  ['a removed link', 1, 'PATCH', '', { tags: [1] }],
  ['an added link', 1, 'PATCH', '', { tags: [1, 2, 3] }],
  ["a join row's value", 1, 'PATCH', '', { tags: [1, { id: 2, OrderTag: { weight: 7 } }] }],
  ['two aliases', 1, 'PATCH', '', { tags: [], watchingAgents: ['$1'] }],
  ['the same keys', 0, 'PATCH', '', { tags: [2, 1, 1] }],
  ['other keys on the route of the list', 1, 'PUT', '/tags', [1]],
  ['the same keys on the route of the list', 0, 'PUT', '/tags', [1, 2]],
  ['one new link', 1, 'PUT', '/tags/3'],
  ['one link as it is', 0, 'PUT', '/tags/2', { weight: 2 }],
  ['one link less', 1, 'DELETE', '/tags/2']
]
for (const [name, version, method, below, payload] of CHANGES) {
  await t.test(`after ${name} the version is ${version}`, async (t) => {
    const { status } = await call(method, url + below, payload)
    t.strictSame([status < 300, await versionNow()], [true, version])
  })
}

await t.test('a form that was read before the links changed is refused', async (t) => {
  const { body } = await call('PATCH', url, { tags: [3] })
  t.strictSame([body.version, (await call('PATCH', url, { version: 0, tags: [1, 2] })).status], [1, 409])
})

await t.test('a link that the client cannot see stays, and is not in the answer', async (t) => {
  await OrderTag.create({ orderId: id, tagId: HIDDEN })
  const { body } = await call('PATCH', url, { tags: [] })
  t.strictSame([await linksOf(id), body.tags], [[`${HIDDEN}:null`], []])
})

const weighing = (tagId, weight) => ({ id: tagId, OrderTag: { weight } })
const MISTAKES = [
  ['no list', 400, { tags: 1 }, '/tags'],
  ['null', 400, { tags: null }, '/tags'],
  ['too many keys', 400, { tags: range(1, 1001) }, '/tags'],
  ['a truncated list', 400, { tags: [1], _truncated: ['tags'] }, '/tags'],
  ['a key of another type', 400, { tags: [1, 'x'] }, '/tags/1'],
  ['a null key', 400, { tags: [1, null] }, '/tags/1'],
  ['a bad key in an object', 400, { tags: [1, { id: 'x' }] }, '/tags/1/id'],
  ["a validator's refusal in a new link", 400, { tags: [1, weighing(3, 13)] }, '/tags/1/OrderTag/weight'],
  ["a validator's refusal in a kept link", 400, { tags: [1, weighing(2, 13)] }, '/tags/1/OrderTag/weight'],
  ["another tenant's row", 404, { tags: [1, HIDDEN] }, '/tags/1'],
  ['a missing row', 404, { watchingAgents: ['$1', 'nobody'] }, '/watchingAgents/1']
]
for (const [name, status, values, place] of MISTAKES) {
  await t.test(`${name}: ${status} at its place, and nothing is stored`, async (t) => {
    ownValues = { note: 'second', ...values }
    const count = await Order.count()
    const replies = [
      await call('PATCH', url, ownValues),
      await call('POST', `/own/${id}`),
      await call('POST', '/orders/batch', [{ tags: [1] }, ownValues])
    ]
    t.strictSame(
      replies.map((reply) => [reply.status, reply.body.places]),
      [place, place, `/1${place}`].map((path) => [status, [path]])
    )
    const stored = [await linksOf(id), await versionNow(), await Order.count()]
    t.strictSame(stored, [['1:1', '2:2'], 0, count])
  })
}

await t.test("a join row's value is checked by its column", async (t) => {
  const { body } = await call('PATCH', url, { tags: [weighing(1, 'x')] })
  t.strictSame(body.places, ['/tags/0/OrderTag/weight'])
})

const DENIED = { tags: [1, 2], list: [1, 2], create: [1, 2, 3], update: [1, weighing(2, 7)], delete: [1] }
for (const [rule, tags] of Object.entries(DENIED)) {
  await t.test(`without the right to ${rule}: 403`, async (t) => {
    t.equal((await call('PATCH', url, { tags }, { 'x-not': rule })).status, 403)
  })
}

await t.test('a change of many rows refuses links', async (t) => {
  t.match((await call('PATCH', `/orders?id=${id}`, { tags: [] })).body.message, /tags cannot be set for many rows/)
})

await t.test('a nested row refuses links', async (t) => {
  const { call } = await served(resources, { models: { Shop: { writableAssociations: ['orders'] } } })
  t.strictSame((await call('POST', '/shops', { orders: [{ tags: [1] }] })).body.places, ['/orders/0/tags'])
})

await t.test('a route of your own links instances, with their join rows', async (t) => {
  ownValues = { tags: [...(await (await Order.findByPk(id)).getTags()), await Tag.findByPk(3)] }
  const { body } = await call('POST', '/own')
  t.strictSame(await linksOf(body.id), ['1:1', '2:2', '3:null'])
  t.strictSame(ids(body.tags), [1, 2, 3])
})

await t.test("the join model's set and access hold", async (t) => {
  const schemas = { models: { OrderTag: { access: { weight: { write: () => false } } } } }
  const { call } = await served({ ...resources, OrderTag: { operations: [], set: { by: () => 'ann' } } }, schemas)
  const { body } = await call('PATCH', url, { tags: [weighing(1, 9), { id: 3, OrderTag: { weight: 9, by: 'eve' } }] })
  t.hasStrict(body.tags, [{ OrderTag: { weight: 1, by: null } }, { OrderTag: { weight: null, by: 'ann' } }])
})

await t.test('aliases, keys and join rows go by their JSON names', async (t) => {
  const jsonName = (name) => name.replace(/\B[A-Z]/g, (letter) => `_${letter}`).toLowerCase()
  const { call } = await served(resources, { rename: jsonName })
  const sent = [{ code_name: '$1', watch: { mail_rate: 3 } }]
  t.hasStrict((await call('PATCH', url, { watching_agents: sent })).body, { watching_agents: sent })
})

await t.test('a batch with too many links in all: 400', async (t) => {
  const { body } = await call('POST', '/orders/batch', Array(11).fill({ tags: range(1, 1000) }))
  t.match(body.message, /at most 10000 tags in all/)
})

await t.test('a PUT that creates its row links it', async (t) => {
  const { call } = await served({ Order: {}, Agent: { links: ['orders'], operations: ['replace'] } })
  const { status, body } = await call('PUT', '/agents/new', { orders: [id] })
  t.strictSame([status, ids(body.orders)], [201, [id]])
})

await t.test('a closed model takes back what it sent', async (t) => {
  const { call } = await served(resources, { additionalProperties: false })
  const { body: read } = await call('GET', `${url}?embed=tags`)
  t.equal((await call('PATCH', url, { ...read, _truncated: ['others'] })).status, 200)
})

await t.test('a scope may ask for a link that the body sets', async (t) => {
  const table = sequelize.getQueryInterface().quoteIdentifier(OrderTag.tableName)
  const [orderId, tagId] = ['orderId', 'tagId'].map((name) => sequelize.getQueryInterface().quoteIdentifier(name))
  const tagged = { [Symbol.for('in')]: sequelize.literal(`(SELECT ${orderId} FROM ${table} WHERE ${tagId} = 1)`) }
  const { call } = await served({ Order: { links: ['tags'], scope: () => ({ id: tagged }) } })
  const replies = [await call('POST', '/orders', { tags: [1] }), await call('PATCH', url, { tags: [2] })]
  t.strictSame(
    replies.map(({ status }) => status),
    [201, 403]
  )
})

function withHook(t, Model, name, hook) {
  Model.addHook(name, 'test', hook)
  t.teardown(() => Model.removeHook(name, 'test'))
}

await t.test("the join model's hooks run for each link", async (t) => {
  const seen = []
  for (const name of ['afterCreate', 'afterDestroy']) withHook(t, OrderTag, name, ({ tagId }) => seen.push(tagId))
  await call('PATCH', url, { tags: range(3, 7) })
  t.strictSame(seen, range(1, 7))
})

await t.test('a new row may name a link that its hook has made', async (t) => {
  withHook(t, Order, 'afterCreate', (order) => OrderTag.create({ orderId: order.id, tagId: 1 }))
  t.strictSame(ids((await call('POST', '/orders', { tags: [1, 2] })).body.tags), [1, 2])
})

await t.test('other rows in a change are dropped with one warning', async (t) => {
  const { call, told } = await served({ Order: { operations: OPERATIONS } })
  for (const method of ['PATCH', 'PUT']) await call(method, url, { tags: [] })
  t.match(told('FST_SEQ_ROWS_DROPPED'), { length: 1, 0: /"tags".*links.*writableAssociations/ })
  t.strictSame(await linksOf(id), ['1:1', '2:2'])
})

await t.test('so are those that a route of your own passes on', async (t) => {
  const { call, told } = await served()
  ownValues = { shop: { id: 1 } }
  await call('POST', `/own/${id}`)
  t.match(told('FST_SEQ_ROWS_DROPPED'), { length: 1, 0: /"shop"/ })
})

await t.test('a nested row that holds a key is warned of', async (t) => {
  const { call, told } = await served({ Shop: {} }, { models: { Shop: { writableAssociations: ['orders'] } } })
  await call('POST', '/shops', { orders: [{ note: 'new' }, { id: null }] })
  t.strictSame(told('FST_SEQ_NESTED_KEY'), [])
  await call('POST', '/shops', { orders: [{ id }] })
  t.match(told('FST_SEQ_NESTED_KEY'), { length: 1, 0: /"orders".*"id".*duplicate/ })
})

async function inFewQueries(t, ...request) {
  queries.length = 0
  const { status, body } = await call(...request)
  t.ok(status < 300 && queries.length <= 30, `${status} after ${queries.length} queries`)
  return body
}

await t.test('a thousand links are set, sent back and replaced in few queries', async (t) => {
  const tags = range(1, 1000).map((tagId) => weighing(tagId, 1))
  const created = await inFewQueries(t, 'POST', '/orders', { tags })
  t.strictSame(await inFewQueries(t, 'PATCH', `/orders/${created.id}`, created), created)
  await inFewQueries(t, 'PUT', `/orders/${created.id}/tags`, range(1001, 2000))
  t.strictSame(
    await linksOf(created.id),
    range(1001, 2000).map((tagId) => `${tagId}:null`)
  )
})

await t.test('a thousand links are deleted softly and made again in few queries', async (t) => {
  const counts = async () =>
    Promise.all([true, false].map((paranoid) => Watch.count({ where: { orderId: id }, paranoid })))
  await inFewQueries(t, 'PATCH', url, { watchingAgents: codes })
  await inFewQueries(t, 'PATCH', url, { watchingAgents: [] })
  t.strictSame(await counts(), [0, 1000])
  await inFewQueries(t, 'PATCH', url, { watchingAgents: codes })
  t.strictSame(await counts(), [1000, 1000])
})

await t.test('a batch of a thousand rows with links takes few queries', async (t) => {
  const rows = range(1, 1000).map((tagId) => ({ tags: [tagId, tagId + 1] }))
  const created = await inFewQueries(t, 'POST', '/orders/batch', rows)
  t.strictSame(
    created.map(({ tags }) => ({ tags: ids(tags) })),
    rows
  )
})

await t.test('the document describes the bodies and the answers', async (t) => {
  const { app, call } = await serve(sequelize, resources, { schemas: { additionalProperties: false } })
  await app.ready()
  const document = app.swagger()
  t.equal(await faultsOf(document), null)
  const errorsIn = documentValidator(document)
  const json = ['content', 'application/json', 'schema']
  const routes = [
    ['/orders', 'post', '/orders', 201],
    ['/shops/{id}/orders', 'post', '/shops/1/orders', 201],
    ['/orders/{id}', 'patch', url, 200],
    ['/orders/{id}', 'put', url, 200]
  ]
  for (const [path, method, address, status] of routes) {
    const sent = { tags: [1, weighing(2, 5)] }
    const { body } = await call(method, address, sent)
    const request = ['paths', path, method, 'requestBody', ...json]
    const answer = ['paths', path, method, 'responses', status, ...json]
    t.strictSame([errorsIn(request, sent), errorsIn(answer, body)], [null, null], `${method} ${path}`)
    t.match([errorsIn(request, { tags: ['x'] }), errorsIn(answer, { ...body, tags: [1] })], [/tags/, /tags/])
  }
})

await t.test('the document gives a list of keys an example that can be sent as it stands', async (t) => {
  const { app, call } = await serve(sequelize, resources)
  await app.ready()
  const { paths } = app.swagger()
  const bodyOf = (operation) => operation.requestBody.content['application/json']
  const inForm = bodyOf(paths['/orders'].post).schema.allOf[1].properties.tags.examples
  t.strictSame([inForm, bodyOf(paths['/orders/{id}/tags'].put).example], [[[1]], [1]])
  t.equal((await call('POST', '/orders', { tags: inForm[0] })).status, 201)
})

const SETUPS = [
  ['an unknown alias', ['tgas'], {}, /option "links".*tgas/],
  ['an alias of another kind', ['shop'], {}, /"shop", which is no belongsToMany/],
  ['an alias that creates rows', ['tags'], { Order: { writableAssociations: ['tags'] } }, /in both "links"/],
  ['a target that is switched off', ['tags'], { Tag: false }, /"links" names "tags", whose model is switched off/]
]
for (const [name, links, models, message] of SETUPS) {
  await t.test(`${name} stops start-up`, async (t) => {
    await t.rejects(serve(sequelize, { Order: { links } }, { schemas: { models } }), message)
  })
}
