import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { documentedApp, documentValidator, ref, send } from '../support/app.mjs'
import { database } from '../support/database.mjs'
import { modelsOf } from '../support/versions.mjs'

const ALIASES = ['lines', 'invoice', 'buyer', 'tags']
const WRITABLE = {
  Order: { writableAssociations: ALIASES, includeAssociations: ALIASES },
  Line: { writableAssociations: ['parts', 'order'] }
}
const ORDER = {
  buyer: { name: 'Ann' },
  invoice: { total: 3 },
  lines: [{ amount: 1, orderId: 9 }],
  tags: [{ label: 'x', OrderTag: { weight: 2, orderId: 9 } }]
}

async function shop(t) {
  const sequelize = await database(t)
  const define = (name, attributes) => sequelize.define(name, attributes, { timestamps: false })
  const needed = (type, more) => ({ type, allowNull: false, ...more })
  const Order = define('Order', {})
  const Line = define('Line', {
    amount: needed(D.INTEGER, { validate: { min: 1 } }),
    code: { type: D.STRING, unique: true },
    tenant: D.INTEGER
  })
  const foreignKey = (name) => ({ name, allowNull: false })
  Order.hasMany(Line, { as: 'lines', foreignKey: foreignKey('orderId') })
  Line.belongsTo(Order, { as: 'order', foreignKey: foreignKey('orderId') })
  Line.hasMany(Line, { as: 'parts', foreignKey: 'wholeId' })
  Order.hasOne(define('Invoice', { total: D.INTEGER }), { as: 'invoice', foreignKey: 'orderId' })
  Order.belongsTo(define('Buyer', { name: D.STRING }), { as: 'buyer', foreignKey: foreignKey('buyerId') })
  const through = define('OrderTag', { weight: needed(D.INTEGER) })
  Order.belongsToMany(define('Tag', { label: D.STRING }), {
    as: 'tags',
    through,
    foreignKey: 'orderId',
    otherKey: 'tagId'
  })
  await sequelize.sync()
  return { sequelize, ...modelsOf(sequelize) }
}

const STORED = {
  id: 1,
  buyerId: 1,
  buyer: { id: 1, name: 'Ann' },
  invoice: { id: 1, total: 3, orderId: 1 },
  lines: [{ id: 1, amount: 1, code: null, tenant: null, orderId: 1, wholeId: null }],
  tags: [{ id: 1, label: 'x', OrderTag: { weight: 2, orderId: 1, tagId: 1 } }]
}

await t.test('on a hand-written route', async (t) => {
  const { sequelize, Order } = await shop(t)
  const app = await documentedApp(sequelize, { models: WRITABLE })
  app.post('/', { schema: { body: ref('Order'), response: { 200: ref('Order') } } }, async ({ body }) =>
    (await Order.create(body, { include: ALIASES })).reload()
  )
  app.post('/echo', { schema: { body: ref('OrderUpdate') } }, async ({ body }) => body)
  const post = (body) => send(app, 'POST', '/', body)

  await t.test('all four kinds are stored, with the keys that Sequelize fills', async (t) => {
    t.strictSame((await post(ORDER)).body, STORED)
  })
  const parts = (depth) =>
    depth === 0 ? { amount: 1, orderId: 1 } : { amount: 1, orderId: 1, parts: [parts(depth - 1)] }
  const refused = {
    'a bad nested value': [
      { buyerId: 1, lines: [{ amount: 1 }, { amount: 0 }] },
      /lines\/1\/amount must be at least 1/
    ],
    'null for a list': [{ buyerId: 1, lines: null }, /lines must be an array/],
    'a missing join row': [{ buyerId: 1, tags: [{}] }, /tags\/0 must have required property 'OrderTag'/],
    'neither a key nor its row': [{ buyer: null }, /'buyerId' or 'buyer'/],
    'a fourth level': [{ buyerId: 1, lines: [parts(3)] }, /more than 3 levels/]
  }
  for (const [name, [body, message]] of Object.entries(refused)) {
    await t.test(`${name} is refused`, async (t) => t.match(await post(body), { status: 400, body: { message } }))
  }
  await t.test('three levels pass', async (t) => t.equal((await post({ buyerId: 1, lines: [parts(2)] })).status, 200))
  await t.test('an update drops nested rows', async (t) =>
    t.strictSame((await send(app, 'POST', '/echo', ORDER)).body, {})
  )
  await t.test("a line cannot bring another order in its parent's place", async (t) => {
    t.notOk('order' in app.getSchema('OrderCreate').properties.lines.items.properties)
  })
  await t.test('the document gives the same verdicts', async (t) => {
    const errorsOf = (body) => documentValidator(app.swagger())(['components', 'schemas', 'OrderCreate'], body)
    t.equal(errorsOf(ORDER), null)
    t.match(errorsOf({ buyerId: 1, lines: [{ amount: 0 }] }), /amount/)
  })
})

await t.test('inside the target of a many-to-many', async (t) => {
  const { sequelize, Order, Tag, Buyer, Invoice } = await shop(t)
  Tag.belongsTo(Buyer, { as: 'maker' })
  Tag.hasMany(Invoice, { as: 'bills' })
  await sequelize.sync({ force: true })
  const app = await documentedApp(sequelize, {
    models: { ...WRITABLE, Tag: { writableAssociations: ['maker', 'bills'] } }
  })
  const include = ['buyer', { association: 'tags', include: ['maker', 'bills'] }]
  app.post('/', { schema: { body: ref('Order') } }, async ({ body }) => (await Order.create(body, { include })).id)
  const post = (tag) => send(app, 'POST', '/', { buyer: {}, tags: [{ ...tag, OrderTag: { weight: 1 } }] })

  await t.test('a row that it belongs to is stored', async (t) => {
    await post({ maker: { name: 'Bo' } })
    t.equal((await Tag.findOne({ include: 'maker' })).maker.name, 'Bo')
  })
  await t.test('rows that Sequelize would skip are refused', async (t) => {
    t.match(await post({ bills: [{ total: 1 }] }), { status: 400, body: { message: /bills .* many-to-many/ } })
  })
})

await t.test('a view', async (t) => {
  const views = {
    'that only renames inherits nested rows': [{ rename: { id: 'key' } }, ALIASES],
    'with a list of attributes takes none': [{ include: ['id'] }, []],
    'without associations takes none': [{ associations: false }, []],
    'takes none that it excludes': [{ excludeAssociations: ['lines', 'tags'] }, ['invoice', 'buyer']],
    'takes those that it lists': [{ include: ['id'], writableAssociations: ['lines'] }, ['lines']]
  }
  const { sequelize } = await shop(t)
  for (const [name, [View, expected]] of Object.entries(views)) {
    await t.test(name, async (t) => {
      const app = await documentedApp(sequelize, { models: { Order: { ...WRITABLE.Order, views: { View } } } })
      const { properties } = app.getSchema('OrderViewCreate')
      t.strictSame(
        ALIASES.filter((alias) => alias in properties),
        expected
      )
    })
  }
})

await t.test('in the REST routes', async (t) => {
  async function served(t, rules, models = WRITABLE) {
    const all = await shop(t)
    return { ...all, ...(await serve(all.sequelize, { Order: {}, ...rules }, { schemas: { models } })) }
  }
  await t.test('all four kinds are stored, and answered as the document says', async (t) => {
    const { app, call } = await served(t)
    const { body } = await call('POST', '/orders', ORDER)
    t.strictSame(body, STORED)
    const place = ['paths', '/orders', 'post', 'responses', 201, 'content', 'application/json', 'schema']
    t.equal(documentValidator(app.swagger())(place, body), null)
  })
  await t.test('a row that fails takes the others with it', async (t) => {
    const { call, Buyer } = await served(t)
    const lines = [1, 2].map((amount) => ({ amount, code: 'same' }))
    t.equal((await call('POST', '/orders', { buyer: {}, lines })).status, 409)
    t.equal(await Buyer.count(), 0)
  })
  await t.test('renamed aliases are taken and answered by their JSON names', async (t) => {
    const { call } = await served(t, {}, { Order: { writableAssociations: ['buyer'], rename: { buyer: 'by' } } })
    t.strictSame((await call('POST', '/orders', { by: { name: 'Ann' } })).body.by, STORED.buyer)
  })
  await t.test("the target's authorize is asked only where there are rows", async (t) => {
    const { call } = await served(t, { Line: { authorize: () => false } })
    t.equal((await call('POST', '/orders', ORDER)).status, 403)
    t.strictSame((await call('POST', '/orders', { buyer: {}, lines: [] })).body.lines, [])
  })
  await t.test("the target's set fills in what the client need not send", async (t) => {
    const { call } = await served(t, { Line: { set: () => ({ amount: 7 }) } })
    t.equal((await call('POST', '/orders', { buyer: {}, lines: [{}] })).body.lines[0].amount, 7)
  })
  await t.test("the target's scope holds", async (t) => {
    const { call } = await served(t, { Line: { scope: () => ({ tenant: 1 }) } })
    t.equal((await call('POST', '/orders', { buyer: {}, lines: [{ amount: 1, tenant: 2 }] })).status, 403)
  })
  await t.test("the target's view holds", async (t) => {
    const models = { ...WRITABLE, Line: { views: { Short: { include: ['id', 'amount'] } } } }
    const { call, Line } = await served(t, { Line: { view: 'Short' } }, models)
    t.strictSame((await call('POST', '/orders', { buyer: {}, lines: [{ amount: 1, tenant: 2 }] })).body.lines, [
      { id: 1, amount: 1 }
    ])
    t.equal((await Line.findOne()).tenant, null)
  })
})
