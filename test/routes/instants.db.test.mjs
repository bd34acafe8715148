// On PostgreSQL the routes read the dates of raw rows from text. They must get what the driver would give.
import fc from 'fast-check'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import pg from 'pg'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { appWith } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'
import { isSeven } from '../support/versions.mjs'

const skip = dialect !== 'postgres' && 'only PostgreSQL'

async function events(t, texts, { column, ...options } = {}) {
  const sequelize = await database(t, options)
  const Event = sequelize.define('Event', { startsAt: { type: D.DATE, field: 'starts_at' } }, { timestamps: false })
  await sequelize.sync()
  if (column) await sequelize.query(`ALTER TABLE fss_test_event ALTER starts_at TYPE ${column}`)
  const rows = texts.map((text) => `(${text === null ? 'NULL' : sequelize.escape(text)})`)
  await sequelize.query(`INSERT INTO fss_test_event (starts_at) VALUES ${rows}`)

  const { get } = await serve(sequelize, { Event: {} })
  return {
    sequelize,
    listed: async () => (await get('/events?limit=100')).data.map(({ startsAt }) => startsAt),
    found: async () => (await Event.findAll({ order: ['id'] })).map(({ startsAt }) => startsAt && startsAt.toJSON())
  }
}

const instant = fc
  .tuple(
    fc.date({ min: new Date('1975-01-01'), max: new Date('9998-01-01'), noInvalidDate: true }),
    fc.constantFrom('', '4', '999')
  )
  .map(([date, micro]) => date.toISOString().replace('Z', `${micro}Z`))
const ROUND = ['2024-02-29T23:59:59Z', '2024-01-01T00:00:00.5Z', '2024-01-01T00:00:00.05Z', null]
const TEXTS = [...ROUND, ...fc.sample(instant, { numRuns: 90, seed: 15 })]

for (const timezone of ['+00:00', '-03:30', 'Asia/Kathmandu', 'America/New_York']) {
  await t.test(`a list gives the instants of findAll under ${timezone}`, { skip }, async (t) => {
    const { listed, found } = await events(t, TEXTS, { timezone })
    t.strictSame(await listed(), await found())
  })
}

const ODD = {
  'a year before 100': ['0050-01-01T00:00:00.000Z'],
  'an offset with seconds': ['1850-01-01T00:00:00.000Z', { timezone: 'America/New_York' }]
}
for (const [name, [text, options]] of Object.entries(ODD)) {
  await t.test(`${name} keeps its instant`, { skip }, async (t) => {
    const { listed } = await events(t, ['2024-01-01T00:00:00Z', text], options)
    t.strictSame(await listed(), ['2024-01-01T00:00:00.000Z', text])
  })
}

await t.test(
  'a column that has no zone, though its model says so, is read as findAll reads it',
  { skip },
  async (t) => {
    const { listed, found } = await events(t, ROUND, { column: 'timestamp' })
    t.strictSame(await listed(), await found())
  }
)

await t.test('an infinite date does not spoil the others', { skip }, async (t) => {
  const { listed } = await events(t, ['2024-01-01T00:00:00Z', 'infinity'])
  t.strictSame(await listed(), ['2024-01-01T00:00:00.000Z', 'infinity'])
})

await t.test("the application's own parser is heeded", { skip }, async (t) => {
  const { listed, found } = await events(t, ROUND)
  const { TIMESTAMPTZ } = pg.types.builtins
  const usual = pg.types.getTypeParser(TIMESTAMPTZ)
  pg.types.setTypeParser(TIMESTAMPTZ, (text) => new Date(usual(text).getTime() + 3_600_000))
  t.teardown(() => pg.types.setTypeParser(TIMESTAMPTZ, usual))
  t.strictSame(await listed(), await found())
})

await t.test("the application's hooks get Dates", { skip }, async (t) => {
  const { sequelize } = await events(t, ROUND)
  const app = await appWith(sequelize)
  let seen
  app.addHook('preSerialization', async (_request, _reply, page) => {
    seen = page.data[0].startsAt
    return page
  })
  await app.register(sequelizeRoutes, { resources: { Event: {} } })
  await app.inject('/events')
  t.strictSame(seen, new Date(ROUND[0]))
})

const onConnect = (afterConnect) => ({ hooks: { afterConnect } })

await t.test('no other DateStyle makes a month of the day', { skip }, async (t) => {
  const german = onConnect((connection) => connection.query("SET DateStyle = 'German'"))
  const { sequelize, listed } = await events(t, ['2024-07-01T00:00:00Z'], german)
  try {
    t.notMatch(String(await listed()), /^2024-01-07/)
  } finally {
    // The embedded database has one session for all connections.
    await sequelize.query('RESET DateStyle')
  }
})

await t.test("a connection's own parser is heeded", { skip: skip || isSeven }, async (t) => {
  const parsing = onConnect((connection) => connection.setTypeParser(pg.types.builtins.TIMESTAMPTZ, () => new Date(0)))
  const { listed, found } = await events(t, ROUND, parsing)
  t.strictSame(await listed(), await found())
})
