// The transaction of a write: its own, or a savepoint in one that the application has opened.
import type { Sequelize, Transaction, TransactionOptions } from 'sequelize'
import { stopHandlerTimeout } from '../../fastify/internals.js'
import { generatorOf, transactionParts } from '../../sequelize/private-parts.js'
import { savepointOptions, stayingInCls } from '../../sequelize/transactions.js'
import { adapterOf } from '../../sequelize/versions.js'
import type { Call } from '../resources/call.js'
import type { Resource } from '../resources/resource.js'
import { isContention } from '../sql/database-state.js'
import { dialectOf } from '../sql/sql.js'
import { ambientTransaction, joinedBy, type Write } from './ambient.js'
import { haveHooksRun, MAX_ATTEMPTS, pauseAfter } from './retries.js'
import { outermostOf, prepareSavepoint } from './savepoints.js'

type Work<T> = (transaction: Transaction) => Promise<T>

interface Job<T> {
  work: Work<T>
  warn: Write['warn']
  /** Throws where the write must not be stored after all. */
  beforeCommit(): void
}

type AfterCommit = Parameters<Transaction['afterCommit']>[0]

interface Stored<T> {
  result: T
  transaction: Transaction
  callbacks: AfterCommit[]
}

const queues = new WeakMap<object, Promise<unknown>>()

function inTurn<T>(queue: object, run: () => Promise<T>): Promise<T> {
  const result = (queues.get(queue) ?? Promise.resolve()).then(run)
  queues.set(
    queue,
    result.catch(() => {})
  )
  return result
}

function outerTransaction(sequelize: Sequelize): Transaction | undefined {
  const outer = adapterOf(sequelize).clsTransaction(sequelize)
  if (outer === undefined) return undefined
  const { sequelize: owner, finished } = transactionParts(outer)
  return owner === sequelize && finished === undefined ? outer : undefined
}

const rollBack = (transaction: Transaction): Promise<void> => transaction.rollback().catch(() => {})

async function complete<T>(transaction: Transaction, { work, warn, beforeCommit }: Job<T>): Promise<T> {
  let result: T
  try {
    result = await joinedBy(transaction, warn, () => work(transaction))
    beforeCommit()
  } catch (error) {
    await rollBack(transaction)
    throw error
  }
  await transaction.commit()
  return result
}

async function inSavepoint<T>(sequelize: Sequelize, outer: Transaction, job: Job<T>): Promise<T> {
  const savepoint = await adapterOf(sequelize).beginTransaction(sequelize, savepointOptions(outer))
  prepareSavepoint(savepoint, outer)
  try {
    return await complete(savepoint, job)
  } catch (error) {
    // MariaDB has undone the outer transaction too. Left open, it would store what follows and seem to commit.
    const undoesAll = dialectOf(sequelize).deadlockEndsTransaction && isContention(error)
    if (undoesAll) await rollBack(stayingInCls(outermostOf(outer)))
    throw error
  }
}

function optionsFor(sequelize: Sequelize): TransactionOptions {
  const { isolationLevel } = dialectOf(sequelize)
  const isChosenHere = isolationLevel !== undefined && !generatorOf(sequelize).options.isolationLevel
  return isChosenHere ? { isolationLevel: isolationLevel as Transaction.ISOLATION_LEVELS } : {}
}

async function inOwnTransaction<T>(sequelize: Sequelize, job: Job<T>): Promise<Stored<T>> {
  for (let attempt = 1; ; attempt++) {
    const transaction = await adapterOf(sequelize).beginTransaction(sequelize, optionsFor(sequelize))
    // Sequelize would run these even where the commit fails, and before SQLite's next write has its turn.
    const callbacks: AfterCommit[] = []
    transaction.afterCommit = (callback) => {
      callbacks.push(callback)
    }
    try {
      return { result: await complete(transaction, job), transaction, callbacks }
    } catch (error) {
      const mayRetry = isContention(error) && attempt < MAX_ATTEMPTS && !haveHooksRun(transaction)
      if (!mayRetry) throw error
    }
    await pauseAfter(attempt)
  }
}

/** Whether a query would now run in a transaction of the application's, or of a write whose hook made the request. */
export const isInTransaction = (sequelize: Sequelize): boolean =>
  (ambientTransaction(sequelize) ?? outerTransaction(sequelize)) !== undefined

/** A request that a hook makes is one more transaction in that hook's write. */
function inAmbientWrite<T>(sequelize: Sequelize, { work, beforeCommit }: Job<T>): Promise<T> {
  return sequelize.transaction(async (transaction) => {
    const result = await work(transaction)
    beforeCommit()
    return result
  })
}

/** `store` may run more than once, so it builds its instances itself. */
export async function inTransaction<T>(call: Call, resource: Resource, store: (call: Call) => Promise<T>): Promise<T> {
  const { model } = resource.entity
  const sequelize = model.sequelize!
  const job: Job<T> = {
    work: (transaction) => store({ ...call, transaction }),
    warn: (fault) => resource.warn('FST_SEQ_HOOK_TRANSACTION', model.name, fault),
    beforeCommit() {
      const isWholeWrite = call.transaction === undefined
      if (isWholeWrite) stopHandlerTimeout(call.request)
    }
  }
  if (ambientTransaction(sequelize) !== undefined) return inAmbientWrite(sequelize, job)
  const outer = outerTransaction(sequelize)
  if (outer !== undefined) return inTurn(outer, () => inSavepoint(sequelize, outer, job))

  const run = (): Promise<Stored<T>> => inOwnTransaction(sequelize, job)
  const takesTurns = dialectOf(sequelize).hasOneWriter
  const { result, transaction, callbacks } = await (takesTurns ? inTurn(sequelize, run) : run())
  for (const callback of callbacks) {
    try {
      await callback.call(transaction, transaction)
    } catch (error) {
      // An error status would tell the client that nothing was stored.
      call.request.log.error({ err: error }, 'An afterCommit callback failed; the write is stored')
    }
  }
  return result
}
