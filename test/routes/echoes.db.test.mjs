// Sending back what was read changes nothing, whatever code has shown less than is stored.
import { DataTypes as D, literal } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database } from '../support/database.mjs'

const NUMBER = '123456'
const MASK = '****56'
const mask = (text) => text && `****${text.slice(-2)}`
const reversed = (text) => [...text].reverse().join('')

function maskingGetter() {
  return mask(this.getDataValue('number'))
}

const MASKS = {
  'a getter': { number: { get: maskingGetter } },
  'a getter beside a setter': {
    number: {
      get: maskingGetter,
      set(value) {
        this.setDataValue('number', value.trim())
      }
    }
  },
  'a formatter': { schemas: { computed: { number: { get: (row) => mask(row.number) } } } },
  toJSON: {
    prepare(Card) {
      Card.prototype.toJSON = function () {
        return { ...this.get(), number: mask(this.number) }
      }
    }
  },
  'an afterFind hook': {
    prepare: (Card) => Card.afterFind((rows) => [rows].flat().forEach((row) => (row.number = mask(row.number))))
  },
  "a scope's expression": {
    options: { defaultScope: { attributes: ['id', 'name', [literal(`'${MASK}'`), 'number']] } }
  }
}

async function cards(t, { number, options, schemas, prepare, more, operations = ['read', 'update', 'replace'] }) {
  const sequelize = await database(t)
  const attributes = { name: D.STRING, number: { type: D.STRING, ...number }, ...more }
  const Card = sequelize.define('Card', attributes, { timestamps: false, ...options })
  await sequelize.sync()
  await sequelize.query(`INSERT INTO fss_test_card (name, number) VALUES ('a', '${NUMBER}')`)
  prepare?.(Card)
  const api = await serve(sequelize, { Card: { operations } }, { schemas })
  const stored = () => sequelize.query('SELECT name, number FROM fss_test_card', { type: 'SELECT', plain: true })
  return { ...api, Card, stored }
}

for (const [name, setup] of Object.entries(MASKS)) {
  for (const method of ['PATCH', 'PUT']) {
    await t.test(`${method} does not store the mask of ${name}`, async (t) => {
      const { get, call, stored } = await cards(t, setup)
      const read = await get('/cards/1')
      t.equal(read.number, MASK)
      await call(method, '/cards/1', { ...read, name: 'b' })
      t.same(await stored(), { name: 'b', number: NUMBER })
    })
  }

  await t.test(`a new value is stored under ${name}`, async (t) => {
    const { call, stored } = await cards(t, setup)
    await call('PATCH', '/cards/1', { number: '999956' })
    t.same(await stored(), { name: 'a', number: '999956' })
  })
}

await t.test("a virtual attribute's mask does not reach the column that its setter fills", async (t) => {
  const secret = {
    type: D.VIRTUAL(D.STRING),
    get() {
      return mask(reversed(this.getDataValue('number')))
    },
    set(value) {
      this.setDataValue('number', reversed(value))
    }
  }
  const { get, call, stored } = await cards(t, { number: { jsonSchema: { writeOnly: true } }, more: { secret } })
  await call('PATCH', '/cards/1', { ...(await get('/cards/1')), name: 'b' })
  t.same(await stored(), { name: 'b', number: NUMBER })
})

await t.test('a value that was read is set again where an earlier one changes how it reads', async (t) => {
  const number = {
    get() {
      return this.name === 'a' ? this.getDataValue('number') : reversed(this.getDataValue('number'))
    },
    set(value) {
      this.setDataValue('number', this.name === 'a' ? value : reversed(value))
    }
  }
  const { call } = await cards(t, { number })
  t.match(await call('PATCH', '/cards/1', { name: 'b', number: NUMBER }), { body: { name: 'b', number: NUMBER } })
})

await t.test('a value on which the getter fails can be replaced', async (t) => {
  const number = {
    get() {
      const stored = this.getDataValue('number')
      if (stored === NUMBER) throw new Error('damaged')
      return stored
    }
  }
  const { call, stored } = await cards(t, { number })
  await call('PATCH', '/cards/1', { number: '7' })
  t.same(await stored(), { name: 'a', number: '7' })
})

const toJsonWith = (change) => (Model) => {
  Model.prototype.toJSON = function () {
    return { ...this.get(), ...change(this) }
  }
}

for (const [name, setup] of Object.entries(MASKS)) {
  await t.test(`PATCH by filter does not store the mask of ${name}`, async (t) => {
    const { call, stored } = await cards(t, { ...setup, operations: ['updateMany'] })
    await call('PATCH', '/cards?id=1', { name: 'b', number: MASK })
    t.same(await stored(), { name: 'b', number: NUMBER })
  })

  await t.test(`a link does not store the mask of ${name}`, async (t) => {
    const sequelize = await database(t)
    const [User, Bank] = ['User', 'Bank'].map((model) => sequelize.define(model, {}))
    const id = { type: D.INTEGER, primaryKey: true, autoIncrement: true }
    const attributes = { id, name: D.STRING, number: { type: D.STRING, ...setup.number } }
    const Card = sequelize.define('Card', attributes, { timestamps: false, ...setup.options })
    User.belongsToMany(Bank, { as: 'banks', through: Card, foreignKey: 'userId', otherKey: 'bankId' })
    await sequelize.sync()
    await Promise.all([User.create(), Bank.create()])
    await Card.create({ userId: 1, bankId: 1, name: 'a', number: NUMBER })
    setup.prepare?.(Card)
    const schemas = { models: { Card: { ...setup.schemas } } }
    const { call } = await serve(sequelize, { User: { embed: ['banks'] }, Bank: {} }, { schemas })

    await call('PUT', '/users/1/banks/1', { name: 'b', number: MASK })
    const stored = await sequelize.query('SELECT name, number FROM fss_test_card', { type: 'SELECT' })
    t.same(stored, [{ name: 'b', number: NUMBER }])
  })
}

const standingForNumber = {
  type: D.VIRTUAL(D.STRING),
  get() {
    return this.getDataValue('number')
  },
  set(value) {
    this.setDataValue('number', value)
  }
}

for (const [name, setup] of Object.entries({
  'a formatter over a hook': {
    ...MASKS['an afterFind hook'],
    schemas: { computed: { number: { get: (row) => `(${row.number})` } } }
  },
  'toJSON on a virtual attribute': {
    number: { jsonSchema: { writeOnly: true } },
    more: { secret: standingForNumber },
    prepare: toJsonWith((row) => ({ secret: mask(row.secret) }))
  },
  'a getter that an earlier value lifts': {
    number: {
      get() {
        return this.name === 'a' ? MASK : this.getDataValue('number')
      }
    }
  },
  'a renamed attribute': { ...MASKS.toJSON, schemas: { rename: { number: 'card_number' } } }
})) {
  for (const method of ['PATCH', 'PUT']) {
    await t.test(`${method} does not store the mask of ${name}`, async (t) => {
      const { get, call, stored } = await cards(t, setup)
      await call(method, '/cards/1', { ...(await get('/cards/1')), name: 'b' })
      t.same(await stored(), { name: 'b', number: NUMBER })
    })
  }
}

for (const [name, type, value, shown] of [
  ['a decimal', D.DECIMAL(8, 2), '1234.56', 1000],
  ['an instant', D.DATE, new Date('2001-02-03T04:05:06Z'), '2001-01-01T00:00:00Z']
]) {
  await t.test(`the mask of ${name} is known in the form that a request gives it`, async (t) => {
    const { Card, get, call } = await cards(t, { more: { other: { type, get: () => shown } } })
    await Card.update({ other: value }, { where: {} })
    t.equal((await call('PATCH', '/cards/1', await get('/cards/1'))).status, 200)
    t.same((await Card.findOne()).getDataValue('other'), value)
  })
}

await t.test('text that is only the same number as a mask is stored', async (t) => {
  const { call, stored } = await cards(t, { prepare: toJsonWith((row) => ({ number: row.number?.slice(-2) })) })
  await call('PATCH', '/cards/1', { number: '0056' })
  t.same(await stored(), { name: 'a', number: '0056' })
})

for (const [name, setup] of Object.entries({
  toJSON: { prepare: toJsonWith((row) => row.name === 'a' && { number: null }) },
  'a getter': { number: { get: () => null, set: standingForNumber.set } }
})) {
  await t.test(`a PATCH of nothing but null clears what ${name} shows as null`, async (t) => {
    const { call, stored } = await cards(t, setup)
    await call('PATCH', '/cards/1', { number: null })
    t.same(await stored(), { name: 'a', number: null })
  })

  await t.test(`a row that is sent back keeps what ${name} shows as null`, async (t) => {
    const { get, call, stored } = await cards(t, setup)
    await call('PATCH', '/cards/1', await get('/cards/1'))
    t.same(await stored(), { name: 'a', number: NUMBER })
  })
}

await t.test('a whole row of nulls that is sent back clears nothing', async (t) => {
  const { get, call, stored } = await cards(t, { number: { get: () => null }, schemas: { readOnly: ['name'] } })
  await call('PATCH', '/cards/1', await get('/cards/1'))
  t.same(await stored(), { name: 'a', number: NUMBER })
})

await t.test('a value on which toJSON fails can be replaced', async (t) => {
  const prepare = toJsonWith((row) => {
    if (row.number === NUMBER) throw new Error('damaged')
  })
  const { call } = await cards(t, { prepare })
  t.match(await call('PATCH', '/cards/1', { number: '7' }), { status: 200, body: { number: '7' } })
})
