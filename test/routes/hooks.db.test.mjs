// What a model's hooks and validators can rely on in a write. The pool has one connection.
import { setTimeout } from 'node:timers/promises'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database, dialect } from '../support/database.mjs'
import { gate, items, only, POOL_OF_ONE, TWO_WRITERS, valuesOf } from '../support/writes.mjs'
import { beginByHand } from '../support/versions.mjs'

function refuse() {
  throw Object.assign(new Error('refused'), { statusCode: 422 })
}
const ignore = () => {}

await t.test("a hook's queries", async (t) => {
  const { sequelize, Item, Log, call, logs } = await items(t)

  await t.test('five writes at once do not starve the pool', async (t) => {
    Item.afterCreate(({ name }) => Log.create({ text: name }))
    const names = ['a', 'b', 'c', 'd', 'e']
    await Promise.all(names.map((name) => call('POST', '/items', { name })))
    t.strictSame(await logs(), names)
  })

  await t.test("see the write's rows", async (t) => {
    Item.afterCreate(async () => Log.create({ text: `${await Item.count()} items` }))
    await call('POST', '/items', [{}, {}])
    t.strictSame(await logs(), ['3 items', '4 items'])
  })

  await t.test('do not wait for the lock on its row', async (t) => {
    Item.afterUpdate(({ id }) => Item.increment('stock', { where: { id } }))
    t.hasStrict((await call('PATCH', '/items/-1', { name: 'new' })).body, { name: 'new', stock: 1 })
  })

  await t.test('are rolled back with the write', async (t) => {
    Item.beforeDestroy(() => Log.create({ text: 'a' }))
    Item.afterDestroy(refuse)
    t.equal((await call('DELETE', '/items/-1')).status, 422)
    t.strictSame([await logs(), await Item.count()], [[], 2])
  })

  for (const [how, optionsOf] of [
    ['no transaction', () => ({})],
    ["the write's transaction", ({ transaction }) => ({ transaction })]
  ]) {
    await t.test(`may fail and be caught, naming ${how}`, async (t) => {
      Item.afterDestroy((_row, options) =>
        Promise.allSettled(['a', 'a', 'b'].map((text) => Log.create({ text }, optionsOf(options))))
      )
      t.equal((await call('DELETE', '/items/-1')).status, 204)
      t.strictSame([await logs(), await Item.count()], [['a', 'b'], 1])
    })

    await t.test(`that nobody waits for are stored, naming ${how}`, async (t) => {
      const late = []
      async function logAfter(ticks, options) {
        for (let tick = 0; tick < ticks; tick++) await null
        await Log.create({ text: String(ticks) }, options)
      }
      Item.afterDestroy((_row, options) => {
        late.push(...[0, 10, 100].map((ticks) => logAfter(ticks, optionsOf(options))))
        late.push(setTimeout(30).then(() => Log.create({ text: 'late' }, optionsOf(options))))
      })
      await call('DELETE', '/items/-1')
      await Promise.allSettled(late)
      t.strictSame(await logs(), ['0', '10', '100', 'late'])
    })
  }

  await t.test('that name a write which was rolled back are refused', async (t) => {
    let transaction
    Item.afterCreate((_row, options) => {
      transaction = options.transaction
      refuse()
    })
    await call('POST', '/items', {})
    await t.rejects(Log.create({ text: 'a' }, { transaction }), /rollback has been called/)
  })

  await t.test('on its own row, failed and caught, never make a lost write look stored', async (t) => {
    Item.afterUpdate((row, { transaction }) =>
      row.update({ stock: sequelize.literal('nothing') }, { transaction, hooks: false }).catch(ignore)
    )
    const { status } = await call('PATCH', '/items/-1', { name: 'new' })
    const { name } = await Item.findByPk(-1)
    t.strictSame([status, name], dialect === 'postgres' ? [500, 'item 1'] : [200, 'new'])
  })

  await t.test('made by a query hook do not wait for the query that runs it', async (t) => {
    sequelize.addHook('beforeQuery', 'count', ({ type }) => type === 'INSERT' && Log.count())
    t.teardown(() => sequelize.removeHook('beforeQuery', 'count'))
    t.equal((await call('POST', '/items', {})).status, 201)
  })

  await t.test('may be requests to the routes, which are part of the write', async (t) => {
    Item.afterCreate(({ name }) => Promise.all([1, 1, 2].map((n) => call('POST', '/logs', { text: name + n }))))
    Item.afterCreate(({ name }) => name === 'b' && refuse())
    await call('POST', '/items', { name: 'a' })
    await call('POST', '/items', { name: 'b' })
    t.strictSame(await logs(), ['a1', 'a2'])
  })
})

await t.test('a transaction that a hook opens', async (t) => {
  const { sequelize, Item, Log, call, logs } = await items(t)
  const logging = (text, then = ignore) =>
    sequelize.transaction(async (transaction) => {
      await Log.create({ text }, { transaction })
      await then()
    })

  await t.test('findOrCreate finds what an earlier row of the batch made', async (t) => {
    Item.beforeCreate(({ name }) => Log.findOrCreate({ where: { text: name } }))
    t.equal((await call('POST', '/items', [{ name: 'a' }, { name: 'a' }])).status, 201)
    t.strictSame(await logs(), ['a'])
  })

  await t.test('two findOrCreate of one value at once give one row', async (t) => {
    Item.beforeCreate(() => Promise.all(['a', 'a', 'b'].map((text) => Log.findOrCreate({ where: { text } }))))
    t.equal((await call('POST', '/items', {})).status, 201)
    t.strictSame(await logs(), ['a', 'b'])
  })

  await t.test('findOrCreate may be given the transaction', async (t) => {
    Item.beforeCreate((_row, { transaction }) => Log.findOrCreate({ where: { text: 'a' }, transaction }))
    await call('POST', '/items', {})
    t.strictSame(await logs(), ['a'])
  })

  await t.test('is rolled back with the write', async (t) => {
    Item.afterCreate(() => logging('a').then(refuse))
    await call('POST', '/items', {})
    t.strictSame(await logs(), [])
  })

  await t.test('is rolled back alone, with those inside it', async (t) => {
    Item.afterCreate(() => logging('a', () => logging('b', () => logging('c').then(refuse)).catch(ignore)))
    t.equal((await call('POST', '/items', {})).status, 201)
    t.strictSame(await logs(), ['a'])
  })

  await t.test('may be ended by hand', async (t) => {
    Item.afterCreate(async () => {
      const transaction = await beginByHand(sequelize)
      await Log.findOrCreate({ where: { text: 'a' } })
      await Log.create({ text: 'b' }, { transaction })
      await transaction.rollback()
    })
    t.equal((await call('POST', '/items', {})).status, 201)
    t.strictSame(await logs(), [])
  })

  await t.test('does not undo what runs beside it', async (t) => {
    const failing = () => logging('a', () => setTimeout(20).then(refuse))
    Item.afterCreate(() => Promise.allSettled([failing(), logging('b'), Log.create({ text: 'c' })]))
    t.equal((await call('POST', '/items', {})).status, 201)
    t.strictSame(await logs(), ['b', 'c'])
  })

  await t.test("does not undo the write's row where nobody waits for it", async (t) => {
    Item.beforeCreate(() => {
      logging('a', () => setTimeout(20).then(refuse)).catch(ignore)
    })
    t.equal((await call('POST', '/items', {})).status, 201)
    t.equal(await Item.count(), 3)
  })

  await t.test('may wait for a read that began outside it', async (t) => {
    Item.afterCreate(() => {
      const counted = setTimeout(10).then(() => Item.count())
      return logging('a', () => counted)
    })
    t.equal((await Promise.race([call('POST', '/items', {}), setTimeout(3000, {}, { ref: false })])).status, 201)
  })

  await t.test("fails the write where, ended by hand, it undoes the write's row", async (t) => {
    let transaction
    Item.beforeCreate(async () => {
      transaction = await beginByHand(sequelize)
    })
    Item.afterCreate(() => transaction.rollback())
    t.hasStrict(await call('POST', '/items', {}), { status: 500, body: { code: 'FST_SEQ_UNSUPPORTED_SETUP' } })
  })

  await t.test('ends before the write does, though nobody waits for it', async (t) => {
    Item.afterDestroy(() => {
      logging('a', () => setTimeout(20).then(() => Log.create({ text: 'b' })))
    })
    await call('DELETE', '/items/-1')
    t.strictSame(await logs(), ['a', 'b'])
  })
})

await t.test('afterCommit', async (t) => {
  const { sequelize, Item, Log, call, logs } = await items(t)

  await t.test('may query, and write through the routes', async (t) => {
    Item.afterCreate((_row, { transaction }) =>
      transaction.afterCommit(async () => call('POST', '/logs', { text: `${await Item.count()} items` }))
    )
    await call('POST', '/items', {})
    t.strictSame(await logs(), ['3 items'])
  })

  await t.test("of a hook's own transaction runs only once the write is stored", async (t) => {
    const mailed = []
    Log.afterCreate(({ text }, { transaction }) => transaction.afterCommit(() => mailed.push(text)))
    Item.afterCreate(({ name }) => Log.findOrCreate({ where: { text: name } }))
    Item.afterCreate(({ name }) => name === 'refused' && refuse())
    await call('POST', '/items', { name: 'refused' })
    await call('POST', '/items', { name: 'stored' })
    t.strictSame(mailed, ['stored'])
  })

  await t.test('of a transaction that was rolled back never runs', async (t) => {
    const mailed = []
    Log.afterCreate(({ text }, { transaction }) => transaction.afterCommit(() => mailed.push(text)))
    Item.afterCreate(() =>
      sequelize.transaction(() => Log.findOrCreate({ where: { text: 'a' } }).then(refuse)).catch(ignore)
    )
    t.equal((await call('POST', '/items', {})).status, 201)
    t.strictSame(mailed, [])
  })

  await t.test(
    'does not run where the commit fails',
    only(dialect === 'postgres', 'defers a constraint'),
    async (t) => {
      await sequelize.query(`ALTER TABLE ${Item.tableName} ADD UNIQUE (name) DEFERRABLE INITIALLY DEFERRED`)
      const mailed = []
      Item.afterCreate(({ name }, { transaction }) => transaction.afterCommit(() => mailed.push(name)))
      t.capture(console, 'warn')
      t.equal((await call('POST', '/items', { name: 'item 1' })).status, 409)
      t.strictSame(mailed, [])
    }
  )
})

await t.test('what afterFind does to a row', async (t) => {
  const { sequelize, Item, call } = await items(t, POOL_OF_ONE, { timestamps: true, paranoid: true, version: true })
  const onEachRow = (change) => Item.afterFind((rows) => [rows].flat().forEach(change))

  for (const method of ['PATCH', 'DELETE']) {
    await t.test(`a mask is not stored by ${method}`, async (t) => {
      onEachRow((row) => (row.secret = '***'))
      t.ok((await call(method, '/items/-1', { name: 'new' })).status < 300)
      t.strictSame(await valuesOf(Item, 'secret'), ['kept', 'kept'])
    })
  }

  await t.test('a mask is not stored by a restore', async (t) => {
    const restoring = await serve(sequelize, { Item: { operations: ['restore'] } })
    await call('DELETE', '/items/-1')
    onEachRow((row) => (row.secret = '***'))
    t.equal((await restoring.call('POST', '/items/-1/restore')).status, 200)
    t.strictSame(await valuesOf(Item, 'secret'), ['kept', 'kept'])
  })

  await t.test('a masked value can be changed', async (t) => {
    onEachRow((row) => (row.secret = '***'))
    t.equal((await call('PATCH', '/items/-1', { secret: 'new' })).body.secret, '***')
    t.strictSame(await valuesOf(Item, 'secret'), ['kept', 'new'])
  })

  await t.test('a key that is shown in another form does not lead to another row', async (t) => {
    onEachRow((row) => (row.dataValues.id *= 2))
    await call('PATCH', '/items/-1', { name: 'new' })
    t.strictSame(await valuesOf(Item, 'name'), ['item 2', 'new'])
  })

  await t.test('a plain object in place of the instance does not stop a write', async (t) => {
    Item.afterFind((rows) => {
      rows.splice(0, rows.length, ...rows.map((row) => row.toJSON()))
    })
    t.hasStrict(await call('PATCH', '/items/-1', { name: 'new' }), { status: 200, body: { name: 'new', version: 1 } })
  })
})

await t.test('validators', async (t) => {
  const sequelize = await database(t, POOL_OF_ONE)
  async function isFree(name) {
    if ((await Page.count({ where: { name } })) > 0) throw new Error('is taken')
  }
  const Page = sequelize.define('Page', {
    name: { type: D.STRING, validate: { isFree } },
    slug: { type: D.STRING, allowNull: false }
  })
  Page.beforeValidate((page) => {
    page.slug ??= page.name?.toLowerCase()
  })
  await sequelize.sync()
  const { call } = await serve(sequelize, { Page: {} })

  await t.test('one that queries sees the earlier rows of the batch', async (t) => {
    t.match(await call('POST', '/pages', [{ name: 'A' }, { name: 'A' }]), { status: 400, text: /is taken/ })
  })

  await t.test('a missing value is left to beforeValidate', async (t) => {
    t.equal((await call('POST', '/pages', { name: 'A' })).body.slug, 'a')
  })

  await t.test('one that is still missing is a 400', async (t) => {
    t.match(await call('POST', '/pages', {}), { status: 400, text: /slug/ })
  })
})

await t.test('with a second connection', TWO_WRITERS, async (t) => {
  const { sequelize, Item, Log, call, logs } = await items(t, {})

  await t.test('`transaction: null` stays outside the write', async (t) => {
    Item.afterCreate(async () => {
      await Log.create({ text: 'a' }, { transaction: null })
      await sequelize.transaction({ transaction: null }, (transaction) => Log.create({ text: 'b' }, { transaction }))
      refuse()
    })
    await call('POST', '/items', {})
    t.strictSame(await logs(), ['a', 'b'])
  })

  await t.test('a query of another request does not join the write', async (t) => {
    const [inHook, logged] = [gate(), gate()]
    Item.afterCreate(() => {
      inHook.open()
      return logged.then(refuse)
    })
    const posted = call('POST', '/items', {})
    await inHook
    logged.open(await Log.create({ text: 'a' }))
    await posted
    t.strictSame(await logs(), ['a'])
  })
})
