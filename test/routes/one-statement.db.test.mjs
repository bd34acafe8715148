// A model with no code is written by one statement on PostgreSQL, and ends as it would in a transaction.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { SECRET } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'
import { holds } from '../support/property.mjs'

const skip = dialect !== 'postgres' && 'Sequelize gets stored rows back from PostgreSQL only'

const attributes = () => ({
  text: D.STRING,
  stars: { type: D.INTEGER, defaultValue: 3 },
  big: D.BIGINT,
  price: D.DECIMAL(8, 2),
  share: D.REAL,
  open: D.BOOLEAN,
  state: D.ENUM('new', 'done'),
  day: D.DATEONLY,
  at: D.DATE,
  meta: D.JSON,
  again: D.VIRTUAL(D.STRING),
  token: { type: D.STRING, jsonSchema: { writeOnly: true } }
})

/** `Slow` is the same model, but its `hasTrigger` keeps its writes in a transaction. */
async function both(t) {
  const statements = []
  const sequelize = await database(t, { logging: (sql) => statements.push(sql) })
  const options = { version: true, paranoid: true, underscored: true }
  const Quick = sequelize.define('Quick', attributes(), options)
  sequelize.define('Slow', attributes(), { ...options, hasTrigger: true })
  await sequelize.sync()
  const { call } = await serve(sequelize, { Quick: {}, Slow: {} })
  async function counted(...request) {
    statements.length = 0
    return { ...(await call(...request)), statements: [...statements] }
  }
  return { sequelize, Quick, call: counted }
}

await t.test('one statement', { skip }, async (t) => {
  const { sequelize, Quick, call } = await both(t)
  await t.test('creates a row', async (t) => {
    const { body, statements } = await call('POST', '/quicks', { price: 1.5 })
    t.same([body.price, body.stars, statements.length], ['1.50', 3, 1])
  })
  await t.test('changes a row, whatever its text', async (t) => {
    const text = "$1 $$ $name :key ? it's"
    const { body, statements } = await call('PATCH', '/quicks/1', { text, at: '2030-01-02T03:04:05.678Z' })
    t.same([body.text, body.version, statements.length], [text, 1, 1])
  })
  await t.test('keeps the microseconds of an instant that is sent back beside a change', async (t) => {
    await sequelize.query(`UPDATE ${Quick.tableName} SET at = '2030-01-02 03:04:05.678901+00'`)
    await call('PATCH', '/quicks/1', { text: 'b', at: '2030-01-02T03:04:05.678Z' })
    const [[row]] = await sequelize.query(`SELECT text, to_char(at, 'US') AS micros FROM ${Quick.tableName}`)
    t.same(row, { text: 'b', micros: '678901' })
  })
  await t.test('has no write-only value in its text', async (t) => {
    const { status, statements } = await call('PATCH', '/quicks/1', { token: SECRET })
    t.same([status, statements.join().includes(SECRET)], [200, false])
  })
  await t.test('takes a REAL that is sent back for no change', async (t) => {
    const { body } = await call('PATCH', '/quicks/1', { share: 0.1 })
    t.equal((await call('PATCH', '/quicks/1', { share: 0.1 })).body.version, body.version)
  })
  await t.test('does not change a deleted row', async (t) => {
    await call('DELETE', '/quicks/1')
    t.equal((await call('PATCH', '/quicks/1', { text: 'c' })).status, 404)
  })
})

await t.test("a PATCH goes through the class's own set", async (t) => {
  const { Quick, call } = await both(t)
  await Quick.create()
  const { set } = Quick.prototype
  Quick.prototype.set = function (name, value, options) {
    return set.call(this, name, name === 'text' ? value?.trim() : value, options)
  }
  t.equal((await call('PATCH', '/quicks/1', { text: ' a ' })).body.text, 'a')
})

const orNull = (...values) => fc.constantFrom(null, ...values)
const values = fc.record(
  {
    text: orNull('a', 'A', '$1'),
    stars: orNull(0, 3),
    big: orNull(3, '3', '9007199254740993'),
    price: orNull(1.5, '1.50', '2'),
    share: orNull(0.1, 0.5),
    open: orNull(true, false),
    state: orNull('new', 'done'),
    day: orNull('2030-01-02', '2030-01-03'),
    at: orNull('2030-01-02T03:04:05.678Z', '2030-01-02T04:04:05.678+01:00', '2030-01-02T03:04:05.679Z'),
    meta: fc.constantFrom({ a: 1 }, [1]),
    again: fc.constant('x')
  },
  { requiredKeys: [], noNullPrototype: true }
)
const few = values
  .chain((row) => fc.subarray(Object.entries(row), { maxLength: Math.min(2, Object.keys(row).length) }))
  .map(Object.fromEntries)

await t.test('random writes give the answers of a transaction', { skip }, async (t) => {
  const { call } = await both(t)
  async function answersOf(path, first, changes) {
    const answers = [await call('POST', path, first)]
    const url = `${path}/${answers[0].body.id}`
    for (const change of changes) answers.push(await call('PATCH', url, change))
    answers.push(await call('GET', url))
    return answers.map(({ status, body: { createdAt, updatedAt, ...row } }) => ({ status, row }))
  }
  await holds(t, 40, fc.tuple(values, fc.array(few, { minLength: 4, maxLength: 4 })), async (given) => {
    assert.deepEqual(await answersOf('/quicks', ...given), await answersOf('/slows', ...given))
  })
})
