// The tests of a group run in order on one set of rows.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { notes, serve, testStatuses } from '../support/api.mjs'
import { database, dialect } from '../support/database.mjs'

await t.test('under rules', async (t) => {
  const { sequelize, NoteTag } = await notes(t)
  const { call } = await serve(sequelize, {
    Note: { embed: ['tags'], scope: () => ({ ownerId: 1 }) },
    Tag: {
      embed: ['notes'],
      scope: ({ headers }, operation) => (headers['x-hide']?.includes(operation) ? { id: [2, 3] } : {})
    },
    NoteTag: {
      operations: [],
      authorize: ({ headers }, operation) => headers['x-not'] !== operation,
      scope: ({ headers }, operation) => (headers['x-light'] === operation ? { weight: 1 } : {}),
      set: ({ headers }) => (headers['x-bare'] ? {} : { weight: 1 })
    }
  })
  const links = async (noteId = 1) => {
    const rows = await NoteTag.findAll({ where: { noteId }, order: ['tagId'] })
    return rows.map(({ tagId, weight }) => `${tagId}:${weight}`)
  }
  const url = '/notes/1/tags'

  await testStatuses(t, call, [
    ['an object', 400, 'PUT', url, {}],
    ['a null', 400, 'PUT', url, [null]],
    ['a key of another type', 400, 'PUT', url, ['x']],
    ['too many keys', 400, 'PUT', url, Array(1001).fill(1)],
    ['a join row that needs a value', 400, 'PUT', url, [3], { 'x-bare': '1' }],
    ['a missing target', 404, 'PUT', url, [3, 9]],
    ['a hidden target', 404, 'PUT', url, [1], { 'x-hide': 'read' }],
    ['a hidden source', 404, 'PUT', '/notes/4/tags', []],
    ['a new link without create', 403, 'PUT', url, [3], { 'x-not': 'create' }],
    ['one less without delete', 403, 'PUT', url, [1], { 'x-not': 'delete' }],
    ['one less outside the scope of delete', 403, 'PUT', url, [1], { 'x-light': 'delete' }],
    ['the same links without delete', 204, 'PUT', url, [2, 1], { 'x-not': 'delete' }]
  ])
  await t.test('none of those changed a link', async (t) => t.strictSame(await links(), ['1:11', '2:12']))

  const steps = [
    ['hidden join rows stay', [], { 'x-light': 'list' }, ['1:11', '2:12']],
    [
      'a link to a hidden target stays, and a repeated key counts once',
      [3, '3'],
      { 'x-hide': 'list' },
      ['1:11', '3:1']
    ],
    ['a kept link keeps its values, and a removed one can come back', [1, 2], {}, ['1:11', '2:1']]
  ]
  for (const [name, keys, headers, expected] of steps) {
    await t.test(name, async (t) => {
      t.equal((await call('PUT', url, keys, headers)).status, 204)
      t.strictSame(await links(), expected)
    })
  }
  await t.test("from the other side, another owner's link stays", async (t) => {
    await call('PUT', '/tags/1/notes', [])
    t.strictSame([await links(), await links(4)], [['2:1'], ['1:41']])
  })
})

await t.test('other keys', async (t) => {
  const sequelize = await database(t, { define: { timestamps: false } })
  const unique = () => ({ type: D.STRING, unique: true })
  const Box = sequelize.define('Box', { code: unique() })
  const Word = sequelize.define('Word', { slug: unique() })
  const Cell = sequelize.define('Cell', {
    x: { type: D.INTEGER, primaryKey: true },
    y: { type: D.INTEGER, primaryKey: true },
    code: unique()
  })
  const BoxWord = sequelize.define('BoxWord', { kind: D.STRING })
  const BoxCell = sequelize.define('BoxCell', {})
  Box.belongsToMany(Word, { as: 'words', through: { model: BoxWord, scope: { kind: 'box' } } })
  Box.belongsToMany(Cell, { as: 'cells', through: BoxCell, sourceKey: 'code', targetKey: 'code' })
  await sequelize.sync()
  await Box.bulkCreate([{ code: 'a' }, { code: null }])
  await Word.bulkCreate(Array.from({ length: 1001 }, (_, index) => ({ slug: `w${index + 1}` })))
  await Cell.bulkCreate([
    { x: 1, y: 2, code: 'c' },
    { x: 1, y: 3, code: null }
  ])
  const { call, get } = await serve(sequelize, { Box: { embed: ['words', 'cells'] }, Word: { key: 'slug' } })

  await t.test("a target is named by its resource's key, and the link gets the association's scope", async (t) => {
    await call('PUT', '/boxes/1/words', ['w2'])
    t.strictSame(await BoxWord.findAll({ raw: true }), [{ kind: 'box', BoxId: 1, WordId: 2 }])
  })
  await t.test('a composite key is an object', async (t) => {
    await call('PUT', '/boxes/1/cells', [{ x: 1, y: 2 }])
    t.hasStrict((await get('/boxes/1/cells')).data, [{ code: 'c' }])
  })
  await BoxWord.bulkCreate(Array.from({ length: 1001 }, (_, index) => ({ kind: 'box', BoxId: 2, WordId: index + 1 })))
  await testStatuses(t, call, [
    ['a number for a text key', 404, 'PUT', '/boxes/1/words', [0]],
    [
      'another case, by the collation',
      ['postgres', 'sqlite'].includes(dialect) ? 404 : 204,
      'PUT',
      '/boxes/1/words',
      ['W2']
    ],
    ['a part of a composite key', 400, 'PUT', '/boxes/1/cells', [{ x: 1 }]],
    ['a number for a composite key', 400, 'PUT', '/boxes/1/cells', [1]],
    ['a target whose key is null', 409, 'PUT', '/boxes/1/cells', [{ x: 1, y: 3 }]],
    ['one link to a target whose key is null', 409, 'PUT', '/boxes/1/cells/1/3'],
    ['a source whose key is null', 409, 'PUT', '/boxes/2/cells', [{ x: 1, y: 2 }]],
    ['more links than can be replaced', 400, 'PUT', '/boxes/2/words', []]
  ])
})

await t.test("another user's link to the same pair does not stand in for the client's own", async (t) => {
  const sequelize = await database(t)
  const [Film, Tag] = ['Film', 'Tag'].map((name) => sequelize.define(name, {}))
  const id = { type: D.INTEGER, primaryKey: true, autoIncrement: true }
  const Vote = sequelize.define('Vote', { id, userId: D.INTEGER })
  Film.belongsToMany(Tag, { as: 'tags', through: { model: Vote, unique: false } })
  await sequelize.sync()
  await Film.create()
  await Tag.create()
  const own = ({ headers }) => ({ userId: Number(headers['x-user']) })
  const { call } = await serve(sequelize, { Film: { embed: ['tags'] }, Vote: { operations: [], scope: own, set: own } })
  for (const user of ['1', '2', '2']) await call('PUT', '/films/1/tags', [1], { 'x-user': user })
  const votes = await Vote.findAll({ order: ['id'] })
  t.strictSame(
    votes.map(({ userId }) => userId),
    [1, 2]
  )
})
