// The transaction of a write: its own, or a savepoint in one that the application has opened.
import type { Sequelize, Transaction, TransactionOptions } from 'sequelize'
import { generatorOf, transactionParts } from '../../sequelize/private-parts.js'
import { savepointOptions, stayingInCls } from '../../sequelize/transactions.js'
import { adapterOf } from '../../sequelize/versions.js'
import type { Resource } from '../resources/resource.js'
import { isContention } from '../sql/database-state.js'
import { dialectOf } from '../sql/sql.js'
import { ambientTransaction, joinedBy } from './ambient.js'
import { haveHooksRun, MAX_ATTEMPTS, pauseAfter } from './retries.js'
import { outermostOf, prepareSavepoint } from './savepoints.js'

type Work<T> = (transaction: Transaction) => Promise<T>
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

async function complete<T>(transaction: Transaction, work: Work<T>): Promise<T> {
  let result: T
  try {
    result = await joinedBy(transaction, () => work(transaction))
  } catch (error) {
    await rollBack(transaction)
    throw error
  }
  await transaction.commit()
  return result
}

async function inSavepoint<T>(sequelize: Sequelize, outer: Transaction, work: Work<T>): Promise<T> {
  const savepoint = await adapterOf(sequelize).beginTransaction(sequelize, savepointOptions(outer))
  prepareSavepoint(savepoint, outer)
  try {
    return await complete(savepoint, work)
  } catch (error) {
    // MariaDB has undone the outer transaction too. Left open, it would store what follows and seem to commit.
    const undoesAll = dialectOf(sequelize) === 'mysql' && isContention(error)
    if (undoesAll) await rollBack(stayingInCls(outermostOf(outer)))
    throw error
  }
}

/** Under MariaDB's usual level, a write would lock the gaps between rows, and read older rows than it has locked. */
function optionsFor(sequelize: Sequelize): TransactionOptions {
  const isUsualLevel = dialectOf(sequelize) === 'mysql' && !generatorOf(sequelize).options.isolationLevel
  return isUsualLevel ? { isolationLevel: 'READ COMMITTED' as Transaction.ISOLATION_LEVELS } : {}
}

async function inOwnTransaction<T>(sequelize: Sequelize, work: Work<T>): Promise<Stored<T>> {
  for (let attempt = 1; ; attempt++) {
    const transaction = await adapterOf(sequelize).beginTransaction(sequelize, optionsFor(sequelize))
    // Sequelize would run these even where the commit fails, and before SQLite's next write has its turn.
    const callbacks: AfterCommit[] = []
    transaction.afterCommit = (callback) => {
      callbacks.push(callback)
    }
    try {
      return { result: await complete(transaction, work), transaction, callbacks }
    } catch (error) {
      const mayRetry = isContention(error) && attempt < MAX_ATTEMPTS && !haveHooksRun(transaction)
      if (!mayRetry) throw error
    }
    await pauseAfter(attempt)
  }
}

/** `work` may run more than once, so it builds its instances itself. */
export async function inTransaction<T>({ entity }: Resource, work: Work<T>): Promise<T> {
  const sequelize = entity.model.sequelize!
  // A request that a hook makes is one more transaction in that hook's write.
  if (ambientTransaction(sequelize) !== undefined) return sequelize.transaction(work)
  const outer = outerTransaction(sequelize)
  if (outer !== undefined) return inTurn(outer, () => inSavepoint(sequelize, outer, work))

  const store = (): Promise<Stored<T>> => inOwnTransaction(sequelize, work)
  // SQLite has one writer, and answers a second one with an error in place of waiting.
  const takesTurns = dialectOf(sequelize) === 'sqlite'
  const { result, transaction, callbacks } = await (takesTurns ? inTurn(sequelize, store) : store())
  for (const callback of callbacks) await callback.call(transaction, transaction)
  return result
}
