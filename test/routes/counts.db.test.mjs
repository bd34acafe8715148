// `alias._count` in `fields`, filters and sorts: the number of rows that the nested list would give.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { ALL, defineNotes, notes, serve, testStatuses, walk } from '../support/api.mjs'
import { offline } from '../support/app.mjs'
import { database } from '../support/database.mjs'

const countsIn = ({ data }, alias) => data.map(({ _count }) => _count[alias])

await t.test('counts', async (t) => {
  const { sequelize, Note } = await notes(t)
  await Note.destroy({ where: { id: 2 } })
  const { app, call, get, ids } = await serve(sequelize, {
    ...ALL,
    Tag: { embed: ['notes'], operations: ['list', 'deleteMany'] }
  })

  await t.test('are sent beside the fields, without softly deleted rows', async (t) => {
    t.strictSame((await get('/users?fields=id,notes._count')).data, [
      { id: 1, _count: { notes: 2 } },
      { id: 2, _count: { notes: 3 } }
    ])
  })
  await t.test('leave a row whole where no other field is named', async (t) => {
    t.strictSame(await get('/users/1?fields=notes._count'), { id: 1, email: 'a@example.com', _count: { notes: 2 } })
  })
  await t.test('are sent in embeds, and count past their limit', async (t) => {
    const user = await get('/users/1?embed=notes&notes.limit=1&fields=id,notes._count,notes.id,notes.tags._count')
    t.strictSame(user, { id: 1, notes: [{ id: 1, _count: { tags: 2 } }], _truncated: ['notes'], _count: { notes: 2 } })
  })
  await t.test('are sent in a nested list', async (t) => {
    t.strictSame(countsIn(await get('/notes/1/tags?fields=notes._count'), 'notes'), [2, 1])
  })
  for (const [query, expected] of [
    ['tags._count=0', [3, 5, 6]],
    ['tags._count.gte=1&tags.label=two', [1]],
    ['or.0.tags._count=1&or.1.id=3', [3, 4]],
    ['owner.notes._count.gt=2', [4, 5, 6]],
    ['sort=-tags._count', [1, 4, 3, 5, 6]],
    ['sort=-owner.notes._count,-id', [6, 5, 4, 3, 1]]
  ]) {
    await t.test(`pick and order rows: ${query}`, async (t) => t.strictSame(await ids(`/notes?${query}`), expected))
  }
  await t.test('order an embed', async (t) => {
    const user = await get('/users/1?embed=notes&notes.sort=tags._count')
    t.match(user.notes, [{ id: 3 }, { id: 1 }])
  })
  await t.test('give a cursor that needs no secret', async (t) => {
    const { next } = await get('/notes?sort=-tags._count&limit=1')
    t.match(Buffer.from(next, 'base64url').toString('latin1'), '"2","1"]')
  })
  await testStatuses(t, call, [
    ['the count of a to-one', 400, 'GET', '/notes?fields=owner._count'],
    ['a filter by that', 400, 'GET', '/notes?owner._count=1'],
    ['a count with no alias', 400, 'GET', '/notes?sort=_count'],
    ['a count in rows that are not embedded', 400, 'GET', '/users?fields=notes.tags._count'],
    ['a sort by the counts in a list', 400, 'GET', '/users?sort=notes.tags._count'],
    ['a value that is no number', 400, 'GET', '/notes?tags._count=1)'],
    ['an operator for text', 400, 'GET', '/notes?tags._count.contains=1']
  ])
  await t.test('are in the document', async (t) => {
    const { paths, components } = app.swagger()
    const described = (name) => paths['/notes'].get.parameters.find((parameter) => parameter.name === name).description
    for (const name of ['fields', 'filters', 'sort']) t.match(described(name), '_count')
    t.strictSame(components.schemas.NotePartial.properties._count.properties, { tags: { type: 'integer' } })
  })
  await t.test('pick the rows of a bulk write', async (t) => {
    t.strictSame((await call('DELETE', '/tags?notes._count=0')).body, { count: 1 })
    t.strictSame(await ids('/tags'), [1, 2])
  })
})

await t.test('the rules of access', async (t) => {
  const { sequelize, Tag } = await notes(t)
  const USES = ['fields=tags._count', 'tags._count=1', 'sort=tags._count']
  async function answers(resources, options) {
    const { call } = await serve(sequelize, { ...ALL, ...resources }, options)
    return Promise.all(USES.map((query) => call('GET', `/notes?${query}`)))
  }
  const statuses = async (...given) => (await answers(...given)).map(({ status }) => status)

  for (const [name, resources] of [
    ["the target's scope", { Tag: { scope: () => ({ label: 'two' }) } }],
    ["the join model's scope", { NoteTag: { scope: () => ({ weight: 12 }) } }]
  ]) {
    await t.test(`${name} holds`, async (t) => {
      const [sent, filtered, sorted] = (await answers(resources)).map(({ body }) => body)
      t.strictSame(countsIn(sent, 'tags'), [1, 0, 0, 0, 0, 0])
      t.strictSame(
        [filtered, sorted].map(({ data }) => data.map(({ id }) => id)),
        [[1], [2, 3, 4, 5, 6, 1]]
      )
    })
  }
  for (const name of ['Tag', 'NoteTag']) {
    await t.test(`${name} must allow a list`, async (t) => {
      const authorize = (_request, operation) => operation !== 'list'
      t.strictSame(await statuses({ [name]: { authorize } }), [403, 403, 403])
    })
  }
  await t.test('a denied foreign key closes them', async (t) => {
    const schemas = { models: { NoteTag: { access: { noteId: { read: () => false } } } } }
    t.strictSame(await statuses({}, { schemas }), [403, 403, 403])
  })
  await t.test('lists that lack the count refuse a filter and a sort', async (t) => {
    t.strictSame(await statuses({ Note: { embed: ['tags'], filterable: [], sortable: [] } }), [200, 400, 400])
  })
  await t.test('a list on the way must name it too', async (t) => {
    const { call } = await serve(sequelize, { ...ALL, Note: { embed: ['tags'], filterable: ['id'] } })
    t.equal((await call('GET', '/users?notes.tags._count=1')).status, 400)
  })
  await t.test('a beforeFind hook holds, and gets hookOptions', async (t) => {
    Tag.beforeFind('narrow', (options) => {
      options.where = { label: options.label }
    })
    t.teardown(() => Tag.removeHook('beforeFind', 'narrow'))
    const [{ body }] = await answers({ Tag: { hookOptions: () => ({ label: 'two' }) } })
    t.strictSame(countsIn(body, 'tags'), [1, 0, 0, 0, 0, 0])
  })

  let found = 0
  Tag.afterFind(() => {
    found++
  })
  await t.test('an undeclared afterFind hook refuses them, and no row is read', async (t) => {
    for (const { status, body } of await answers()) {
      t.equal(status, 400)
      t.match(body.message, /afterFind hook of Tag.*"filterable" and "sortable"/)
    }
    t.equal(found, 0)
  })
  await t.test("the target's two lists vouch for them", async (t) => {
    t.strictSame(await statuses({ Tag: { filterable: [], sortable: [] } }), [200, 200, 200])
  })
  await t.test("the source's two lists do where they name the count", async (t) => {
    const Note = { embed: ['tags'], filterable: ['tags._count'], sortable: ['tags._count'] }
    t.strictSame(await statuses({ Note }), [200, 200, 200])
  })
})

for (const isIndexed of [false, true]) {
  await t.test(`a count is the length of the nested list, ${isIndexed ? 'with an' : 'with no'} index`, async (t) => {
    const sequelize = await database(t, { minifyAliases: true, define: { timestamps: false, underscored: true } })
    const indexes = isIndexed ? [{ fields: ['code'] }] : []
    const key = (type) => ({ type, primaryKey: true })
    const Shelf = sequelize.define('Shelf', { id: key(D.INTEGER), code: D.STRING(9) })
    const Book = sequelize.define('Book', { code: D.STRING(9) }, { indexes })
    const Copy = sequelize.define('Copy', { code: key(D.STRING(9)), bookId: key(D.INTEGER) })
    const loose = { foreignKey: 'code', sourceKey: 'code', constraints: false }
    Book.hasMany(Copy, { as: 'copies', foreignKey: 'bookId', constraints: false })
    Copy.hasMany(Book, { as: 'peers', ...loose })
    Book.addScope('middle', { order: [['id', 'ASC']], offset: 1, limit: 2 })
    Book.addScope('copied', { include: [{ association: 'copies', required: true }] })
    Copy.addScope('shelved', { include: [{ association: 'peers', required: true }] })
    const targets = { books: Book, middle: Book.scope('middle'), copied: Book.scope('copied') }
    targets.copies = Copy.scope('shelved')
    for (const [as, target] of Object.entries(targets)) Shelf.hasMany(target, { as, ...loose })
    await sequelize.sync()
    await Shelf.bulkCreate(['a', 'b', 'c', 'A', null, 'a', 'd'].map((code, index) => ({ id: index + 1, code })))
    await Book.bulkCreate([...'aaaaaaaaaaabbcA'].map((code) => ({ code })))
    await Copy.bulkCreate(['a1', 'a2', 'b1', 'd12'].map((text) => ({ code: text[0], bookId: Number(text.slice(1)) })))
    const { get, ids } = await serve(sequelize, { Shelf: { embed: Object.keys(targets) } })
    const shelves = await ids('/shelves')

    for (const alias of Object.keys(targets)) {
      await t.test(alias, async (t) => {
        const lengths = []
        for (const id of shelves) lengths.push((await get(`/shelves/${id}/${alias}`)).data.length)
        const walked = await walk(get, `/shelves?limit=2&sort=${alias}._count`)
        t.strictSame(countsIn(await get(`/shelves?fields=${alias}._count`), alias), lengths)
        t.strictSame(
          walked.map(({ id }) => id),
          shelves.toSorted((a, b) => lengths[a - 1] - lengths[b - 1])
        )
      })
    }
  })
}

await t.test('an attribute named _count keeps its meaning', async (t) => {
  const sequelize = await database(t, { define: { timestamps: false } })
  const Node = sequelize.define('Node', { _count: D.INTEGER })
  Node.hasMany(Node, { as: 'down', foreignKey: 'upId' })
  await sequelize.sync()
  await Node.bulkCreate([{ _count: 5 }, { _count: 7, upId: 1 }])
  const { get, ids } = await serve(sequelize, { Node: { embed: ['down'] } })
  t.strictSame(await ids('/nodes?down._count=7'), [1])
  t.strictSame(await get('/nodes/1?embed=down&fields=id,down._count'), { id: 1, down: [{ _count: 7 }] })
})

await t.test('the counts of a page take one query', async (t) => {
  const queries = []
  const { sequelize } = await notes(t, { logging: (sql) => queries.push(sql) })
  const { get } = await serve(sequelize, ALL)
  queries.length = 0
  await get('/notes?fields=tags._count')
  t.equal(queries.filter((sql) => sql.includes('SELECT')).length, 2)
})

await t.test('start-up refuses', async (t) => {
  const rows = [
    ['the count of a to-one', { Note: { embed: ['owner'], filterable: ['owner._count'] } }, /_count/],
    ['an alias outside embed', { Note: { sortable: ['tags._count'] } }, /needs "tags" in "embed"/],
    ['a sort through a list', { ...ALL, User: { embed: ['notes'], sortable: ['notes.tags._count'] } }, /through a list/]
  ]
  for (const [name, resources, message] of rows) {
    await t.test(name, (t) => t.rejects(serve(defineNotes(offline()).sequelize, resources), { message }))
  }
})
