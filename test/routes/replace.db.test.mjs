// The tests of a group run in order on one set of rows.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { notes, serve, testStatuses } from '../support/api.mjs'
import { database } from '../support/database.mjs'

const operations = ['read', 'update', 'replace']

async function serveOne(t, attributes, { model, resource, schemas, connection } = {}) {
  const sequelize = await database(t, connection)
  const Item = sequelize.define('Item', attributes, { timestamps: false, ...model })
  await sequelize.sync()
  const served = await serve(
    sequelize,
    { Item: { operations, ...resource } },
    { schemas: { models: { Item: schemas ?? {} } } }
  )
  const stored = (id = 1) => Item.findByPk(id, { raw: true, hooks: false })
  return { ...served, Item, stored }
}

await t.test('what is reset and what stays', async (t) => {
  const attributes = {
    title: { type: D.STRING, allowNull: false },
    stars: { type: D.INTEGER, defaultValue: 3 },
    remark: D.STRING,
    origin: { type: D.STRING, jsonSchema: { createOnly: true } },
    hash: { type: D.STRING, jsonSchema: { writeOnly: true } },
    password: {
      type: D.VIRTUAL(D.STRING),
      jsonSchema: { writeOnly: true },
      set(value) {
        this.setDataValue('hash', `#${value}`)
      }
    }
  }
  const { call, Item, stored } = await serveOne(t, attributes, {
    model: { version: true },
    connection: { omitNull: true }
  })
  await Item.create({ title: 'a', stars: 5, remark: 'r', origin: 'o', password: 'p' })

  await t.test('what is not sent takes its default, or null in spite of omitNull', async (t) => {
    t.hasStrict(await call('PUT', '/items/1', { title: 'b', origin: 'x' }), {
      status: 200,
      body: { title: 'b', stars: 3, remark: null, version: 1 }
    })
  })
  await t.test('a hash and a create-only value stay', async (t) =>
    t.hasStrict(await stored(), { hash: '#p', origin: 'o' })
  )
  await t.test('a setter runs', async (t) => {
    await call('PUT', '/items/1', { title: 'b', password: 'q' })
    t.equal((await stored()).hash, '#q')
  })
  await testStatuses(t, call, [
    ['a missing attribute', 400, 'PUT', '/items/1', {}],
    ['no body', 400, 'PUT', '/items/1'],
    ['an array', 400, 'PUT', '/items/1', [{ title: 'c' }]],
    ['a query', 400, 'PUT', '/items/1?title=b', { title: 'c' }],
    ['a missing row with a generated key', 404, 'PUT', '/items/9', { title: 'c' }],
    ['a stale version', 409, 'PUT', '/items/1', { title: 'c', version: 0 }],
    ['a stale If-Match', 412, 'PUT', '/items/1', { title: 'c' }, { 'if-match': '"0"' }],
    ['If-None-Match on a row that exists', 412, 'PUT', '/items/1', { title: 'c' }, { 'if-none-match': '*' }],
    ['the current version', 200, 'PUT', '/items/1', { title: 'c', version: 2 }]
  ])
})

await t.test('a view with renames', async (t) => {
  const schemas = { rename: { title: 'name' }, views: { Short: { include: ['id', 'title', 'remark'] } } }
  const attributes = { title: D.STRING, remark: D.STRING, inner: D.STRING }
  const { call, Item, stored } = await serveOne(t, attributes, { schemas, resource: { view: 'Short' } })
  await Item.create({ title: 'a', remark: 'r', inner: 'i' })
  await call('PUT', '/items/1', { name: 'b', inner: 'x' })
  t.strictSame(await stored(), { id: 1, title: 'b', remark: null, inner: 'i' })
})

const MASKS = {
  'a plain copy from afterFind'(Item) {
    Item.afterFind((rows) => {
      for (const [index, row] of rows.entries()) {
        if (row.title === 'private') rows[index] = { ...row.get(), salary: null }
      }
    })
  },
  toJSON(Item) {
    Item.prototype.toJSON = function () {
      return { ...this.get(), ...(this.title === 'private' && { salary: null }) }
    }
  },
  afterFind(Item) {
    Item.afterFind((found) => {
      for (const row of [found].flat()) if (row?.title === 'private') row.dataValues.salary = null
    })
  },
  'a setter in afterFind'(Item) {
    Item.afterFind((found) => {
      for (const row of [found].flat()) if (row?.title === 'private') row.salary = null
    })
  }
}

for (const [name, mask] of Object.entries(MASKS)) {
  await t.test(`a value that ${name} masks in some rows`, async (t) => {
    const sequelize = await database(t)
    const Item = sequelize.define('Item', { title: D.STRING, salary: D.INTEGER }, { timestamps: false })
    mask(Item)
    await sequelize.sync()
    await Item.bulkCreate(['private', 'private', 'private', 'open', 'private'].map((title) => ({ title, salary: 7 })))
    const { call, get } = await serve(sequelize, { Item: { operations } })
    const cases = [
      ['stays where it is not sent', 1, { title: 'private' }, 7],
      ['stays where its mask is sent back', 2, await get('/items/2'), 7],
      ['can be changed', 3, { title: 'private', salary: 8 }, 8],
      ['is reset in a row that shows it', 4, { title: 'open' }, null],
      ['stays through a PATCH', 5, { title: 'other' }, 7, 'PATCH']
    ]
    for (const [name, id, body, salary, method = 'PUT'] of cases) {
      await t.test(name, async (t) => {
        t.equal((await call(method, `/items/${id}`, body)).status, 200)
        t.equal((await Item.findByPk(id, { raw: true, hooks: false })).salary, salary)
      })
    }
  })
}

await t.test('a composite key that clients write', async (t) => {
  const key = { type: D.STRING(5), primaryKey: true }
  const resource = {
    authorize: ({ headers }, operation) => !headers['x-not']?.includes(operation),
    scope: () => ({ team: 'a' }),
    set: ({ headers }) => ({ team: 'a', ...(headers['x-land'] && { land: headers['x-land'] }) })
  }
  const attributes = { land: { ...key }, code: { ...key }, team: D.STRING, title: { type: D.STRING, allowNull: false } }
  const { app, call, Item } = await serveOne(t, attributes, { resource })
  await Item.create({ land: 'de', code: 'other', team: 'b', title: 'theirs' })
  const body = { title: 't' }

  await t.test('a missing row is created at the key of the path', async (t) => {
    const reply = await app.inject({ method: 'PUT', url: '/items/de/a%20b', payload: { ...body, code: 'x' } })
    t.strictSame([reply.statusCode, reply.headers.location], [201, '/items/de/a%20b'])
    t.strictSame(reply.json(), { land: 'de', code: 'a b', team: 'a', title: 't' })
  })
  await testStatuses(t, call, [
    ['the same again', 200, 'PUT', '/items/de/a%20b', body],
    ['a missing attribute where the server fills in others', 400, 'PUT', '/items/de/a%20b', {}],
    ['the same in a new row', 400, 'PUT', '/items/de/new', {}],
    ['a key that does not fit', 400, 'PUT', '/items/de/toolong', body],
    ['a row outside the scope', 404, 'PUT', '/items/de/other', body],
    ['If-Match on a missing row', 412, 'PUT', '/items/de/new', body, { 'if-match': '*' }],
    ['a key that set overrules', 403, 'PUT', '/items/de/new', body, { 'x-land': 'fr' }],
    ['a new row without create', 403, 'PUT', '/items/de/new', body, { 'x-not': 'create' }],
    ['a row that exists without update', 403, 'PUT', '/items/de/a%20b', body, { 'x-not': 'update' }],
    ['neither', 403, 'PUT', '/items/de/new', body, { 'x-not': 'create update' }],
    ['a new row without update', 201, 'PUT', '/items/de/new', body, { 'x-not': 'update' }]
  ])
})

await t.test('restore', async (t) => {
  const { sequelize, Note } = await notes(t)
  await Note.destroy({ where: { id: [1, 2, 4] } })
  const restored = []
  Note.afterRestore(({ id }) => restored.push(id))
  const { call, ids } = await serve(sequelize, {
    User: { scope: () => ({ id: 1 }) },
    Note: {
      operations: ['list', 'replace', 'restore'],
      authorize: ({ headers }, operation) => headers['x-not'] !== operation,
      scope: () => ({ ownerId: 1 })
    }
  })
  await testStatuses(t, call, [
    ['without the right', 403, 'POST', '/notes/1/restore', undefined, { 'x-not': 'restore' }],
    ['the deleted rows without the right', 403, 'GET', '/notes?deleted=true', undefined, { 'x-not': 'restore' }],
    ['outside the scope', 404, 'POST', '/notes/4/restore'],
    ['a row that is not deleted', 404, 'POST', '/notes/3/restore'],
    ['a PUT on a deleted row', 404, 'PUT', '/notes/1', { text: 'x', ownerId: 1 }],
    ['a PUT that points at a hidden row', 404, 'PUT', '/notes/3', { text: 'x', ownerId: 2 }]
  ])
  await t.test('gives the row and runs its hook', async (t) => {
    t.hasStrict(await call('POST', '/notes/1/restore'), { status: 200, body: { id: 1, deletedAt: null } })
    t.strictSame([restored, await ids('/notes?deleted=true')], [[1], [2]])
  })
})

await t.test('start-up refuses restore on a model that is not paranoid', (t) =>
  t.rejects(serveOne(t, {}, { resource: { operations: ['restore'] } }), /needs a model with paranoid/)
)
