import { inspect } from 'node:util'
import { httpError } from 'fastify-sequelize-schemas'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, SECRET } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'

const sequelize = await database(t)
const Team = sequelize.define('Team', {})
const Member = sequelize.define(
  'Member',
  {
    emailAddress: { type: D.STRING, allowNull: false, unique: true, validate: { isEmail: true } },
    handle: { type: D.STRING, unique: { msg: 'is taken' } },
    pin: {
      type: D.STRING,
      validate: {
        quoting(value) {
          if (value === SECRET) throw new Error(`${value} is too weak`)
        },
        plain(value) {
          if (value === 'ab') throw new Error('needs a digit')
        }
      }
    }
  },
  {
    underscored: true,
    version: true,
    validate: {
      notBoth() {
        if (this.handle === 'x' && this.pin === 'x') throw new Error('handle and pin must differ')
      }
    }
  }
)
Member.belongsTo(Team, { foreignKey: 'teamId', onDelete: 'RESTRICT' })
await sequelize.sync()
const app = await appWith(sequelize, { rename: { emailAddress: 'email' } })
t.teardown(() => app.close())

const emailAddress = `${SECRET}@example.com`
const team = await Team.create()
const member = await Member.create({ emailAddress, handle: SECRET, teamId: team.id })
const other = { emailAddress: 'b@example.com' }

async function assertMapped(t, promise, statusCode, message) {
  const thrown = await promise.then(
    () => t.fail('no error'),
    (error) => error
  )
  const error = httpError(thrown)
  t.equal(error.statusCode, statusCode, 'the status')
  t.equal(error.message, message, 'the message')
  t.notMatch(
    inspect(error, { depth: 9, showHidden: true }),
    new RegExp(`${SECRET}|INSERT|DELETE|dataValues`),
    'it holds no value, SQL or instance'
  )
}

const invalid = [
  ['a missing value', () => Member.create({}), 'email must not be null'],
  ['a built-in validator', () => Member.create({ emailAddress: SECRET }), 'email must be an email address'],
  ['a function validator', () => Member.create({ ...other, pin: 'ab' }), 'pin needs a digit'],
  [
    'a validator that quotes the value',
    () => Member.create({ ...other, pin: SECRET }),
    'pin must pass the quoting validator'
  ],
  ['a model validator', () => Member.create({ ...other, handle: 'x', pin: 'x' }), 'handle and pin must differ'],
  [
    'a validator in bulkCreate',
    () => Member.bulkCreate([{ emailAddress: SECRET }], { validate: true }),
    'email must be an email address'
  ]
]

for (const [label, act, message] of invalid) {
  await t.test(`the error of ${label} becomes 400`, (t) => assertMapped(t, act(), 400, message))
}

// SQLite does not say which foreign key failed.
const referrer = dialect === 'sqlite' ? 'The row' : 'teamId'
const conflicts = [
  ['a duplicate', () => Member.create({ emailAddress }), 'email must be unique'],
  ['a duplicate in bulkCreate', () => Member.bulkCreate([{ emailAddress }]), 'email must be unique'],
  ['a duplicate with its own message', () => Member.create({ ...other, handle: SECRET }), 'handle is taken'],
  [
    'a foreign key to no row',
    () => Member.create({ ...other, teamId: 99 }),
    `${referrer} must refer to a row that exists`
  ],
  ['deleting a row in use', () => team.destroy(), 'The row is still referred to by other rows']
]

for (const [label, act, message] of conflicts) {
  await t.test(`${label} becomes 409`, (t) => assertMapped(t, act(), 409, message))
}

await t.test('updating a stale version becomes 409', async (t) => {
  const fresh = await Member.findByPk(member.id)
  await fresh.update({ pin: '1' })
  await assertMapped(t, member.update({ pin: '2' }), 409, 'The row was changed by someone else; read it again')
})

if (dialect === 'postgres') {
  await t.test('breaking an exclusion constraint becomes 409', async (t) => {
    const Slot = await sequelize.define('Slot', { during: D.RANGE(D.INTEGER) }).sync()
    await sequelize.query(`ALTER TABLE ${Slot.tableName} ADD EXCLUDE USING gist (during WITH &&)`)
    await Slot.create({ during: [1, 5] })
    await assertMapped(t, Slot.create({ during: [2, 3] }), 409, 'during must not conflict with another row')
  })
}

const unrelated = [
  ["the application's own error", () => new Error('mine')],
  ["an AggregateError of the application's errors", () => new AggregateError([new Error('mine')])],
  ['undefined', () => undefined],
  ['an error in SQL', () => sequelize.query('SELECT nonsense').catch((error) => error)]
]

for (const [label, makeError] of unrelated) {
  await t.test(`${label} comes back unchanged`, async (t) => {
    const error = await makeError()
    t.equal(httpError(error), error)
  })
}
