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

async function cards(t, { number, options, schemas, prepare, more }) {
  const sequelize = await database(t)
  const attributes = { name: D.STRING, number: { type: D.STRING, ...number }, ...more }
  const Card = sequelize.define('Card', attributes, { timestamps: false, ...options })
  await sequelize.sync()
  await sequelize.query(`INSERT INTO fss_test_card (name, number) VALUES ('a', '${NUMBER}')`)
  prepare?.(Card)
  const api = await serve(sequelize, { Card: { operations: ['read', 'update', 'replace'] } }, { schemas })
  const stored = () => sequelize.query('SELECT name, number FROM fss_test_card', { type: 'SELECT', plain: true })
  return { ...api, stored }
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
