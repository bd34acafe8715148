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

for (const [name, type, id] of [
  ['a UUID', D.UUID, 'a0000000-0000-4000-8000-000000000001'],
  ['an INTEGER', D.INTEGER, 7],
  ['a BIGINT', D.BIGINT, '9223372036854775807']
]) {
  await t.test(`a text key that points at ${name}, and in some rows holds none`, async (t) => {
    const sequelize = await database(t, { define: { timestamps: false } })
    const Site = sequelize.define('Site', { id: { type, primaryKey: true }, name: D.STRING })
    const Pass = sequelize.define('Pass', { holderId: D.STRING })
    Pass.belongsTo(Site, { as: 'site', foreignKey: 'holderId', constraints: false })
    Site.hasMany(Pass, { as: 'passes', foreignKey: 'holderId', constraints: false })
    await sequelize.sync()
    await Site.create({ id, name: 'a' })
    const holders = ['other', String(id), '9999999999999999999', '99999999999', '', null]
    await Pass.bulkCreate(holders.map((holderId) => ({ holderId })))
    const { call, get, ids } = await serve(sequelize, { Site: { embed: ['passes'] }, Pass: { embed: ['site'] } })

    await t.test('an embed has a target where there is one', async (t) => {
      const { data } = await get('/passes?embed=site')
      t.strictSame(
        data.map(({ site }) => site?.name ?? null),
        [null, 'a', null, null, null, null]
      )
    })

    await t.test('the nested route finds none', async (t) => {
      t.equal((await call('GET', '/passes/1/site')).status, 404)
    })

    await t.test('a filter goes through it', async (t) => {
      t.strictSame(await ids('/passes?site.name=a'), [2])
    })

    await t.test('a sort goes through it', async (t) => {
      t.strictSame(await ids(`/passes?sort=${dialect === 'postgres' ? '' : '-'}site.name`), [2, 1, 3, 4, 5, 6])
    })

    await t.test('so do a filter and an embed the other way', async (t) => {
      t.strictSame((await get('/sites?passes.id=2&embed=passes&fields=passes.id')).data[0].passes, [{ id: 2 }])
    })
  })
}
