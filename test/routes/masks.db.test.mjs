import { col, DataTypes as D, fn } from 'sequelize'
import t from 'tap'
import { serve, walk } from '../support/api.mjs'
import { bareDatabase, hook, idsOf, watched } from '../support/shelves.mjs'

const sequelize = await bareDatabase(t)
const attributes = () => ({
  name: D.STRING,
  phone: { type: D.STRING, field: 'phone_number' },
  isPrivate: D.BOOLEAN,
  role: D.ENUM('member', 'admin'),
  born: D.DATE,
  age: D.INTEGER,
  meta: D.JSON
})
const born = new Date('2000-01-02T03:04:05Z')
await sequelize.define('Person', attributes()).sync()
await sequelize.models.Person.bulkCreate([
  { name: 'Ann', phone: '555-3', isPrivate: false, born, age: 1, meta: { pin: 1 } },
  { name: 'Bob', phone: '555-2', isPrivate: true, born, age: 2, meta: { pin: 2 } },
  { name: 'Cy 555', phone: '555-1', isPrivate: true, born, age: null }
])

/** A new model of the one table, as what has been learnt of a model is kept. */
async function people({ toJSON, ...options }, resource = {}) {
  const Person = sequelize.define('Person', attributes(), options)
  if (toJSON) {
    Person.prototype.toJSON = function () {
      return toJSON({ ...this.get() }, this)
    }
  }
  const api = await serve(sequelize, { Person: resource })
  return { ...api, Person, status: async (url) => (await api.call('GET', url)).status }
}

const forEachRow = (change) => ({ hooks: { afterFind: (rows) => [rows].flat().forEach(change) } })

await t.test('a value that no row shows is neither filtered nor sorted by', async (t) => {
  const expression = [fn('substr', col('phone_number'), 1, 3), 'phone']
  const ways = [
    ['toJSON removes it', { toJSON: (values) => ({ ...values, phone: undefined }) }, undefined],
    ['toJSON changes it', { toJSON: (values) => ({ ...values, phone: values.phone.slice(0, 3) }) }, '555'],
    ['a scope adds an expression', { defaultScope: { attributes: { include: [expression] } } }, '555'],
    ['a scope lists an expression', { defaultScope: { attributes: ['id', 'name', expression] } }, '555']
  ]
  for (const [name, options, shown] of ways) {
    await t.test(name, async (t) => {
      const { get, call, status } = await people(options)
      t.equal((await get('/people/1')).phone, shown)
      t.equal((await call('PATCH', '/people/1', { name: 'Ann' })).body.phone, shown)
      t.equal(await status('/people?phone=555-3'), 400)
      t.equal(await status('/people?sort=phone'), 400)
    })
  }
})

await t.test('a value that some rows mask', async (t) => {
  const ways = {
    toJSON: { toJSON: (values) => (values.isPrivate ? { ...values, phone: '***' } : values) },
    'afterFind, by a setter': forEachRow((row) => row.isPrivate && (row.phone = '***')),
    'afterFind, by deleting it': forEachRow((row) => row.isPrivate && delete row.dataValues.phone),
    'afterFind, by other objects': {
      hooks: {
        afterFind: (rows) =>
          rows.forEach((row, index) => row.isPrivate && (rows[index] = { id: row.id, name: row.name }))
      }
    }
  }
  for (const [name, options] of Object.entries(ways)) {
    await t.test(name, async (t) => {
      const { get, ids, status } = await people(options, { search: ['name', 'phone'] })
      t.equal(await status('/people?sort=phone'), 400, 'a sort')
      t.strictSame(await ids('/people?phone.startsWith=555&fields=id'), [1], 'a filter')
      t.equal((await get('/people?phone=555-2&count=true')).total, 0, 'a total')
      t.equal((await get('/people?phone.startsWith=555&limit=1')).next, null, 'whether there is a next page')
      t.strictSame(await ids('/people?q=555'), [1, 3], 'a search, which another attribute may meet')
      t.strictSame(idsOf(await walk(get, '/people?sort=-name&limit=1')), [3, 2, 1], 'a sort by another attribute')
    })
  }
})

await t.test('a value that a hook keeps out of the query', async (t) => {
  const selections = {
    'by excluding it': () => ({ exclude: ['phone'] }),
    'by an expression': () => ['id', 'name', [fn('substr', col('phone_number'), 1, 3), 'phone']]
  }
  for (const [name, selection] of Object.entries(selections)) {
    await t.test(name, async (t) => {
      const { get, ids, status } = await people({
        hooks: { beforeFind: (options) => (options.attributes = selection()) }
      })
      t.equal(await status('/people?sort=phone'), 400, 'a sort')
      t.strictSame(await ids('/people?phone=555-2'), [], 'a filter')
      t.equal((await get('/people?phone=555-2&count=true')).total, 0, 'a total')
      t.strictSame(await ids('/people?name=Bob'), [2], 'a filter on another attribute')
    })
  }
})

await t.test('JSON that afterFind changes in place counts as masked', async (t) => {
  const { ids } = await people(forEachRow((row) => row.isPrivate && row.meta && delete row.meta.pin))
  t.strictSame(await ids('/people?meta.pin.in=1,2'), [1])
})

await t.test('a cursor does not show a key that toJSON masks', async (t) => {
  const Secret = sequelize.define('Secret', { code: { type: D.STRING, primaryKey: true }, name: D.STRING })
  Secret.prototype.toJSON = function () {
    return { code: '***', name: this.name }
  }
  await Secret.sync()
  await Secret.bulkCreate(['a', 'b'].map((name) => ({ code: `hunter-${name}`, name })))
  const { get } = await serve(sequelize, { Secret: {} })
  t.notMatch(Buffer.from((await get('/secrets?limit=1')).next, 'base64url').toString(), 'hunter')
  t.equal((await walk(get, '/secrets?limit=1')).length, 2)
})

await t.test('a value in another form is not masked', async (t) => {
  const withoutNulls = (values) => Object.fromEntries(Object.entries(values).filter(([, value]) => value !== null))
  const { ids } = await people({
    toJSON: (values) =>
      withoutNulls({ ...values, born: values.born?.toISOString(), age: values.age?.toFixed(1) ?? null })
  })
  t.strictSame(await ids(`/people?born=${born.toISOString()}&sort=-born`), [1, 2, 3], 'a date as text')
  t.strictSame(await ids('/people?age=2'), [2], 'a number as text')
  t.strictSame(await ids('/people?age.isNull=true'), [3], 'a null that is left out')
})

await t.test('a hook that changes nothing leaves the total to the database', async (t) => {
  const { get, Person } = await people({})
  hook(t, Person, 'afterFind', () => {})
  t.equal((await get('/people?isPrivate=true&count=true')).total, 2)
})

await t.test('a toJSON that cannot be tried leaves only the key to ask by, with a warning', async (t) => {
  const { status } = await people({ toJSON: (values, row) => ({ ...values, name: row.team.name }) })
  t.equal(await status('/people?phone=555-2'), 400)
  t.match((await watched(sequelize, { Person: {} })).warnings, [{ msg: /toJSON fails on a row/ }])
})

await t.test('isNull=true cannot tell a masked null from a stored one', async (t) => {
  const ways = {
    toJSON: { toJSON: (values) => (values.name === 'Bob' ? { ...values, age: null } : values) },
    afterFind: forEachRow((row) => row.isPrivate && (row.age = null))
  }
  for (const [name, options] of Object.entries(ways)) {
    await t.test(name, async (t) => {
      const { status, ids } = await people(options)
      t.equal(await status('/people?age.isNull=true'), 400)
      t.strictSame(await ids('/people?meta.isNull=true'), [3])
    })
  }
})

await t.test('isNull=false', async (t) => {
  const starred = {
    toJSON: { toJSON: (values) => (values.name === 'Bob' ? { ...values, phone: '***' } : values) },
    afterFind: forEachRow((row) => (row.phone = '***'))
  }
  for (const [name, options] of Object.entries(starred)) {
    await t.test(`is refused where ${name} shows another value, whichever rows are asked for`, async (t) => {
      t.equal(await (await people(options)).status('/people?id=99&phone.isNull=false'), 400)
    })
  }
  await t.test('leaves out the rows that show null', async (t) => {
    const { ids } = await people(forEachRow((row) => row.isPrivate && (row.phone = null)))
    t.strictSame(await ids('/people?phone.isNull=false'), [1])
  })
  await t.test('finds the rows that show another value where the filter is declared', async (t) => {
    const { ids } = await people(starred.afterFind, { filterable: ['phone'], sortable: [] })
    t.strictSame(await ids('/people?phone.isNull=false'), [1, 2, 3])
  })
})

await t.test('total leaves out a dropped row that comes after the first batch', async (t) => {
  const afterFind = (rows) => rows.splice(0, rows.length, ...rows.filter(({ id }) => id !== 700))
  const Line = sequelize.define('Line', { text: D.STRING }, { hooks: { afterFind } })
  await Line.sync()
  await Line.bulkCreate(Array.from({ length: 800 }, () => ({ text: 'a' })))
  const { get } = await serve(sequelize, { Line: {} })
  t.equal((await get('/lines?count=true')).total, 799)
})
