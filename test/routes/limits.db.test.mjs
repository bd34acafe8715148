import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database } from '../support/database.mjs'

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))
const dayOf = (index) => new Date(Date.UTC(2030, 0, 1 + index)).toISOString().slice(0, 10)

async function tree(t, attributes = {}) {
  const sequelize = await database(t, { define: { timestamps: false } })
  const Node = sequelize.define('Node', { name: D.STRING, ...attributes })
  Node.belongsTo(Node, { as: 'up', foreignKey: 'upId', constraints: false })
  Node.hasMany(Node, { as: 'down', foreignKey: 'upId', constraints: false })
  return { sequelize, Node }
}

await t.test('the deepest filters run, in a group and with a total', async (t) => {
  const { sequelize, Node } = await tree(t, { meta: D.JSON })
  Node.hasOne(Node, { as: 'first', foreignKey: 'upId', constraints: false })
  await sequelize.sync()
  await Node.create({ upId: 1, name: 'a', meta: { a: ['x'] } })
  const { get } = await serve(sequelize, { Node: { embed: ['first', 'down'], scope: () => ({ name: 'a' }) } })
  for (const filter of ['first.first.first.meta.a.0=x', 'first.first.down._count=1']) {
    t.equal((await get(`/nodes?count=true&or.0.id=0&or.1.${filter}`)).total, 1)
  }
})

await t.test('a request may have 50 embeds and counts, and no more', async (t) => {
  const { sequelize, Node } = await tree(t)
  const embed = times(7, (index) => `list${index}`)
  for (const as of embed) Node.hasMany(Node, { as, foreignKey: 'upId', constraints: false })
  await sequelize.sync()
  const { call, get } = await serve(sequelize, { Node: { embed } })
  const paths = embed.slice(1).flatMap((first) => embed.map((second) => `${first}.${second}`))
  const url = `/nodes?embed=${paths},list0.list0`
  t.equal((await call('GET', url)).status, 200)
  for (const more of [',list0.list1', '&fields=list0._count']) {
    t.equal((await get(url + more)).message, 'querystring must have at most 50 embeds and counts')
  }
})

await t.test('a query may go up to each limit, and no further', async (t) => {
  const { sequelize, Node } = await tree(t, { meta: D.JSON, at: D.DATE, from: D.DATE, to: D.DATE })
  await sequelize.sync()
  await Node.create({ upId: 1 })
  const { call } = await serve(sequelize, { Node: { embed: ['up', 'down'], search: ['name'] } })
  const sortKeys = ['up.id', 'up.name', 'up.at', 'up.up.id', 'up.up.name', 'up.up.at']

  const limits = [
    ['aliases in a filter', 3, (count) => `${'up.'.repeat(count)}id=1`],
    ['aliases in a sort', 3, (count) => `sort=${'up.'.repeat(count)}id`],
    ['aliases in an embed', 3, (count) => `embed=${times(count, () => 'down').join('.')}`],
    ['filters into JSON', 100, (count) => times(count, (index) => `meta.k${index}=1`).join('&')],
    ['groups', 20, (count) => times(count, (index) => `or.${index}.id=1`).join('&')],
    ['aliases in all', 20, (count) => ['up.id=1', ...times(count - 1, (index) => `or.${index}.down.id=1`)].join('&')],
    [
      'counts in filters',
      20,
      (count) => ['down._count=1', ...times(count - 1, (index) => `or.${index}.down._count=1`)].join('&')
    ],
    ['keys into JSON', 8, (count) => `meta${'.a'.repeat(count)}=1`],
    ['values of a list', 1000, (count) => `down.id.in=${times(count, (index) => index)}`],
    ['days in a list', 100, (count) => `up.at.notIn=${times(count, dayOf)}`],
    [
      'days in several lists, three aliases away',
      100,
      (count) => ['at', 'from', 'to'].map((name) => `up.up.up.${name}.notIn=${times(count, dayOf)}`).join('&')
    ],
    [
      'values in the lists of all groups',
      2000,
      (count) =>
        [700, 700, count - 1400].map((size, group) => `or.${group}.down.id.in=${times(size, () => 1)}`).join('&')
    ],
    [
      'days in the lists of all groups',
      300,
      (count) => [80, 80, 80, count - 240].map((size, group) => `or.${group}.at.in=${times(size, dayOf)}`).join('&')
    ],
    ['characters of a search', 1000, (count) => `q=${'a'.repeat(count)}`],
    ['sort keys through aliases', 5, (count) => `sort=${sortKeys.slice(0, count)}`],
    ['rows of an embed', 100, (count) => `embed=down&down.limit=${count}`]
  ]
  for (const [name, most, queryOf] of limits) {
    await t.test(`${name}: ${most}`, async (t) => {
      t.equal((await call('GET', `/nodes?${queryOf(most)}`)).status, 200)
      t.match((await call('GET', `/nodes?${queryOf(most + 1)}`)).body, { statusCode: 400, message: ` ${most}` })
    })
  }
})

await t.test('a response embeds at most 25,000 rows', async (t) => {
  const { sequelize, Node } = await tree(t)
  await sequelize.sync()
  await Node.bulkCreate(times(100, () => ({ upId: 1 })))
  const { call } = await serve(sequelize, { Node: { embed: ['up', 'down'] } })
  const url = '/nodes?embed=up.down.up&fields=id,up.id,up.down.id,up.down.up.id&limit=100'
  t.equal((await call('GET', url)).status, 200)
  t.match((await call('GET', `${url}&embed=up.up.down`)).body, { statusCode: 400, message: 'more than 25000 rows' })
})

await t.test('a filter through a model that drops rows lists only so many of them', async (t) => {
  const { sequelize, Node } = await tree(t)
  const key = { type: D.INTEGER, primaryKey: true }
  const Part = sequelize.define('Part', { nodeId: { ...key }, position: { ...key } })
  Node.hasMany(Part, { as: 'parts', foreignKey: 'nodeId' })
  await sequelize.sync()
  await Node.bulkCreate([{ upId: 1 }, { upId: 2 }])
  await Part.bulkCreate(times(502, (position) => ({ nodeId: 1, position })))
  Part.afterFind((rows) => {
    if (rows[0]?.position === 0) rows.shift()
  })
  const { get, ids } = await serve(sequelize, { Node: { embed: ['up', 'parts'] } })

  await t.test('500 with a composite key', async (t) => {
    t.strictSame(await ids('/nodes?parts.position.lte=500'), [1])
  })

  await t.test('as many three aliases away', async (t) => {
    t.strictSame(await ids('/nodes?up.up.parts.position.lte=500'), [1])
  })

  await t.test('several groups share them', async (t) => {
    const url = '/nodes?or.0.parts.position.lte=300&or.1.parts.position.lte='
    t.strictSame(await ids(`${url}200`), [1])
    t.match(await get(`${url}201`), { statusCode: 400, message: 'at most 200 rows' })
  })

  await t.test('one more is refused', async (t) => {
    t.match(await get('/nodes?parts.position.gte=0'), { statusCode: 400, message: 'at most 500 rows' })
  })
})

await t.test('a long run of dropped rows', async (t) => {
  const { sequelize, Node } = await tree(t)
  await sequelize.sync()
  const rows = [{ name: 'first', upId: null }, ...times(10_500, () => ({ upId: 1 })), { name: 'last', upId: 1 }]
  await sequelize.getQueryInterface().bulkInsert(Node.getTableName(), rows)
  Node.afterFind((rows) => {
    rows.splice(0, rows.length, ...rows.filter(({ name }) => name !== null))
  })
  const { get } = await serve(sequelize, { Node: { embed: ['down'] } })

  await t.test('a page ends short, and the next goes on from there', async (t) => {
    const first = await get('/nodes?fields=name')
    const second = await get(`/nodes?fields=name&cursor=${first.next}`)
    t.strictSame([first.data, second.data], [[{ name: 'first' }], [{ name: 'last' }]])
  })

  await t.test('an embed ends short, and says so', async (t) => {
    t.strictSame(await get('/nodes/1?fields=id&embed=down'), { id: 1, down: [], _truncated: ['down'] })
  })
})
