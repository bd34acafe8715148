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
  const error = httpError(
    await promise.then(
      () => t.fail('no error'),
      (error) => error
    )
  )
  t.strictSame([error.statusCode, error.message], [statusCode, message])
  t.notMatch(inspect(error, { depth: 9, showHidden: true }), new RegExp(`${SECRET}|INSERT|DELETE|dataValues`))
}

await t.test('validation errors become 400', async (t) => {
  await assertMapped(t, Member.create({}), 400, 'email must not be null')
  await assertMapped(t, Member.create({ emailAddress: SECRET }), 400, 'email must be an email address')
  await assertMapped(t, Member.create({ ...other, pin: 'ab' }), 400, 'pin needs a digit')
  await assertMapped(t, Member.create({ ...other, pin: SECRET }), 400, 'pin must pass the quoting validator')
  await assertMapped(t, Member.create({ ...other, handle: 'x', pin: 'x' }), 400, 'handle and pin must differ')
  await assertMapped(
    t,
    Member.bulkCreate([{ emailAddress: SECRET }], { validate: true }),
    400,
    'email must be an email address'
  )
})

await t.test('conflicts become 409', async (t) => {
  await assertMapped(t, Member.create({ emailAddress }), 409, 'email must be unique')
  await assertMapped(t, Member.bulkCreate([{ emailAddress }]), 409, 'email must be unique')
  await assertMapped(t, Member.create({ ...other, handle: SECRET }), 409, 'handle is taken')
  await assertMapped(
    t,
    Member.create({ ...other, teamId: 99 }),
    409,
    `${dialect === 'sqlite' ? 'The row' : 'teamId'} must refer to a row that exists`
  )
  await assertMapped(t, team.destroy(), 409, 'The row is still referred to by other rows')
  await (await Member.findByPk(member.id)).update({ pin: '1' })
  await assertMapped(t, member.update({ pin: '2' }), 409, 'The row was changed by someone else; read it again')
  if (dialect === 'postgres') {
    const Slot = await sequelize.define('Slot', { during: D.RANGE(D.INTEGER) }).sync()
    await sequelize.query(`ALTER TABLE ${Slot.tableName} ADD EXCLUDE USING gist (during WITH &&)`)
    await Slot.create({ during: [1, 5] })
    await assertMapped(t, Slot.create({ during: [2, 3] }), 409, 'during must not conflict with another row')
  }
})

await t.test('other errors come back unchanged', async (t) => {
  for (const error of [
    new Error('mine'),
    new AggregateError([new Error('mine')]),
    undefined,
    await sequelize.query('SELECT nonsense').catch((error) => error)
  ]) {
    t.equal(httpError(error), error)
  }
})
