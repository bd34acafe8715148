// A write runs the model's code as plain Sequelize would, and loses nothing by it.
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { documentedApp, send } from '../support/app.mjs'
import { database } from '../support/database.mjs'

const operations = ['list', 'read', 'create', 'update', 'replace', 'delete', 'restore', 'updateMany', 'deleteMany']
const WRITE_ONLY = { jsonSchema: { writeOnly: true } }
const onEachRow = (change) => (found) => [found].flat().forEach(change)

async function items(t, attributes, { model, resource, connection, schemas } = {}) {
  const sequelize = await database(t, connection)
  const Item = sequelize.define('Item', { name: D.STRING, ...attributes }, { paranoid: true, version: true, ...model })
  await sequelize.sync()
  const api = await serve(sequelize, { Item: { operations, ...resource } }, { schemas })
  await api.app.ready()
  const stored = () => sequelize.query('SELECT * FROM fss_test_item ORDER BY id', { type: 'SELECT' })
  return { ...api, sequelize, Item, stored }
}

/** A setter that notes each value that it gets. */
const noting = (calls, change = (value) => value) =>
  function (value, name) {
    calls.push(value)
    this.setDataValue(name, change(value))
  }
const showing = (change) =>
  function (name) {
    return change(this.getDataValue(name))
  }

const WRITES = [
  ['POST', '/items'],
  ['PATCH', '/items/1'],
  ['PUT', '/items/1'],
  ['PATCH', '/items?id=1']
]

for (const [kind, more] of Object.entries({
  'a setter': {},
  'a write-only setter': WRITE_ONLY,
  'a setter beside a getter': { get: showing((text) => text?.slice(1)) }
})) {
  await t.test(kind, async (t) => {
    const calls = []
    function marked(text) {
      if (text === 'no good') throw new Error('is refused')
      return `#${text}`
    }
    const code = { type: D.STRING, set: noting(calls, marked), ...more }
    const { call, stored } = await items(t, { code }, { resource: { authorize: ({ headers }) => !headers.guest } })
    await call('POST', '/items', {})
    t.beforeEach(() => {
      calls.length = 0
    })

    for (const [index, [method, url]] of WRITES.entries()) {
      await t.test(`runs once for ${method} ${url}`, async (t) => {
        await call(method, url, { code: `value ${index}` })
        t.strictSame(calls, [`value ${index}`])
      })

      await t.test(`does not run where ${method} ${url} is not allowed`, async (t) => {
        t.equal((await call(method, url, { code: 'other' }, { guest: '1' })).status, 403)
        t.strictSame(calls, [])
      })

      await t.test(`that throws makes ${method} ${url} a 400`, async (t) => {
        const { status, body } = await call(method, url, { code: 'no good' })
        t.strictSame([status, body.message], [400, 'body/code is not a value that its setter takes: is refused'])
      })
    }

    await t.test('runs once for each row of a batch', async (t) => {
      const codes = ['a', 'b', 'c', 'd', 'e']
      const rows = codes.map((text) => ({ code: text }))
      t.equal((await call('POST', '/items/batch', rows)).status, 201)
      t.strictSame(calls, codes)
    })

    await t.test('that throws in a batch names the row, and none is stored', async (t) => {
      const before = await stored()
      const rows = ['a', 'b', 'c', 'no good'].map((text) => ({ code: text }))
      t.match((await call('POST', '/items/batch', rows)).body.message, /^body\/3\/code /)
      t.strictSame(await stored(), before)
    })
  })
}

await t.test('a confirmation that its setter compares is a 400 where the two differ', async (t) => {
  function set(text) {
    if (text !== this.password) throw new Error('differs')
  }
  const { call } = await items(t, {
    password: { type: D.STRING, ...WRITE_ONLY, set: noting([]) },
    again: { type: D.VIRTUAL(D.STRING), ...WRITE_ONLY, set }
  })
  t.equal((await call('POST', '/items', { password: 'one', again: 'one' })).status, 201)
  t.match(await call('POST', '/items', { password: 'one', again: 'two' }), { status: 400, body: { message: /again/ } })
})

await t.test("a new row's setter does not see the default that its value replaces", async (t) => {
  function set(text) {
    this.setDataValue('code', `${this.getDataValue('code') ?? ''}${text}`)
  }
  const { call, Item } = await items(t, { code: { type: D.STRING, defaultValue: 'default', set } })
  t.equal((await call('POST', '/items', { code: 'a' })).body.code, Item.build({ code: 'a' }).code)
})

await t.test('a value that passes only once it is tidied', async (t) => {
  const { call } = await items(t, { code: { type: D.STRING(3), set: noting([], (text) => text.trim()) } })
  t.equal((await call('POST', '/items', { code: ' abc ' })).body.code, 'abc')
  t.match(await call('PATCH', '/items/1', { code: ' abcd ' }), { status: 400, body: { message: /^body\/code / } })
})

await t.test('an encrypted BLOB gets text, also where that could be base64', async (t) => {
  const set = noting([], (text) => Buffer.from(text.toUpperCase()))
  const { call } = await items(t, { code: { type: D.BLOB, set, get: showing((held) => String(held).toLowerCase()) } })
  t.equal((await call('POST', '/items', { code: 'abcd' })).body.code, 'abcd')
  t.equal((await call('PATCH', '/items/1', { code: 'wxyz' })).body.code, 'wxyz')
})

await t.test('a value is still checked where a preHandler hook rebuilds the body', async (t) => {
  const sequelize = await database(t)
  const code = { type: D.STRING, set: noting([]), jsonSchema: { schema: { type: 'string', pattern: '^a' } } }
  await sequelize.define('Item', { code }).sync()
  const app = await documentedApp(sequelize)
  app.addHook('preHandler', async (request) => {
    request.body = { code: request.body.code.trim() }
  })
  await app.register(sequelizeRoutes, { resources: { Item: {} } })
  for (const text of ['b', ' b ']) t.equal((await send(app, 'POST', '/items', { code: text })).status, 400)
})

const email = () => ({ type: D.STRING, validate: { isEmail: true } })
const fullName = {
  type: D.VIRTUAL(D.STRING),
  get() {
    return `${this.name} Smith`
  }
}

for (const [kind, [other, value, model]] of Object.entries({
  'a BIGINT': [D.BIGINT, 3],
  'a DECIMAL': [D.DECIMAL(8, 2), 1.5],
  'a FLOAT': [D.FLOAT, 0.1],
  'a TIME': [D.TIME, '01:02:03'],
  'a DATE': [D.DATE, new Date('2030-01-02T03:04:05Z')],
  'a BLOB': [D.BLOB, Buffer.from('bytes')],
  'a JSON value': [D.JSON, { b: [1], a: null }],
  'a day in another format': [{ type: D.DATEONLY, get: showing((day) => day.replaceAll('-', '/')) }, '2030-01-02'],
  'a number as words': [{ type: D.INTEGER, get: showing((cents) => `${cents} cents`) }, 5],
  'a digest': [{ type: D.STRING, set: noting([], (text) => `#${text}`) }, 'a'],
  'a digest that its validator refuses': [
    { type: D.STRING, validate: { len: [1, 1] }, set: noting([], () => '##') },
    'a'
  ],
  'a null that the setter cannot take': [{ type: D.STRING, set: noting([], (text) => text.trim()) }, undefined],
  "a hook's mask of an address": [
    email(),
    'a@example.com',
    { hooks: { afterFind: onEachRow((row) => (row.other = '*')) } }
  ],
  'a virtual whose setter always throws': [{ ...fullName, set: noting([], () => JSON.parse('')) }, undefined],
  'a virtual that stands for another': [
    {
      ...fullName,
      set(text) {
        this.name = text.split(' ')[0]
      }
    },
    undefined
  ]
})) {
  await t.test(`${kind} that is sent back`, async (t) => {
    const { call, get, Item, stored } = await items(t, { other }, { model })
    await Item.create({ name: 'a', ...(value !== undefined && { other: value }) }, { validate: false })
    const [before] = await stored()

    for (const method of ['PATCH', 'PUT']) {
      await t.test(`is no change for ${method}`, async (t) => {
        t.equal((await call(method, '/items/1', await get('/items/1'))).status, 200)
        t.strictSame(await stored(), [before])
      })
    }

    await t.test('stays beside a change', async (t) => {
      await call('PATCH', '/items/1', { ...(await get('/items/1')), name: 'b' })
      const [after] = await stored()
      t.strictSame([after.name, after.other], ['b', before.other])
    })
  })
}

await t.test('a value that does not pass, and was not read, is refused under a mask', async (t) => {
  const hooks = { afterFind: onEachRow((row) => (row.age = '*')) }
  const { call } = await items(t, { age: D.INTEGER }, { model: { hooks } })
  await call('POST', '/items', { age: 1 })
  t.match(await call('PATCH', '/items/1', { age: '**' }), { status: 400, body: { message: /^body\/age must be/ } })
})

await t.test('a mask is not stored because a save hook changes something else', async (t) => {
  const hooks = { afterFind: onEachRow((row) => (row.email = '*')), beforeUpdate: (row) => (row.editor = 'me') }
  const { call, stored } = await items(t, { email: email(), editor: D.STRING }, { model: { hooks } })
  await call('POST', '/items', { email: 'a@example.com' })
  await call('PATCH', '/items/1', { name: 'b' })
  t.match(await stored(), [{ name: 'b', email: 'a@example.com', editor: 'me' }])
})

for (const connection of [{}, { omitNull: true }]) {
  await t.test(`hooks see the model's own class under ${JSON.stringify(connection)}`, async (t) => {
    const { call, Item } = await items(t, {}, { connection })
    const classes = new Set()
    for (const name of ['afterFind', 'beforeCreate', 'beforeUpdate', 'beforeDestroy']) {
      Item.addHook(name, function (found) {
        for (const row of [found].flat()) classes.add(row.constructor)
        // Sequelize 7 does not call a hook on its model.
        if (typeof this === 'function') classes.add(this)
      })
    }
    await call('POST', '/items', { name: null })
    for (const method of ['GET', 'PATCH', 'DELETE']) await call(method, '/items/1', method === 'PATCH' ? {} : undefined)
    t.ok(classes.size === 1 && classes.has(Item))
  })
}

function failOnBad(name) {
  if (name === 'bad') throw new Error('cannot be shown')
  return name
}

for (const [kind, { name = D.STRING, toJSON, ...setup }] of Object.entries({
  'a getter': { name: { type: D.STRING, get: showing(failOnBad) } },
  'a formatter': { schemas: { computed: { name: { get: (row) => failOnBad(row.name) } } } },
  toJSON: {
    toJSON() {
      return { ...this.get(), name: failOnBad(this.name) }
    }
  }
})) {
  await t.test(`where ${kind} throws on the answer`, async (t) => {
    const { call, stored, Item } = await items(t, { name }, setup)
    if (toJSON) Item.prototype.toJSON = toJSON
    await call('POST', '/items', { name: 'good' })
    const before = await stored()
    for (const [method, url] of WRITES.slice(0, 3)) {
      await t.test(`${method} is a 500 and stores nothing`, async (t) => {
        t.equal((await call(method, url, { name: 'bad' })).status, 500)
        t.strictSame(await stored(), before)
      })
    }
  })
}

await t.test('a toJSON that changes its instance does so once for an answer', async (t) => {
  const { call, Item } = await items(t, {})
  Item.prototype.toJSON = function () {
    this.dataValues.name += '!'
    return this.get()
  }
  t.equal((await call('POST', '/items', { name: 'a' })).body.name, 'a!')
})

await t.test('write-only values stay out of the text of SQL', async (t) => {
  const log = []
  const connection = { logging: (text) => log.push(text) }
  const { call, stored } = await items(t, { token: { type: D.STRING, ...WRITE_ONLY } }, { connection })
  await call('POST', '/items/batch', Array(5).fill({ token: 'SECRET' }))
  for (const [index, [method, url]] of WRITES.entries()) await call(method, url, { token: `SECRET ${index}` })
  await call('DELETE', '/items/1')
  await call('POST', '/items/1/restore')
  t.equal((await stored()).filter(({ token }) => token.startsWith('SECRET')).length, 6)
  t.notMatch(log.join(), /SECRET/)
})

await t.test('an empty text filter', async (t) => {
  const sequelize = await database(t)
  const [Item, Shelf] = ['Item', 'Shelf'].map((model) => sequelize.define(model, { name: D.STRING }))
  Item.belongsTo(Shelf, { as: 'shelf' })
  await sequelize.sync()
  await Item.create({ name: 'a', shelf: { name: 'top' } }, { include: ['shelf'] })
  const { call } = await serve(sequelize, { Item: { operations: ['updateMany', 'deleteMany'], embed: ['shelf'] } })
  const own = ['contains', 'icontains', 'startsWith', 'gte', 'gt', 'ne', 'notIn'].map((operator) => `name.${operator}=`)

  for (const query of [...own, 'shelf.name.contains=', 'or.0.id=9&or.1.name.contains=', 'or.0.shelf.name.contains=']) {
    await t.test(`${query} picks no rows for a bulk write`, async (t) => {
      t.equal((await call('PATCH', `/items?${query}`, { name: 'b' })).status, 400)
      t.equal((await call('DELETE', `/items?${query}`)).status, 400)
    })
  }

  await t.test('may stand beside one that picks', async (t) => {
    t.strictSame((await call('PATCH', '/items?id=1&name.contains=', {})).body, { count: 1 })
  })
})

await t.test('a time that SQLite holds with a zone is sent under a find hook', async (t) => {
  const setup = { connection: { query: { raw: true } }, model: { hooks: { afterFind() {} } } }
  const { sequelize, call, get } = await items(t, { at: D.DATE }, setup)
  if (sequelize.getDialect() !== 'sqlite') return t.pass('only SQLite holds times as text', { skip: true })
  await call('POST', '/items', {})
  for (const text of ['2030-01-02T08:04:05.000Z', '2030-01-02 03:04:05.000 -05:00']) {
    await sequelize.query(`UPDATE fss_test_item SET at = '${text}'`)
    t.equal((await get('/items/1')).at, '2030-01-02T08:04:05.000Z')
  }
})
