// MySQL keeps the types of a prepared statement's parameters, and `mariadb` reads a DECIMAL as a double.
// Neither may cost a digit.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { ref } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'
import { holds } from '../support/property.mjs'
import { isMariaDb, only, POOL_OF_ONE } from '../support/writes.mjs'

const DIGITS = '1.123456789012345678'
const ON_MYSQL = only(isMariaDb, 'is about MySQL and MariaDB')

/** One connection, so that every write meets the statements of those before it. */
async function rows(t, attributes, seed = async () => {}) {
  const sequelize = await database(t, POOL_OF_ONE)
  const Row = sequelize.define('Row', attributes, { timestamps: false })
  await sequelize.sync()
  await seed(Row)
  const { app, call } = await serve(sequelize, { Row: {} })
  const schema = { body: ref('Row'), response: { 200: ref('Row') } }
  app.post('/own', { schema }, async ({ body }) => (await Row.create(body)).reload())
  return { sequelize, Row, call }
}

for (const url of ['/own', '/rows']) {
  for (const [name, attribute, value] of [
    ['a DECIMAL', { type: D.DECIMAL(36, 18), defaultValue: 0 }, DIGITS],
    ["a 'DECIMAL'", { type: 'DECIMAL(36,18)', defaultValue: 0 }, DIGITS],
    ['a BIGINT', { type: D.BIGINT, defaultValue: 2 ** 53 }, '9007199254740993'],
    ['a STRING', { type: D.STRING, defaultValue: 0 }, '007']
  ]) {
    await t.test(`${name} keeps its digits at ${url} after a number as its default`, ON_MYSQL, async (t) => {
      const { call } = await rows(t, { v: attribute })
      await call('POST', url, {})
      t.equal((await call('POST', url, { v: value })).body.v, value)
    })
  }
}

await t.test('a number that was stored before the plugin was registered does no harm', ON_MYSQL, async (t) => {
  const { call } = await rows(t, { v: D.DECIMAL(36, 18) }, (Row) => Row.create({ v: 0 }))
  t.equal((await call('POST', '/own', { v: DIGITS })).body.v, DIGITS)
})

await t.test("a PATCH keeps its digits after the application's own update with a number", ON_MYSQL, async (t) => {
  const { Row, call } = await rows(t, { v: D.DECIMAL(36, 18) })
  await (await Row.create()).update({ v: 5 })
  t.equal((await call('PATCH', '/rows/1', { v: DIGITS })).body.v, DIGITS)
})

await t.test('an update finds its own row after one whose key was a number', ON_MYSQL, async (t) => {
  const { Row, call } = await rows(t, { id: { type: D.DECIMAL(30, 0), primaryKey: true }, v: D.STRING })
  await Row.bulkCreate([{ id: '9007199254740992' }, { id: '9007199254740993' }])
  await (await Row.create({ id: 1 })).update({ v: 'first' })
  await call('PATCH', '/rows/9007199254740993', { v: 'meant' })
  const stored = await Row.findAll({ order: ['id'] })
  t.strictSame(
    stored.map(({ v }) => v),
    ['first', null, 'meant']
  )
})

await t.test(
  'any text is stored as it is after a value of any other type',
  only(dialect === 'mysql', 'needs MySQL'),
  async (t) => {
    const { sequelize, Row } = await rows(t, { v: D.TEXT })
    const pieces = fc.constantFrom(...'0019.-+eEx ,:/T\t\n\0', '2020-1-1', '0x1', 'inf')
    const texts = fc.array(pieces, { maxLength: 5 }).map((list) => list.join(''))
    const earlier = fc.constantFrom(0, 0.5, true, new Date(0))
    const insert = async (value) =>
      (await sequelize.query(`INSERT INTO ${Row.tableName} (v) VALUES ($1)`, { bind: [value] }))[0]

    await holds(t, 300, fc.tuple(earlier, texts), async ([value, text]) => {
      await insert(value)
      const { v } = await Row.findByPk(await insert(text))
      assert.equal(v, text)
    })
  }
)

for (const [name, dialectOptions, expected] of [
  ['as a number only where that is exact', {}, [19.9, DIGITS, '9007199254740992.000000000000000000', null]],
  ['as text under bigNumberStrings', { bigNumberStrings: true }, ['19.900000000000000000', DIGITS]],
  ['as a number under decimalAsNumber', { decimalAsNumber: true }, [19.9, Number(DIGITS)]],
  ["through the application's typeCast", { typeCast: (_column, next) => `${next()}` }, ['19.9', DIGITS]]
]) {
  await t.test(`mariadb reads a DECIMAL ${name}`, only(dialect === 'mariadb', 'needs MariaDB'), async (t) => {
    const sequelize = await database(t, { dialectOptions, databaseVersion: '10.11.0' })
    const Row = sequelize.define('Row', { v: D.DECIMAL(36, 18) }, { timestamps: false })
    await sequelize.sync()
    await serve(sequelize, { Row: {} })
    await Row.bulkCreate(expected.map((_, index) => ({ v: ['19.9', DIGITS, 2 ** 53, null][index] })))
    const stored = await Row.findAll({ order: ['id'] })
    t.strictSame(
      stored.map(({ v }) => v),
      expected
    )
  })
}
