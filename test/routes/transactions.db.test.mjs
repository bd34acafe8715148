// A write's transaction among others: the application's own, those of other requests, and those of another database.
import { DataTypes as D, Sequelize } from 'sequelize'
import t from 'tap'
import { ALL, notes, serve } from '../support/api.mjs'
import { dialect } from '../support/database.mjs'
import { isMariaDb, items, only, someoneWaits, TWO_WRITERS, useCls, valuesOf } from '../support/writes.mjs'
import { beginByHand } from '../support/versions.mjs'

const ignore = () => {}
const statusesOf = async (calls) => (await Promise.all(calls)).map(({ status }) => status)
const undo = () => Promise.reject(new Error('undone'))

await t.test('in a CLS transaction, on a pool of one', async (t) => {
  useCls(t)
  const { sequelize, Item, Log, call, logs } = await items(t)

  await t.test('a write and its hooks are rolled back with it', async (t) => {
    Item.afterCreate(() => Log.findOrCreate({ where: { text: 'a' } }))
    const run = async () => {
      t.equal((await call('POST', '/items', {})).status, 201)
      await undo()
    }
    await t.rejects(sequelize.transaction(run), /undone/)
    t.strictSame([await logs(), await Item.count()], [[], 2])
  })

  await t.test('a refused write undoes only itself', async (t) => {
    const bodies = [{ text: 'a' }, [{ text: 'b' }, { text: 'a' }], { text: 'c' }]
    const statuses = await sequelize.transaction(() => statusesOf(bodies.map((body) => call('POST', '/logs', body))))
    t.strictSame(statuses.toSorted(), [201, 201, 409])
    t.equal((await logs()).length, statuses[1] === 201 ? 3 : 2)
  })

  await t.test("a hook's failed query may be caught", async (t) => {
    Item.afterCreate(() => Promise.allSettled(['a', 'a', 'b'].map((text) => Log.create({ text }))))
    await sequelize.transaction(() => call('POST', '/items', {}))
    t.strictSame(await logs(), ['a', 'b'])
  })

  await t.test('afterCommit waits for the outer commit', async (t) => {
    const events = []
    Item.afterCreate((_row, { transaction }) => transaction.afterCommit(() => events.push('mail')))
    await sequelize.transaction(async () => events.push((await call('POST', '/items', {})).status))
    t.strictSame(events, [201, 'mail'])
  })

  await t.test("outside one, a hook's transaction takes in the queries of its callback", async (t) => {
    Item.afterCreate(async () => {
      await sequelize.transaction(() => Log.create({ text: 'a' }).then(undo)).catch(ignore)
      await Log.create({ text: 'b' })
    })
    await call('POST', '/items', {})
    t.strictSame(await logs(), ['b'])
  })
})

await t.test(
  "a hook's write to another database",
  only(dialect === 'sqlite', 'needs the sqlite3 driver'),
  async (t) => {
    const { Item, Log, call, logs } = await items(t)
    const other = new Sequelize({ dialect: 'sqlite', storage: ':memory:', logging: false })
    t.teardown(() => other.close())
    const Copy = other.define('Copy', { name: D.STRING })
    await other.sync()
    const copies = await serve(other, { Copy: {} })

    await t.test("is its own, while its hooks' queries to the first join the first", async (t) => {
      Copy.afterCreate(() => Log.create({ text: 'a' }))
      Item.afterCreate(() => copies.call('POST', '/copies', {}).then(undo))
      await call('POST', '/items', {})
      t.strictSame([await Copy.count(), await logs()], [1, []])
    })
  }
)

await t.test('requests at once', async (t) => {
  const { sequelize, Item, Log, call, logs } = await items(t, {})

  await t.test('a hook that reads and then changes its row loses no change', async (t) => {
    Item.beforeUpdate((item) => {
      item.stock++
    })
    await Promise.all(['a', 'b', 'c', 'd', 'e', 'f'].map((name) => call('PATCH', '/items/-1', { name })))
    t.strictSame(await valuesOf(Item, 'stock'), [0, 6])
  })

  await t.test('so too where a find hook makes the lock a query of its own', async (t) => {
    Item.beforeFind(ignore)
    Item.beforeUpdate((item) => {
      item.stock++
    })
    await Promise.all(['a', 'b', 'c', 'd'].map((name) => call('PATCH', '/items/-1', { name })))
    t.strictSame(await valuesOf(Item, 'stock'), [0, 4])
  })

  await t.test('one of two deletes finds the row', async (t) => {
    Item.beforeFind(ignore)
    const statuses = await statusesOf([call('DELETE', '/items/-1'), call('DELETE', '/items/-1')])
    t.strictSame(statuses.toSorted(), [204, 404])
    t.equal((await call('DELETE', '/items/-1')).status, 404)
  })

  await t.test('findOrCreate of one value in all of them gives one row', async (t) => {
    Item.afterCreate(() => Log.findOrCreate({ where: { text: 'a' } }))
    const statuses = await statusesOf(Array.from({ length: 8 }, () => call('POST', '/items', {})))
    t.strictSame([new Set(statuses), await logs()], [new Set([201]), ['a']])
  })

  await t.test('a write runs under READ COMMITTED', only(isMariaDb, "is about MariaDB's level"), async (t) => {
    const counts = []
    Item.afterCreate(async () => {
      counts.push(await Log.count())
      await Log.create({ text: 'a' }, { transaction: null })
      counts.push(await Log.count())
    })
    await call('POST', '/items', {})
    t.strictSame(counts, [0, 1])
    t.notOk(sequelize.options.isolationLevel)
  })
})

await t.test('locks', TWO_WRITERS, async (t) => {
  const { sequelize, User, Note, NoteTag } = await notes(t)
  const { call } = await serve(sequelize, ALL)

  await t.test('links from either side at once neither deadlock nor double', async (t) => {
    // With a hook, a deadlock would not be hidden by a second try.
    NoteTag.beforeValidate(ignore)
    const urls = ['/notes/2/tags/3', '/tags/3/notes/2']
    const statuses = await statusesOf([...urls, ...urls].map((url) => call('PUT', url, { weight: 1 })))
    t.strictSame([statuses, await NoteTag.count({ where: { noteId: 2 } })], [[204, 204, 204, 204], 1])
  })

  await t.test('a change lets others refer to its row', only(dialect === 'postgres', 'needs key locks'), async (t) => {
    User.beforeUpdate(() => Note.create({ text: 'outside', ownerId: 1 }, { transaction: null }))
    t.equal((await call('PATCH', '/users/1', { email: 'new@example.com' })).status, 200)
  })
})

await t.test('a deadlock', TWO_WRITERS, async (t) => {
  useCls(t)
  const { sequelize, Item, Log, call, logs } = await items(t, {})
  t.capture(console, 'warn')

  /** Stores logs "b" and then "a", against a request that stores "a" and then "b". The request loses. */
  async function against(request) {
    // MariaDB would lock the gaps beside the rows that earlier tests have deleted.
    await Log.truncate()
    const transaction = await beginByHand(sequelize)
    // MariaDB ends the transaction that has changed less, and PostgreSQL the one whose wait is checked first.
    await Item.bulkCreate(Array(20).fill({}), { transaction })
    await Log.create({ text: 'b' }, { transaction })
    const answer = request()
    await someoneWaits(sequelize)
    await Log.create({ text: 'a' }, { transaction }).catch(ignore)
    await transaction.rollback()
    return answer
  }
  const post = () => call('POST', '/logs', [{ text: 'a' }, { text: 'b' }])

  await t.test('is tried again where no hook has run', async (t) => {
    t.equal((await against(post)).status, 201)
    t.strictSame(await logs(), ['a', 'b'])
  })

  await t.test('is a 409 where one has, and no hook runs twice', async (t) => {
    const seen = []
    Log.afterCreate(({ text }, { transaction }) => transaction.afterCommit(() => seen.push(text)))
    t.hasStrict(await against(post), { status: 409, body: { code: 'FST_SEQ_CONFLICT' } })
    t.strictSame([await logs(), seen], [[], []])
  })

  await t.test('that a hook catches stores the whole write or none of it', async (t) => {
    Item.beforeCreate(async () => {
      await Log.create({ text: 'a' })
      await Log.create({ text: 'b' }).catch(ignore)
    })
    const { status } = await against(() => call('POST', '/items', {}))
    t.strictSame([status, await logs(), await Item.count()], isMariaDb ? [409, [], 2] : [201, ['a'], 3])
  })

  await t.test('in a CLS transaction never lets half of that be stored', async (t) => {
    async function run() {
      await Log.create({ text: 'before' })
      await post()
      await Log.create({ text: 'after' })
    }
    await against(() => sequelize.transaction(run).catch(ignore))
    t.strictSame(await logs(), isMariaDb ? [] : ['after', 'before'])
  })
})

await t.test('a write that always loses', only(dialect !== 'sqlite', 'SQLite has one writer'), async (t) => {
  const { sequelize } = await items(t)
  let attempts = 0
  const failure = isMariaDb ? "SIGNAL SQLSTATE '40001'" : "DO 'BEGIN RAISE EXCEPTION USING ERRCODE = ''40001''; END'"
  async function loses() {
    attempts++
    await sequelize.query(failure)
  }
  sequelize.define('Loser', { name: { type: D.STRING, validate: { loses } } }, { timestamps: false })
  await sequelize.sync()
  const { call } = await serve(sequelize, { Loser: {} })

  await t.test('is a 409 after four tries', async (t) => {
    t.strictSame([(await call('POST', '/losers', { name: 'a' })).status, attempts], [409, 4])
  })
})
