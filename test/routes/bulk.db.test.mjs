// The tests of a group run in order on one set of rows.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { notes, serve, testStatuses } from '../support/api.mjs'
import { database } from '../support/database.mjs'
import { onlyOnSix } from '../support/versions.mjs'

const operations = ['list', 'updateMany', 'deleteMany']

await t.test('within a scope', async (t) => {
  const { sequelize, Note } = await notes(t)
  Note.beforeUpdate(({ id, text }) => {
    if (id === 3 && text === 'refused') throw Object.assign(new Error('no'), { statusCode: 422 })
  })
  const { call, ids } = await serve(sequelize, {
    Tag: { scope: () => ({ label: 'two' }) },
    Note: {
      operations,
      embed: ['tags'],
      search: ['text'],
      authorize: ({ headers }, operation) => headers['x-not'] !== operation,
      scope: () => ({ ownerId: 1 })
    }
  })
  await testStatuses(t, call, [
    ['no filter', 400, 'DELETE', '/notes'],
    ['an empty search', 400, 'DELETE', '/notes?q='],
    ['a limit', 400, 'DELETE', '/notes?id.gt=0&limit=1'],
    ['a misspelt filter', 400, 'DELETE', '/notes?star=1'],
    ['a value that a validator refuses', 400, 'PATCH', '/notes?id.gt=0', { stars: 9 }],
    ['without update', 403, 'PATCH', '/notes?id=1', {}, { 'x-not': 'update' }],
    ['without delete', 403, 'DELETE', '/notes?id=1', undefined, { 'x-not': 'delete' }],
    ['a change that leaves the scope', 403, 'PATCH', '/notes?id.gt=0', { ownerId: 2 }]
  ])
  await t.test('a hook that refuses the last row undoes all', async (t) => {
    t.equal((await call('PATCH', '/notes?id.gt=0', { text: 'refused' })).status, 422)
    t.equal(await Note.count({ where: { text: 'refused' } }), 0)
  })
  await t.test('only rows in the scope are changed and counted', async (t) => {
    t.strictSame((await call('PATCH', '/notes?id.gt=1', { stars: 5 })).body, { count: 2 })
    t.equal(await Note.count({ where: { stars: 5 } }), 2)
  })
  await t.test('a filter does not see a hidden related row', async (t) => {
    t.strictSame((await call('DELETE', '/notes?tags.label=one')).body, { count: 0 })
  })
  await t.test('a delete through a relation is soft', async (t) => {
    t.strictSame((await call('DELETE', '/notes?tags.label=two')).body, { count: 1 })
    t.strictSame([await ids('/notes'), await Note.count({ paranoid: false })], [[2, 3], 6])
  })
})

await t.test('more than 1,000 rows', async (t) => {
  const sequelize = await database(t)
  const [Plain, Masked] = ['Plain', 'Masked'].map((name) =>
    sequelize.define(name, { pay: D.INTEGER, mark: D.STRING }, { timestamps: false })
  )
  Masked.afterFind((rows) => {
    for (const [index, row] of rows.entries()) if (row.id > 2) rows[index] = { ...row.get(), pay: null }
  })
  await sequelize.sync()
  for (const model of [Plain, Masked]) await model.bulkCreate(Array.from({ length: 1003 }, () => ({ pay: 7 })))
  const { call } = await serve(sequelize, { Plain: { operations }, Masked: { operations, path: '/masked' } })

  await testStatuses(t, call, [
    ['are refused', 400, 'DELETE', '/plains?pay=7'],
    ['are refused where a hook shows them', 400, 'DELETE', '/masked?id.gt=0']
  ])
  await t.test('do not count where they match by a masked value', async (t) => {
    t.strictSame((await call('PATCH', '/masked?pay=7', { mark: 'x' })).body, { count: 2 })
    t.equal(await Masked.count({ where: { mark: 'x' } }), 2)
  })
  await t.test('nor do a few such rows', async (t) => {
    t.strictSame((await call('DELETE', '/masked?pay=7&id.lt=9')).body, { count: 2 })
  })
})

await t.test('a tree with versions', async (t) => {
  const sequelize = await database(t)
  const Node = sequelize.define('Node', { meta: D.JSON }, { version: true })
  Node.hasMany(Node, { as: 'children', foreignKey: 'parentId', onDelete: 'CASCADE', hooks: true })
  const destroyed = []
  Node.beforeUpdate((row) => row.meta.seen.push(row.id))
  Node.afterDestroy(({ id }) => destroyed.push(id))
  await sequelize.sync()
  await Node.bulkCreate([{ parentId: null }, { parentId: 1 }])
  const { call, get } = await serve(sequelize, { Node: { operations } })

  await t.test('each row gets a value of its own, and a new version', async (t) => {
    await call('PATCH', '/nodes?id.gt=0', { meta: { seen: [] } })
    const rows = (await get('/nodes')).data.map(({ meta, version }) => [meta.seen, version])
    t.strictSame(rows, [
      [[1], 1],
      [[2], 1]
    ])
  })
  await t.test('a row that a cascade took is not deleted again', onlyOnSix('runs no hooks in a cascade'), async (t) => {
    t.strictSame((await call('DELETE', '/nodes?id.gt=0')).body, { count: 2 })
    t.strictSame(destroyed, [2, 1])
  })
})
