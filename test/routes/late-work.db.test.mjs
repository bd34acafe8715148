// Work that goes on after its time: a write past `handlerTimeout`, and a hook's transaction past its write.
import { EventEmitter, once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import t from 'tap'
import { serveUnder } from '../support/api.mjs'
import { isOldestFastify } from '../support/peers.mjs'
import { beginByHand } from '../support/versions.mjs'
import { gate, items, only, POOL_OF_ONE } from '../support/writes.mjs'

const statements = new EventEmitter()
const { sequelize, Item, Log, logs } = await items(t, {
  ...POOL_OF_ONE,
  logging: (sql) => statements.emit('sent', sql)
})
const serve = (server, routeOptions) => serveUnder(server, sequelize, { Item: { routeOptions }, Log: {} })
const refuse = () => Promise.reject(new Error('refused'))
const ignore = () => {}
const HAS_TIMEOUT = only(!isOldestFastify, 'needs handlerTimeout')

await t.test('a write that handlerTimeout has answered is rolled back', HAS_TIMEOUT, async (t) => {
  const { inject } = await serve({ handlerTimeout: 200 }, {})
  const [answered, ended] = [gate(), gate()]
  Item.afterCreate(() => answered.then(ended.open))
  t.equal((await inject('POST', '/items', {})).statusCode, 503)
  answered.open()
  await ended
  // It waits its turn behind the first.
  await (await serve()).inject('POST', '/logs', [{}, {}])
  t.equal(await Item.count(), 2)
})

await t.test('a write with no code stores nothing after a rule has used up the time', HAS_TIMEOUT, async (t) => {
  const undone = gate()
  const authorize = ({ signal }) => (signal.aborted ? true : once(signal, 'abort'))
  const { inject } = await serveUnder({ handlerTimeout: 20 }, sequelize, { Item: { authorize } })
  statements.on('sent', (sql) => /ROLLBACK|COMMIT\b/.test(sql) && undone.open())
  t.equal((await inject('POST', '/items', {})).statusCode, 503)
  await undone
  t.equal(await Item.count(), 2)
})

await t.test('handlerTimeout does not answer a write that is stored', HAS_TIMEOUT, async (t) => {
  const { inject } = await serve({ handlerTimeout: 1000 })
  Item.afterCreate((_row, { transaction }) => transaction.afterCommit(() => setTimeout(1100)))
  const { statusCode } = await inject('POST', '/items', {})
  t.strictSame([statusCode, await Item.count()], statusCode === 201 ? [201, 3] : [503, 2])
})

await t.test('an afterCommit callback that throws is logged, and the write is answered as stored', async (t) => {
  const { inject, warnings } = await serve()
  const mailed = []
  Item.afterCreate((_row, { transaction }) => {
    transaction.afterCommit(refuse)
    transaction.afterCommit(() => mailed.push('second'))
  })
  t.strictSame([(await inject('POST', '/items', {})).statusCode, mailed], [201, ['second']])
  t.match(warnings, [{ err: { message: 'refused' } }])
})

await t.test("a hook's transaction that asks for an isolation level draws a warning", async (t) => {
  const { inject, warnings } = await serve()
  Item.afterCreate(() => sequelize.transaction({ isolationLevel: 'SERIALIZABLE' }, ignore))
  t.equal((await inject('POST', '/items', {})).statusCode, 201)
  t.match(warnings, [{ code: 'FST_SEQ_HOOK_TRANSACTION', msg: /SERIALIZABLE/ }])
})

/** Runs `late` in the middle of another write on the same connection. Gives that one's status. */
async function duringAnotherWrite(inject, late) {
  const [inHook, done] = [gate(), gate()]
  Log.afterCreate(async ({ text }) => {
    if (text !== 'other') return
    inHook.open()
    await done
  })
  const answer = inject('POST', '/logs', { text: 'other' })
  await inHook
  await late().finally(done.open)
  return (await answer).statusCode
}

await t.test("a hook's transaction that outlives its write is absent, and leaves the next write alone", async (t) => {
  const { inject, warnings } = await serve()
  const resumed = gate()
  let job, outcomes
  Item.afterCreate(() => {
    job = sequelize.transaction(async (transaction) => {
      await Log.create({ text: 'early' }, { transaction })
      await resumed
      outcomes = await Promise.allSettled([Log.create({ text: 'named' }, { transaction }), Log.create({ text: 'not' })])
    })
  })
  t.equal((await inject('POST', '/items', {})).statusCode, 201)
  const status = await duringAnotherWrite(inject, () => {
    resumed.open()
    return t.rejects(job, /outlived its write/)
  })
  t.strictSame([status, await logs(), await Item.count()], [201, ['other'], 3])
  t.match(outcomes, [{ status: 'rejected' }, { status: 'rejected' }])
  t.match(warnings, [{ code: 'FST_SEQ_HOOK_TRANSACTION', msg: /rolled back/ }])
})

await t.test('one with no callback that is left open fails the write', async (t) => {
  const { inject } = await serve()
  let transaction
  Item.afterCreate(async () => {
    transaction = await beginByHand(sequelize)
    await Log.create({ text: 'a' }, { transaction })
  })
  t.match((await inject('POST', '/items', {})).json(), { statusCode: 500, message: /outlived its write/ })
  await t.rejects(transaction.commit(), /outlived its write/)
  t.strictSame([await logs(), await Item.count()], [[], 2])
})

for (const [name, late] of Object.entries({
  'a rollback': ({ savepoint }) => savepoint.rollback(),
  'a query': ({ savepoint }) => Log.create({ text: 'late' }, { transaction: savepoint }),
  'a new savepoint': ({ transaction }) => Log.findOrCreate({ where: { text: 'late' }, transaction })
})) {
  await t.test(`${name} that comes after a refused write does not reach the next one`, async (t) => {
    const { inject } = await serve()
    let kept
    Item.afterCreate(async (_row, { transaction }) => {
      kept = { transaction, savepoint: await beginByHand(sequelize, { transaction }) }
      await refuse()
    })
    await inject('POST', '/items', {})
    const status = await duringAnotherWrite(inject, () => t.rejects(late(kept)))
    t.strictSame([status, await logs()], [201, ['other']])
  })
}
