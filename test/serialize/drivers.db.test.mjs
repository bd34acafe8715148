import assert from 'node:assert/strict'
import { DataTypes as D, literal, Sequelize } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { appWith, bodyRoute, offline, ref, responseRoute, stored } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'
import { isSeven, onDialect, onlyOnSix } from '../support/versions.mjs'

const ZONES = ['UTC', 'America/Los_Angeles', 'Asia/Kolkata']
const url = process.env.DATABASE_URL
const DRIVERS_BY_DIALECT = {
  mariadb: { mariadb: url, mysql2: url.replace(/^mariadb/, 'mysql') },
  mysql: { mysql2: url }
}
const DRIVERS = DRIVERS_BY_DIALECT[dialect] ?? {}

function inZone(t, zone) {
  const before = process.env.TZ
  process.env.TZ = zone
  t.teardown(() => {
    if (before === undefined) delete process.env.TZ
    else process.env.TZ = before
  })
}

/** A model with the one attribute `v`, and the ways into and out of it. */
async function column(sequelize, attribute) {
  const Row = sequelize.define('Row', { v: attribute }, { timestamps: false })
  const app = await appWith(sequelize)
  const respond = responseRoute(app, ref('Row'), '/out')
  const post = bodyRoute(app, ref('Row'))
  return { Row, app, post: (v) => post({ v }), sent: async (row) => (await respond(row)).body.v }
}

/** What a new row, an instance and a raw row go out as. */
async function roundTrip({ Row, post, sent }, value) {
  const { status, message, received } = await post(value)
  assert.equal(status, 200, message)
  const row = await Row.create(received)
  const forms = [row, await Row.findByPk(row.id), await Row.findByPk(row.id, { raw: true })]
  const values = []
  for (const form of forms) values.push(await sent(form))
  return values
}

async function refuses({ post }, value, reason) {
  const { status, message } = await post(value)
  assert.equal(status, 400, value)
  assert.match(message, reason)
}

const thrice = (value) => [value, value, value]
const EVENING = new Date('2024-06-02T03:00:00Z')
const NIGHT = new Date('2024-06-01T20:00:00Z')

for (const [zone, date, localDay] of [
  ['America/Los_Angeles', EVENING, '2024-06-01'],
  ['Asia/Kolkata', NIGHT, '2024-06-02']
]) {
  // Sequelize 7 stores the day that a Date has in UTC.
  const day = isSeven ? date.toJSON().slice(0, 10) : localDay

  await t.test(`in ${zone}, a DATEONLY that holds a Date is sent as the stored day`, async (t) => {
    inZone(t, zone)
    const { Row, sent } = await column(await database(t), { type: D.DATEONLY, defaultValue: () => date })
    await Row.sync()
    assert.equal(await sent(await Row.create()), day)
    assert.equal((await Row.findOne()).v, day)
  })

  await t.test(`in ${zone}, so are items, bounds and documented defaults`, async (t) => {
    inZone(t, zone)
    const list = await column(offline(), D.ARRAY(D.DATEONLY))
    const days = await list.sent({ v: [date, date.toJSON(), `${day} 23:00:00`, new Date(NaN)] })
    assert.deepEqual(days, [day, day, day, null])
    const range = await column(offline(), D.RANGE(D.DATEONLY))
    assert.equal((await range.sent({ v: [date, null] }))[0].value, day)
    const { app } = await column(offline(), { type: D.DATEONLY, defaultValue: date })
    await app.ready()
    assert.equal(app.getSchema('RowCreate').properties.v.default, day)
  })
}

const AS_TEXT = { dateStrings: true, typeCast: true }
const ownCast = (field, next) => (field.type === 'DATETIME' ? field.string() : next())
const SETUPS = {
  'no options': {},
  'an offset': { timezone: '+08:00' },
  'a named zone': { timezone: 'Europe/Berlin' },
  'dateStrings alone': { timezone: '-03:30', dialectOptions: { dateStrings: true } },
  'text and an offset': { timezone: '+08:00', dialectOptions: AS_TEXT },
  'text and a named zone': { timezone: 'Europe/Berlin', dialectOptions: AS_TEXT },
  'a typeCast function': { timezone: '+08:00', dialectOptions: { typeCast: ownCast } }
}
const INSTANTS = ['2024-01-15T23:30:00.000Z', '2024-03-10T02:30:00.000Z', '2024-06-01T10:00:00.000Z']

async function keepsInstants(sequelize, type) {
  const table = await column(sequelize, type)
  await table.Row.sync({ force: true })
  for (const instant of INSTANTS) assert.deepEqual(await roundTrip(table, instant), thrice(instant), `${type}`)

  const { get } = await serve(sequelize, { Row: {} })
  const page = (query) => get(`/rows?${query}`)
  const values = ({ data }) => data.map(({ v }) => v)
  assert.deepEqual(values(await page(`v=${INSTANTS[1]}`)), [INSTANTS[1]], `${type}`)
  const query = `v.gt=${INSTANTS[0]}&v.lt=2200-01-01T00:00:00Z&sort=v&limit=1`
  const first = await page(query)
  const second = await page(`${query}&cursor=${first.next}`)
  assert.deepEqual([...values(first), ...values(second)], INSTANTS.slice(1), `${type}`)
}

for (const [driver, to] of Object.entries(DRIVERS)) {
  for (const zone of ZONES) {
    for (const [setup, options] of Object.entries(SETUPS)) {
      await t.test(`${driver} in ${zone} with ${setup} keeps, filters and pages instants`, async (t) => {
        inZone(t, zone)
        const sequelize = await database(t, options, to)
        for (const type of [D.DATE, 'DATETIME', 'TIMESTAMP NULL']) await keepsInstants(sequelize, type)
      })
    }
  }

  await t.test(`${driver}: 'DATETIME' is stored in Sequelize's zone by every way of writing`, async (t) => {
    inZone(t, 'America/Los_Angeles')
    const { Row, post } = await column(await database(t, { timezone: '+08:00' }, to), 'DATETIME(3)')
    await Row.sync()
    const { received } = await post('2024-06-01T10:00:00.123Z')
    assert.ok(received.v instanceof Date)
    assert.equal(received.v.toISOString(), '2024-06-01T10:00:00.123Z')
    await Row.create(received)
    await Row.upsert(received)
    await (await Row.create()).update(received)
    await Row.update(received, { where: { id: (await Row.create()).id } })
    await Row.bulkCreate([received])
    const rows = await Row.findAll({ attributes: [[literal('LEFT(v, 19)'), 'text']], raw: true })
    assert.deepEqual(rows, Array(5).fill({ text: '2024-06-01 18:00:00' }))
  })

  await t.test(`${driver}: the driver's own parsers keep a 'DATETIME' and a DATEONLY`, async (t) => {
    inZone(t, 'America/Los_Angeles')
    const sequelize = await database(t, { timezone: '+08:00', dialectOptions: { typeCast: true } }, to)
    await keepsInstants(sequelize, 'DATETIME')
    const table = await column(sequelize, D.DATEONLY)
    await table.Row.sync({ force: true })
    assert.deepEqual(await roundTrip(table, '2024-06-01'), thrice('2024-06-01'))
    assert.equal(await table.sent({ v: EVENING }), '2024-06-01')
  })

  await t.test(`${driver}: of a repeated hour, the first is kept and the second refused`, async (t) => {
    const sequelize = await database(t, { timezone: 'Europe/Berlin' }, to)
    for (const type of [D.DATE, 'DATETIME']) {
      const table = await column(sequelize, type)
      await table.Row.sync({ force: true })
      for (const kept of ['2024-10-27T00:59:59.000Z', '2024-10-27T02:00:00.000Z', '1850-01-01T00:00:00.000Z']) {
        assert.deepEqual(await roundTrip(table, kept), thrice(kept))
      }
      await refuses(table, '2024-10-27T01:00:00Z', /repeated/)
      await refuses(table, '2024-10-27T01:59:59Z', /repeated/)
    }
  })

  await t.test(`${driver}: a TIMESTAMP takes its first and last second, and nothing beyond`, async (t) => {
    inZone(t, 'Asia/Kolkata')
    const table = await column(await database(t, { timezone: '-05:00' }, to), 'TIMESTAMP NULL')
    await table.Row.sync()
    const { message } = await table.post('1969-01-01T00:00:00Z')
    const [first, last] = /between (\S+) and (\S+)/.exec(message).slice(1).map(Date.parse)
    for (const [inside, outside] of [
      [first, first - 1000],
      [last - 999, last + 1]
    ]) {
      const kept = new Date(inside).toJSON()
      assert.deepEqual(await roundTrip(table, kept), thrice(kept))
      await refuses(table, new Date(outside).toJSON(), /must lie between/)
    }
    await assert.rejects(table.Row.create({ v: new Date(last + 1) }), /Incorrect datetime/)
  })

  await t.test(`${driver}: a TIMESTAMP that the server sets is right when read as text`, async (t) => {
    inZone(t, 'America/Los_Angeles')
    const options = { timezone: 'Europe/Berlin', dialectOptions: { dateStrings: ['TIMESTAMP'] } }
    const { Row, sent } = await column(await database(t, options, to), 'TIMESTAMP NULL')
    await Row.sync()
    await Row.create({ v: literal('FROM_UNIXTIME(1700000000)') })
    assert.equal(await sent(await Row.findOne()), '2023-11-14T22:13:20.000Z')
  })
}

for (const [driver, to] of Object.entries(dialect === 'postgres' ? { pg: url } : DRIVERS)) {
  const firstYear = dialect === 'postgres' && !isSeven ? '0001' : '0100'
  for (const [timezone, kept, refused] of [
    ['+08:00', '9999-12-31T15:59:59.000Z', '9999-12-31T16:00:00Z'],
    ['Asia/Tokyo', '9999-12-31T14:59:59.000Z', '9999-12-31T15:00:00Z'],
    ['-08:00', `${firstYear}-01-01T08:00:00.000Z`, `${firstYear}-01-01T07:59:59Z`]
  ]) {
    await t.test(`${driver}: the years of a DATE are counted in ${timezone} too`, async (t) => {
      const table = await column(await database(t, { timezone }, to), D.DATE)
      await table.Row.sync()
      assert.deepEqual(await roundTrip(table, kept), thrice(kept))
      await refuses(table, refused, /9999 in the time zone/)
    })
  }
}

await t.test(
  'text from MariaDB: a skipped time moves forward, and a zero date is null',
  onDialect('mariadb'),
  async () => {
    const options = { dialect: 'mariadb', timezone: 'Europe/Berlin', dialectOptions: AS_TEXT }
    const { sent } = await column(new Sequelize(options), D.DATE)
    assert.equal(await sent({ v: '2024-03-31 02:30:00.123456' }), '2024-03-31T01:30:00.123Z')
    assert.equal(await sent({ v: '0000-00-00 00:00:00' }), null)
  }
)

await t.test(
  "a handler gets a plain Date for 'DATETIME' where the process has Sequelize's zone",
  onDialect('mariadb'),
  async (t) => {
    inZone(t, 'UTC')
    const { post } = await column(offline('mariadb'), 'DATETIME')
    assert.deepEqual((await post(EVENING.toJSON())).received, { v: EVENING })
  }
)

if (dialect === 'postgres') {
  for (const zone of ZONES) {
    await t.test(`pg in ${zone} keeps, filters and pages instants`, async (t) => {
      inZone(t, zone)
      const sequelize = await database(t, { timezone: 'Europe/Berlin' })
      for (const type of [D.DATE, 'TIMESTAMP', 'TIMESTAMPTZ']) await keepsInstants(sequelize, type)
    })
  }

  await t.test("pg: a 'TIMESTAMP' refuses the process's repeated hour, which a DATE keeps", async (t) => {
    inZone(t, 'America/Los_Angeles')
    const repeated = '2024-11-03T09:30:00.000Z'
    const sequelize = await database(t, { timezone: 'America/Los_Angeles' })
    await refuses(await column(sequelize, 'TIMESTAMP'), repeated, /repeated/)
    const table = await column(sequelize, D.DATE)
    await table.Row.sync()
    assert.deepEqual(await roundTrip(table, repeated), thrice(repeated))
  })

  const needsText = onlyOnSix('builds no instance from an array that is left as text')

  await t.test(
    'pg: an array of an enum that was created after connecting is sent as an array',
    needsText,
    async (t) => {
      const values = ['a', 'b,"c\\', 'NULL', '{}']
      const early = await database(t)
      const late = await column(await database(t), D.ARRAY(D.ENUM(...values)))
      await late.Row.sync()
      await late.Row.create({ v: [...values, null] })
      const { Row, sent } = await column(early, D.ARRAY(D.ENUM(...values)))
      const row = await Row.findOne()
      assert.equal(typeof row.v, 'string')
      assert.deepEqual(await sent(row), [...values, null])
    }
  )

  await t.test('pg: a value left as text goes out as the parsed one does', async (t) => {
    const sequelize = await database(t, { timezone: 'Asia/Kolkata' })
    // Sequelize 7 stores no null among texts.
    const orNull = isSeven ? 'null' : null
    const cases = [
      [D.ARRAY(D.CITEXT), ['', ' a ', 'NULL', orNull, '"\\', 'é\n']],
      [D.ARRAY(D.INTEGER), []],
      ['BOOLEAN[][]', [[true], [false]]],
      [D.ARRAY(D.DECIMAL(5, 2)), ['1.50']],
      [D.ARRAY(D.DATE), [EVENING.toJSON()]],
      [D.ARRAY(D.JSONB), [{ a: ['"'] }, 'text']],
      [D.ARRAY(D.HSTORE), [{ 'a"': "it's\\", b: orNull }, {}]],
      [D.ARRAY(D.RANGE(D.INTEGER)), [[1, 5], [], [null, 2]]],
      [D.ARRAY(D.RANGE(D.DATE)), [[NIGHT.toJSON(), { value: EVENING.toJSON(), inclusive: true }]]],
      // Of such an item, Sequelize 7 keeps only printable bytes.
      ['BYTEA[]', [isSeven ? 'YWJj' : 'AAEC']]
    ]
    for (const [type, value] of cases) {
      const table = await column(sequelize, type)
      await table.Row.sync({ force: true })
      const [, parsed] = await roundTrip(table, value)
      assert.equal(parsed.length, value.length)
      // Sequelize 7 builds no instance from such text.
      const asText = await table.Row.findOne({ attributes: [[literal('v::text'), 'v']], raw: isSeven })
      assert.deepEqual(await table.sent(asText), parsed)
    }
  })

  await t.test('pg: arrays that the driver never parses are sent as arrays', async (t) => {
    const sequelize = await database(t)
    for (const [type, text, expected] of [
      [D.ARRAY(D.TSVECTOR), '{a}', ["'a'"]],
      ['BIT(2)[]', '[0:1]={01,10}', ['01', '10']],
      // Sequelize 7 splits boxes at their commas.
      ...(isSeven ? [] : [['BOX[]', '{(1,1),(0,0)}', '{(1,1),(0,0)}']])
    ]) {
      const { Row, sent } = await column(sequelize, type)
      await Row.sync({ force: true })
      await Row.create({ v: literal(`'${text}'`) })
      assert.deepEqual(await sent(await Row.findOne()), expected)
    }
  })

  await t.test('pg-hstore stores an apostrophe twice, and reads it back once', async (t) => {
    const table = await column(await database(t), D.HSTORE)
    await table.Row.sync()
    assert.deepEqual(await roundTrip(table, { a: "it's" }), thrice({ a: "it's" }))
    const row = await table.Row.findOne({ attributes: [[literal("v -> 'a'"), 'a']], raw: true })
    assert.equal(row.a, "it''s")
  })
}

await t.test("the items of an 'HSTORE[]' left as text are objects", async () => {
  const { sent } = await column(offline(), 'HSTORE[]')
  assert.deepEqual(await sent({ v: String.raw`{"\"a\"=>\"b\""}` }), [{ a: 'b' }])
})

await t.test("text that is not in PostgreSQL's form is sent as it is", async () => {
  for (const [type, texts] of [
    [D.ARRAY(D.JSON), ['a', '{a}}}', '{{a}', '{a}{b}']],
    [D.HSTORE, ['a']],
    [D.RANGE(D.INTEGER), ['a']]
  ]) {
    const { Row, sent } = await column(offline(), type)
    for (const v of texts) assert.equal(await sent(stored(Row, { v })), v)
  }
})
