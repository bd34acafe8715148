// Values that Sequelize 7, left to itself, would refuse or change in a condition.
import { DataTypes as D, literal } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database, dialect } from '../support/database.mjs'

const ON_POSTGRES = { skip: dialect !== 'postgres' && 'needs PostgreSQL' }
const UNVERSIONED = '00000000-0000-0000-0000-000000000001'

for (const [name, type, value, options] of [
  ['a REAL that no double equals', D.REAL, '0.1'],
  ['a large DOUBLE', D.DOUBLE, '1e30'],
  ['a UUID of no version', D.UUID, UNVERSIONED],
  ['an INET with a prefix', D.INET, '10.0.0.1/8'],
  ['an instant before 1970', D.DATE, '1969-06-01T00:00:00.123Z', { timezone: 'UTC' }]
]) {
  await t.test(`${name} finds its row`, ON_POSTGRES, async (t) => {
    const sequelize = await database(t, options)
    const Row = await sequelize.define('Row', { v: type }, { timestamps: false }).sync()
    await Row.create({ v: literal(`'${value}'`) })
    const { ids } = await serve(sequelize, { Row: {} })
    t.strictSame(await ids(`/rows?v=${value}`), [1])
    t.strictSame(await ids(`/rows?v.in=${value},${value}`), [1])
    t.strictSame(await ids(`/rows?v.ne=${value}`), [])
  })
}

await t.test('a row whose key is a UUID of no version is read and embedded', ON_POSTGRES, async (t) => {
  const sequelize = await database(t, { define: { timestamps: false } })
  const Owner = sequelize.define('Owner', { id: { type: D.UUID, primaryKey: true } })
  const Pet = sequelize.define('Pet', {})
  Pet.belongsTo(Owner, { as: 'owner', foreignKey: 'ownerId' })
  await sequelize.sync()
  await sequelize.query(`INSERT INTO ${Owner.tableName} VALUES ('${UNVERSIONED}')`)
  await Pet.create({ ownerId: literal(`'${UNVERSIONED}'`) })
  const { call, get } = await serve(sequelize, { Owner: {}, Pet: { embed: ['owner'] } })
  t.strictSame((await get('/pets/1?embed=owner')).owner, { id: UNVERSIONED })
  t.strictSame(await get(`/owners/${UNVERSIONED}`), { id: UNVERSIONED })
  t.equal((await call('GET', `/owners/${UNVERSIONED.replace(/1$/, '2')}`)).status, 404)
})
