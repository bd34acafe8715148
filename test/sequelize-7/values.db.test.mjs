// Values that a column could hold, and that Sequelize 7 would throw on or store as something else.
import { httpError } from 'fastify-sequelize-schemas'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database } from '../support/database.mjs'
import { isSeven } from '../support/versions.mjs'

const ON_SEVEN = { skip: !isSeven && '`npm test -- --sequelize-7` runs it' }

async function rows(t, type, options) {
  const sequelize = await database(t, options)
  const Row = await sequelize.define('Row', { v: type }, { timestamps: false }).sync()
  const { app, call } = await serve(sequelize, { Row: {} })
  return { Row, app, post: (v) => call('POST', '/rows', { v }) }
}

const BERLIN = { timezone: 'Europe/Berlin' }
const OLD = '1969-06-01T00:00:00.123Z'
const NEW = '2024-06-01T00:00:00.123Z'

for (const [name, type, kept, refused, options] of [
  ['a DATE before the year 100', D.DATE, '0100-01-01T00:00:00.000Z', '0099-06-01T00:00:00Z'],
  ['a DATE that it misprints', D.DATE, NEW, OLD, { timezone: 'UTC' }],
  ['an item that it misprints', D.ARRAY(D.DATE), [NEW], [NEW, OLD], { timezone: 'UTC' }],
  ['a bound that it misprints', D.RANGE(D.DATE), [], [{ value: OLD }, NEW], BERLIN],
  ["an empty 'INT[]'", 'INT[]', [1], []],
  ["an object in 'JSONB'", 'JSONB', true, { a: 1 }],
  ['an item of bytes that are not text', 'BYTEA[]', ['YWJj'], ['/w==']],
  ['a null item', D.ARRAY(D.TIME), ['10:00:00'], [null]],
  ['a null where JSON has two', D.JSON, { a: null }, null, { nullJsonStringification: 'explicit' }]
]) {
  await t.test(`${name} is refused`, ON_SEVEN, async (t) => {
    const { Row, post } = await rows(t, type, options)
    t.equal((await post(refused)).status, 400)
    t.equal(await Row.count(), 0)
    t.strictSame((await post(kept)).body.v, kept)
  })
}

await t.test('the document offers no null item', ON_SEVEN, async (t) => {
  const { app } = await rows(t, D.ARRAY(D.INTEGER))
  await app.ready()
  t.equal(app.getSchema('RowCreate').properties.v.items.type, 'integer')
})

await t.test('a value that fails its type outside validation is a 400 that does not quote it', ON_SEVEN, async (t) => {
  const { Row } = await rows(t, D.INTEGER)
  const error = await Row.bulkCreate([{ v: 'secret' }]).catch(httpError)
  t.strictSame([error.statusCode, error.message], [400, 'A value is not valid for its type'])
})
