import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { dialect } from '../support/database.mjs'
import { bareDatabase, hook, idsOf } from '../support/shelves.mjs'
import { isSeven, onlyOnSix } from '../support/versions.mjs'

const isMariaDb = ['mariadb', 'mysql'].includes(dialect)

await t.test('keys that are text', async (t) => {
  const sequelize = await bareDatabase(t)
  // CITEXT needs an extension on PostgreSQL, where the keys here are then spelt alike.
  const ignoresCase = dialect !== 'postgres'
  const type = dialect === 'sqlite' ? D.CITEXT : D.STRING(20)
  const spelt = (code) => (ignoresCase ? code : code.toLowerCase())
  const Country = sequelize.define('Country', { code: { type, primaryKey: true } })
  const City = sequelize.define(
    'City',
    { code: type, other: type, ownerId: D.STRING },
    { indexes: [{ fields: ['code'] }] }
  )
  const Owner = sequelize.define('Owner', {})
  const Visit = sequelize.define('Visit', { code: type, ownerId: D.INTEGER })
  const loose = { constraints: false }
  Country.hasMany(City, { ...loose, as: 'indexed', foreignKey: 'code' })
  Country.hasMany(City, { ...loose, as: 'unindexed', foreignKey: 'other' })
  Country.belongsToMany(Owner, { ...loose, as: 'visitors', through: Visit, foreignKey: 'code', otherKey: 'ownerId' })
  City.belongsTo(Country, { ...loose, as: 'country', foreignKey: 'code' })
  Owner.hasMany(City, { ...loose, as: 'cities', foreignKey: 'ownerId' })
  await sequelize.sync()
  await Country.bulkCreate([{ code: 'de' }, { code: 'fr' }])
  await City.bulkCreate(
    ['DE', 'de', 'Fr', 'De'].map(spelt).map((code, index) => ({ code, other: code, ownerId: index === 0 ? '1' : '1a' }))
  )
  await Owner.bulkCreate([{ id: 1 }, { id: 2 }])
  await Visit.bulkCreate([
    { code: spelt('DE'), ownerId: 1 },
    { code: spelt('FR'), ownerId: 1 },
    { code: 'fr', ownerId: 2 }
  ])
  const resources = {
    Country: { embed: ['indexed', 'unindexed', 'visitors'] },
    City: { embed: ['country'] },
    Owner: { embed: ['cities'] }
  }
  const { get } = await serve(sequelize, resources, { embedLimit: 2 })
  const embedded = async (path, alias) => (await get(`/${path}?embed=${alias}`)).data?.map((row) => idsOf(row[alias]))

  for (const alias of ['indexed', 'unindexed']) {
    await t.test(`match as the database compares them, ${alias}`, async (t) => {
      t.strictSame(await embedded('countries', alias), [[1, 2], [3]])
      t.strictSame((await get(`/countries/de?embed=${alias}`))._truncated, [alias])
    })
  }
  await t.test('match so in a join row', async (t) => {
    t.strictSame(await embedded('countries', 'visitors'), [[1], [1, 2]])
  })
  await t.test('match so for a belongsTo', async (t) => {
    const { data } = await get('/cities?embed=country')
    t.strictSame(
      data.map(({ country }) => country.code),
      ['de', 'de', 'fr', 'de']
    )
  })
  await t.test('match a number by its text', async (t) => {
    t.strictSame(await embedded('owners', 'cities'), [[1], []])
  })
})

await t.test('the cost of an embed', async (t) => {
  const [PARENTS, EACH, LIMIT] = [4, 2500, 5]
  const queries = []
  const sequelize = await bareDatabase(t, {
    pool: { max: 1 },
    logging: (text) => queries.push(text.replace(/^.*?: /, ''))
  })
  const Parent = sequelize.define('Parent', {})
  const Child = sequelize.define('Child', { name: D.STRING })
  const Toy = sequelize.define('Toy', {}, { indexes: [{ fields: ['childId'] }] })
  const Friendship = sequelize.define('Friendship', {})
  Parent.hasMany(Child, { as: 'children', foreignKey: 'parentId', constraints: false })
  Parent.hasOne(Child, { as: 'eldest', foreignKey: 'parentId', constraints: false })
  Parent.belongsToMany(Child, { as: 'friends', through: Friendship, foreignKey: 'parentId', otherKey: 'childId' })
  Child.hasMany(Toy, { as: 'toys', foreignKey: 'childId' })
  await sequelize.sync()
  // As a migration would make it: the model does not know of it.
  await sequelize.getQueryInterface().addIndex(Child.tableName, ['parentId', 'id'])
  // Sequelize 7 puts the columns of a join table's key in the other order.
  if (isSeven) await sequelize.getQueryInterface().addIndex(Friendship.tableName, ['parentId', 'childId'])
  await Parent.bulkCreate(Array.from({ length: PARENTS }, (_, index) => ({ id: index + 1 })))
  const children = Array.from({ length: PARENTS * EACH }, (_, index) => ({
    id: index + 1,
    parentId: Math.floor(index / EACH) + 1
  }))
  const insert = (Model, rows) => sequelize.getQueryInterface().bulkInsert(Model.tableName, rows)
  await insert(Child, children)
  await insert(
    Friendship,
    children.map(({ id, parentId }) => ({ parentId, childId: id }))
  )
  await insert(
    Toy,
    children.flatMap(({ id }) => (id % EACH < 9 ? [{ childId: id }, { childId: id }] : { childId: id }))
  )
  for (const { tableName } of [Child, Friendship, Toy]) {
    await sequelize.query(`ANALYZE ${isMariaDb ? 'TABLE' : ''} ${tableName}`, { type: 'SELECT' })
  }
  const resources = { Parent: { embed: ['children', 'eldest', 'friends'] } }
  const { get } = await serve(sequelize, resources, { embedLimit: LIMIT })

  const select = (text) => sequelize.query(text, { type: 'SELECT', logging: false })
  const rowsIn = (node) =>
    (node['Relation Name'] ? (node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0)) * node['Actual Loops'] : 0) +
    (node.Plans ?? []).reduce((sum, inner) => sum + rowsIn(inner), 0)
  async function readsSoFar() {
    const counters = await select("SHOW SESSION STATUS LIKE 'Handler_read%'")
    return counters.reduce((sum, { Value }) => sum + Number(Value), 0)
  }
  /** SQLite does not count. Its plan tells whether it scans a large table, or sorts all of a parent's rows. */
  async function rowsReadBy(text) {
    if (dialect === 'postgres') {
      return rowsIn((await select(`EXPLAIN (ANALYZE, FORMAT JSON) ${text}`))[0]['QUERY PLAN'][0].Plan)
    }
    if (dialect === 'sqlite') {
      const steps = await select(`EXPLAIN QUERY PLAN ${text}`)
      const isWhole = ({ detail, parent }) =>
        /^SCAN (Child|Friendship)/.test(detail) || (parent > 0 && /TEMP B-TREE/.test(detail))
      return steps.some(isWhole) ? EACH : 0
    }
    const before = await readsSoFar()
    await select(text)
    return (await readsSoFar()) - before
  }

  async function testCost(t, alias) {
    queries.length = 0
    const { data } = await get(`/parents?embed=${alias}`)
    const first = Array.from({ length: alias === 'eldest' ? 1 : LIMIT }, (_, index) => EACH + index + 1)
    t.strictSame(idsOf([data[1][alias]].flat()), first)
    let read = 0
    for (const text of queries.filter((text) => /^SELECT .*fss_test_child/.test(text))) read += await rowsReadBy(text)
    t.ok(read < EACH / 2, `${alias} reads ${read} rows`)
  }

  const includes = {
    'no include': undefined,
    'a to-many include': ['toys'],
    'a required include': [{ association: 'toys', required: true }],
    'a separate include': [{ association: 'toys', separate: true }]
  }
  for (const [name, include] of Object.entries(includes)) {
    await t.test(`is far below the rows of one parent, with ${name}`, async (t) => {
      if (include) {
        hook(t, Child, 'beforeFind', (options) => (options.include = [...(options.include ?? []), ...include]))
      }
      for (const alias of resources.Parent.embed) await testCost(t, alias)
    })
  }

  if (dialect === 'postgres') {
    await t.test('a hash index, which has no order, gets one pass', onlyOnSix('tells no kind of index'), async (t) => {
      const Pet = sequelize.define('Pet', {}, { indexes: [{ fields: ['parentId'], using: 'hash' }] })
      Parent.hasMany(Pet, { as: 'pets', foreignKey: 'parentId' })
      await Pet.sync()
      await insert(Pet, children.slice(0, 1000))
      await (await serve(sequelize, { Parent: { embed: ['pets'] } })).get('/parents?embed=pets')
      t.ok((await rowsReadBy(queries.at(-1))) <= 1000)
    })
  }

  await t.test('an embed works where the database will not list its indexes', async (t) => {
    hook(t, sequelize, 'beforeQuery', ({ type }) => {
      if (type === 'SHOWINDEXES') throw new Error('not allowed')
    })
    const { get } = await serve(sequelize, resources, { embedLimit: 1 })
    t.strictSame(idsOf((await get('/parents/2?embed=children')).children), [EACH + 1])
  })
})
