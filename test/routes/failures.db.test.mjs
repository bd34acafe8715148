// What a client gets when the database fails, and set-ups that must not make it fail.
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { ALL, notes, serve, walk } from '../support/api.mjs'
import { SECRET } from '../support/app.mjs'
import { database, dialect, embedded } from '../support/database.mjs'
import { isMariaDb, items, only, POOL_OF_ONE, TWO_WRITERS, valuesOf } from '../support/writes.mjs'
import { isSeven, onlyOnSix } from '../support/versions.mjs'

const UNAVAILABLE = { status: 503, body: { code: 'FST_SEQ_DATABASE_UNAVAILABLE' } }

for (const options of [{ query: { raw: true } }, { minifyAliases: true }]) {
  await t.test(`with ${JSON.stringify(options)}`, async (t) => {
    const { sequelize, Note } = await notes(t, options)
    Note.afterCreate(() => Note.count())
    const { call, get } = await serve(sequelize, ALL)

    await t.test('a row is created, changed and deleted', async (t) => {
      t.hasStrict((await call('POST', '/notes', { text: 'new', ownerId: 1 })).body, { id: 7, ownerId: 1 })
      t.hasStrict((await call('PATCH', '/notes/7', { stars: 2 })).body, { id: 7, text: 'new', stars: 2 })
      t.equal((await call('DELETE', '/notes/7')).status, 204)
    })

    await t.test('a link is removed and made again', async (t) => {
      await call('DELETE', '/notes/1/tags/1')
      await call('PUT', '/notes/1/tags/1', { weight: 5 })
      t.hasStrict((await get('/notes/1?embed=tags')).tags, [{ NoteTag: { weight: 5 } }, { NoteTag: { weight: 12 } }])
    })

    await t.test('a walk with embeds ends, and has every row', async (t) => {
      const rows = await walk(get, '/notes?sort=-ownerId&limit=2&embed=owner')
      t.strictSame(
        rows.map(({ owner }) => owner.id),
        [2, 2, 2, 1, 1, 1]
      )
    })
  })
}

await t.test('with omitNull', async (t) => {
  const sequelize = await database(t, { omitNull: true })
  const text = (field) => ({ type: D.STRING, defaultValue: 'default', field })
  sequelize.define('Draft', { title: text('the_title'), reviewer: text('the_reviewer') })
  await sequelize.sync()
  const { call } = await serve(sequelize, { Draft: { set: () => ({ reviewer: null }) } })

  await t.test("a null is stored in a new row, the client's or the server's", async (t) => {
    t.hasStrict((await call('POST', '/drafts', { title: null })).body, { title: null, reviewer: null })
  })

  await t.test('a null clears a value', async (t) => {
    const { body } = await call('POST', '/drafts', {})
    t.strictSame(
      [body.title, (await call('PATCH', `/drafts/${body.id}`, { title: null })).body.title],
      ['default', null]
    )
  })
})

await t.test('a write to a model with includes', async (t) => {
  const { sequelize, User, Note } = await notes(t, POOL_OF_ONE)
  User.addScope('defaultScope', { include: [{ model: Note, as: 'notes', separate: true }] }, { override: true })
  Note.beforeFind((options) => {
    options.include ??= ['tags']
  })
  const { call } = await serve(sequelize, { User: {}, Note: {} })

  await t.test('works with a separate one in the default scope', async (t) => {
    t.hasStrict(await call('PATCH', '/users/1', { email: 'new' }), { status: 200, body: { email: 'new' } })
  })

  await t.test('works with a to-many that a hook adds', async (t) => {
    t.hasStrict(await call('PATCH', '/notes/1', { stars: 1 }), { status: 200, body: { id: 1, stars: 1 } })
    t.equal((await call('DELETE', '/notes/2')).status, 204)
  })
})

await t.test(
  'a delete that cascades with hooks runs them, on a pool of one',
  onlyOnSix('runs no hooks in a cascade'),
  async (t) => {
    const sequelize = await database(t, POOL_OF_ONE)
    const Box = sequelize.define('Box', {})
    const Toy = sequelize.define('Toy', {})
    Box.hasMany(Toy, { onDelete: 'CASCADE', hooks: true })
    const left = []
    Toy.afterDestroy(async () => left.push(await Toy.count()))
    await sequelize.sync()
    await Box.create({ Toys: [{}, {}] }, { include: Toy })
    const { call } = await serve(sequelize, { Box: {} })
    await call('DELETE', '/boxes/1')
    t.strictSame(left, [1, 0])
  }
)

await t.test('a preSerialization hook', async (t) => {
  const { sequelize } = await notes(t)
  let reshape
  const routeOptions = { preSerialization: async (_request, _reply, payload) => reshape(payload) }
  const { call } = await serve(sequelize, { ...ALL, User: { embed: ['notes'], routeOptions } })
  const user = { id: 1, email: 'a@example.com' }
  const withNotes = { ...user, notes: [{ id: 1 }, { id: 2 }, { id: 3 }] }

  for (const [what, url, hook, expected] of [
    ['wraps a row', '/users/1?embed=notes', (row) => ({ result: row }), { result: withNotes }],
    ['wraps a row deeply', '/users/1', (row) => ({ a: { b: [row] }, c: null }), { a: { b: [user] }, c: null }],
    ['wraps a page', '/users?embed=notes', (page) => ({ page }), { page: { data: [withNotes], next: null } }],
    ['adds to a page', '/users', (page) => ({ ...page, took: 1 }), { data: [user], took: 1 }],
    ['keeps only the data', '/users', ({ data }) => ({ data }), { data: [user] }],
    ['unwraps a page', '/users?embed=notes', ({ data }) => data, [withNotes]],
    ['gives a row of its own', '/users/1', () => ({ ...user, password: SECRET }), user]
  ]) {
    await t.test(`that ${what} keeps the rows, and what they hide`, async (t) => {
      reshape = hook
      const { body, text } = await call('GET', url)
      t.hasStrict(body, expected)
      t.notMatch(text, SECRET)
    })
  }

  await t.test('that wraps a changed row keeps what it hides', async (t) => {
    reshape = (row) => ({ data: row })
    t.strictSame((await call('PATCH', '/users/1', { password: SECRET })).body, { data: user })
  })
})

await t.test('a failing database', async (t) => {
  const { sequelize, Item, call } = await items(t)
  t.capture(console, 'warn')

  await t.test("a hook's broken query is a 500 that quotes no SQL", async (t) => {
    Item.afterCreate(() => sequelize.query('SELECT nonsense'))
    const { status, text } = await call('POST', '/items', {})
    t.equal(status, 500)
    t.notMatch(text, /nonsense/)
  })

  await t.test('a value that only the table refuses is a 400', async (t) => {
    Item.beforeCreate((item) => item.set(dialect === 'sqlite' ? { id: 'text' } : { stock: 2 ** 40 }))
    t.equal((await call('POST', '/items', {})).status, 400)
  })

  const isServer = only(!embedded && dialect !== 'sqlite', 'needs a server')

  await t.test('a statement that times out is a 503', isServer, async (t) => {
    const slow = {
      postgres: 'SELECT pg_sleep(5)',
      mariadb: 'SET STATEMENT max_statement_time = 0.02 FOR SELECT COUNT(*) FROM seq_1_to_1000000000 WHERE seq % 7 = 1',
      mysql: `SELECT /*+ MAX_EXECUTION_TIME(20) */ id FROM ${Item.tableName} WHERE SLEEP(5)`
    }[dialect]
    Item.afterCreate(async () => {
      if (!isMariaDb) await sequelize.query('SET LOCAL statement_timeout = 20')
      await sequelize.query(slow)
    })
    t.hasStrict(await call('POST', '/items', {}), UNAVAILABLE)
  })

  await t.test('a connection lost in a write is a 503, and the next write works', isServer, async (t) => {
    const endOwnConnection = isMariaDb ? 'KILL CONNECTION_ID()' : 'SELECT pg_terminate_backend(pg_backend_pid())'
    Item.afterCreate(({ name }) => name === 'lost' && sequelize.query(endOwnConnection).catch(() => {}))
    t.hasStrict(await call('POST', '/items', { name: 'lost' }), UNAVAILABLE)
    await call('POST', '/items', { name: 'next' })
    t.strictSame(await valuesOf(Item, 'name'), ['item 1', 'item 2', 'next'])
  })
})

/** The database's URL through a proxy which, once `cut()` is called, answers the next bytes with a TCP reset. */
async function fragileLine(t) {
  const url = new URL(process.env.DATABASE_URL)
  const { hostname, port } = url
  let isCut = false
  const proxy = createServer((client) => {
    const server = connect(port || (isMariaDb ? 3306 : 5432), hostname)
    client.on('data', (bytes) => {
      if (isCut) client.resetAndDestroy()
      else server.write(bytes)
      isCut = false
    })
    server.pipe(client)
    client.on('error', () => {}).on('close', () => server.destroy())
    server.on('error', () => client.destroy())
  })
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => {
    proxy.close()
  })
  url.host = `127.0.0.1:${proxy.address().port}`
  return { url: url.href, cut: () => (isCut = true) }
}

await t.test('a connection that is reset', only(!embedded && dialect !== 'sqlite', 'needs a server'), async (t) => {
  const { url, cut } = await fragileLine(t)
  const { sequelize } = await notes(t, POOL_OF_ONE, url)
  const { call } = await serve(sequelize, ALL)
  t.capture(console, 'warn')

  for (const request of [
    ['GET', '/tags'],
    ['PATCH', '/tags/1', { label: 'new' }]
  ]) {
    await t.test(`is a 503 for a ${request[0]}, and the next one works`, async (t) => {
      cut()
      t.hasStrict(await call(...request), UNAVAILABLE)
      t.equal((await call(...request)).status, 200)
    })
  }
})

await t.test('a lock that is not given up in time is a 503', TWO_WRITERS, async (t) => {
  const { sequelize, Item, call } = await items(t, isSeven ? { disableClsTransactions: true } : {})
  const impatient = isMariaDb ? 'SET innodb_lock_wait_timeout = 0' : 'SET LOCAL lock_timeout = 20'
  await sequelize.transaction(async (transaction) => {
    await Item.update({ stock: 1 }, { where: {}, transaction })
    Item.beforeFind(() => sequelize.query(impatient))
    t.hasStrict(await call('PATCH', '/items/-1', { name: 'new' }), UNAVAILABLE)
  })
})

await t.test("a validator's pool timeout is a 503, not a 400", only(dialect !== 'sqlite', 'has no pool'), async (t) => {
  const sequelize = await database(t, POOL_OF_ONE)
  const isFree = async () => {
    await Page.count({ transaction: null })
  }
  const Page = sequelize.define('Page', { name: { type: D.STRING, validate: { isFree } } })
  await sequelize.sync()
  const pool = isSeven ? sequelize.pool.write : sequelize.connectionManager.pool
  pool.acquireTimeoutMillis = 200
  const { call } = await serve(sequelize, { Page: {} })
  t.hasStrict(await call('POST', '/pages', { name: 'a' }), UNAVAILABLE)
})

await t.test('a closed Sequelize is a 503', only(dialect !== 'sqlite', 'has no pool'), async (t) => {
  const { sequelize, call } = await items(t)
  await sequelize.close()
  t.hasStrict(await call('GET', '/items'), UNAVAILABLE)
})
