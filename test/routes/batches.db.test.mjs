import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database, dialect } from '../support/database.mjs'

const queries = []
const sequelize = await database(t, { logging: (sql) => queries.push(sql) })
const Team = sequelize.define('Team', { tenant: D.INTEGER }, { timestamps: false })
const Player = sequelize.define(
  'Player',
  {
    name: { type: D.STRING, unique: { msg: 'is taken' }, validate: { isFair: (name) => check(name) } },
    code: {
      type: D.STRING,
      set(value) {
        this.setDataValue('code', `#${value}`)
      }
    },
    rank: D.INTEGER,
    height: D.DOUBLE,
    fee: D.DECIMAL(6, 2),
    isFit: D.BOOLEAN,
    seenAt: D.DATE,
    meta: D.JSON,
    photo: D.BLOB
  },
  { underscored: true }
)
Player.belongsTo(Team, { foreignKey: 'teamId' })
Player.belongsTo(Player, { as: 'coach', foreignKey: 'coachId' })
await sequelize.sync()
await Team.bulkCreate(Array.from({ length: 1001 }, (_, index) => ({ tenant: index < 1000 ? 1 : 2 })))
const { call } = await serve(sequelize, { Player: { scope: () => ({}) }, Team: { scope: () => ({ tenant: 1 }) } })

let check
t.beforeEach(async () => {
  check = () => {}
  await Player.destroy({ where: {} })
  queries.length = 0
})

const players = (count, more = () => ({})) =>
  Array.from({ length: count }, (_, index) => ({ name: `p${index}`, teamId: index + 1, ...more(index) }))
const post = (rows) => call('POST', '/players/batch', rows)

await t.test('a thousand rows with guarded keys take few queries, and come back in order', async (t) => {
  const { body } = await post(players(1000))
  t.ok(queries.length <= 20, `${queries.length} queries`)
  t.strictSame(
    body.map(({ name, teamId }) => ({ name, teamId })),
    players(1000)
  )
})

await t.test('they are stored just as single rows are, and setters run once', async (t) => {
  const text = 'it\'s \\ $1 ? :a "é"\n'
  const values = {
    code: text,
    rank: -3,
    height: 1.5e-7,
    fee: '12.50',
    isFit: false,
    seenAt: '2030-01-02T03:04:05.000Z'
  }
  const row = { ...values, meta: { text, list: [1, null] } }
  const ownValues = ({ id, name, createdAt, updatedAt, ...rest }) => rest
  const { body: single } = await call('POST', '/players', { ...row, teamId: 1 })
  queries.length = 0
  const { body } = await post(players(5, () => row))
  t.equal(queries.filter((sql) => sql.includes('INSERT')).length, 1)
  t.strictSame(ownValues(body[0]), ownValues(single))
  t.equal(body[0].code, `#${text}`)
})

await t.test(
  'a row without a value gets the default of its column',
  { skip: dialect === 'sqlite' && 'it cannot alter one' },
  async (t) => {
    const rank = sequelize.getQueryInterface().quoteIdentifier('rank')
    await sequelize.query(`ALTER TABLE fss_test_player ALTER COLUMN ${rank} SET DEFAULT 7`)
    const { body } = await post(players(4, (index) => (index === 1 ? { rank: 1 } : {})))
    t.strictSame(
      body.map((row) => row.rank),
      [7, 1, 7, 7]
    )
  }
)

await t.test('bytes are stored whole', async (t) => {
  const { body } = await post(players(4, () => ({ photo: 'AP8n' })))
  t.equal(body[3].photo, 'AP8n')
})

await t.test("one key to another tenant's row refuses them all", async (t) => {
  const { status } = await post(players(5, (index) => (index === 4 ? { teamId: 1001 } : {})))
  t.strictSame([status, await Player.count()], [404, 0])
})

await t.test('a validator refuses them all', async (t) => {
  check = (name) => {
    if (name === 'p3') throw new Error('cheats')
  }
  const { status, body } = await post(players(5))
  t.strictSame([status, await Player.count()], [400, 0])
  t.match(body.message, /cheats/)
})

await t.test('a validator that queries sees the rows before its own', async (t) => {
  const counts = new Map()
  check = async (name) => counts.set(name, await Player.count())
  await post(players(4))
  t.strictSame([...counts.values()], [0, 1, 2, 3])
})

await t.test('a conflict gets the answer that a single row gets, at its own place', async (t) => {
  await Player.create({ name: 'p2' })
  const { body: single } = await call('POST', '/players', { name: 'p2' })
  const validation = [{ ...single.validation[0], instancePath: '/2/name' }]
  t.strictSame((await post(players(5))).body, { ...single, validation })
})

await t.test('a row may refer to an earlier one', async (t) => {
  const { id } = await Player.create({ name: 'last' })
  const { status, body } = await post(players(4, (index) => (index === 3 ? { coachId: id + 1 } : {})))
  t.strictSame([status, body[3].coachId], [201, body[0].id])
})
