import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, send } from '../support/app.mjs'
import { database } from '../support/database.mjs'

const queries = []
const sequelize = await database(t, { define: { timestamps: false }, logging: (sql) => queries.push(sql) })
let check
const Order = sequelize.define('Order', { name: D.STRING })
const Buyer = sequelize.define('Buyer', { name: D.STRING })
const Line = sequelize.define('Line', { name: { type: D.STRING, validate: { isFine: (name) => check(name) } } })
const Tag = sequelize.define('Tag', { name: D.STRING })
const OrderTag = sequelize.define('OrderTag', { name: D.STRING })
Order.belongsTo(Buyer, { as: 'buyer' })
Order.hasMany(Line, { as: 'lines' })
Order.belongsToMany(Tag, { as: 'tags', through: OrderTag })
await sequelize.sync()
const schemas = { models: { Order: { writableAssociations: ['buyer', 'lines', 'tags'] } } }
const app = await appWith(sequelize, schemas)
let failure
app.addHook('onError', async (_request, _reply, error) => {
  failure = error
})
await app.register(sequelizeRoutes, { resources: { Order: {} } })
const call = (...request) => send(app, ...request)

t.beforeEach(async () => {
  check = () => {}
  for (const Model of [OrderTag, Tag, Line, Order, Buyer]) await Model.destroy({ where: {} })
  queries.length = 0
})

const named = (count, prefix, more = () => ({})) =>
  Array.from({ length: count }, (_, index) => ({ name: prefix + index, ...more(prefix + index) }))
const tags = (count, prefix) => named(count, prefix, (name) => ({ OrderTag: { name } }))
const withLines = (name) => ({ lines: named(2, `${name}.`) })

const BODIES = {
  'the lines of one order': [{ lines: named(1000, 'l') }],
  'the tags of one order, with their join rows': [{ tags: tags(1000, 't') }],
  'the rows of many orders': named(250, 'o', (name) => ({ buyer: { name }, ...withLines(name), tags: tags(1, name) }))
}
for (const [name, orders] of Object.entries(BODIES)) {
  await t.test(`a thousand nested rows take few queries: ${name}`, async (t) => {
    const { body } = await call('POST', '/orders/batch', orders)
    t.ok(queries.length <= 30, `${queries.length} queries`)
    t.hasStrict(body, orders, 'the answer')
    const order = ['id', ['lines', 'id'], ['tags', 'id']].map((path) => [path, 'ASC'].flat())
    const stored = await Order.findAll({ include: ['buyer', 'lines', 'tags'], order })
    t.hasStrict(JSON.parse(JSON.stringify(stored)), orders, 'the tables')
  })
}

await t.test('the first row that fails is named, and nothing is stored', async (t) => {
  check = (name) => {
    if (['o2.1', 'o4.0'].includes(name)) throw new Error('is not fine')
  }
  await call('POST', '/orders/batch', named(5, 'o', withLines))
  t.hasStrict(failure.validation, [{ instancePath: '/2/lines/1/name' }])
  t.equal(await Order.count(), 0)
})

await t.test('a validator that asks the database sees just the rows before its own', async (t) => {
  const seen = new Map()
  check = async (name) => seen.set(name, [await Order.count(), await Line.count()].join())
  await call('POST', '/orders/batch', named(4, 'o', withLines))
  t.strictSame([...seen.values()], ['1,0', '1,1', '2,2', '2,3', '3,4', '3,5', '4,6', '4,7'])
})

await t.test("a parent's hook sees the lines of the orders before it", async (t) => {
  const seen = []
  Order.addHook('afterCreate', 'test', async () => seen.push(await Line.count()))
  t.teardown(() => Order.removeHook('afterCreate', 'test'))
  await call('POST', '/orders/batch', named(4, 'o', withLines))
  t.strictSame(seen, [0, 2, 4, 6])
})
