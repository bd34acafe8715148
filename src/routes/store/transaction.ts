// The transaction of a write: its own, or a savepoint in one that the application has opened.
import type { Sequelize, Transaction, TransactionOptions } from 'sequelize'
import { clsTransactionOf, generatorOf, transactionParts } from '../../model/private-parts.js'
import type { Resource } from '../resources/resource.js'
import { ambientTransaction, joinedBy, keepDistinct } from './ambient.js'
import { isContention } from './errors.js'
import { haveHooksRun, MAX_ATTEMPTS, pauseAfter } from './retries.js'
import { dialectOf } from './sql.js'

type Work<T> = (transaction: Transaction) => Promise<T>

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
  const outer = ambientTransaction(sequelize) ?? clsTransactionOf(sequelize)
  if (outer === undefined) return undefined
  const { sequelize: owner, finished } = transactionParts(outer)
  return owner === sequelize && finished === undefined ? outer : undefined
}

async function complete<T>(transaction: Transaction, work: Work<T>): Promise<T> {
  let result: T
  try {
    result = await joinedBy(transaction, () => work(transaction))
  } catch (error) {
    await transaction.rollback().catch(() => {})
    throw error
  }
  await transaction.commit()
  return result
}

async function inSavepoint<T>(sequelize: Sequelize, outer: Transaction, work: Work<T>): Promise<T> {
  const savepoint = await sequelize.transaction({ transaction: outer })
  keepDistinct(savepoint)
  // Nothing is stored until the outer transaction is.
  const afterCommit: Array<Parameters<Transaction['afterCommit']>[0]> = []
  savepoint.afterCommit = (callback) => {
    afterCommit.push(callback)
  }
  const result = await complete(savepoint, work)
  for (const callback of afterCommit) outer.afterCommit(callback)
  return result
}

/** Under MariaDB's usual level, a write would lock the gaps between rows, and read older rows than it has locked. */
function optionsFor(sequelize: Sequelize): TransactionOptions {
  const isUsualLevel = dialectOf(sequelize) === 'mysql' && !generatorOf(sequelize).options.isolationLevel
  return isUsualLevel ? { isolationLevel: 'READ COMMITTED' as Transaction.ISOLATION_LEVELS } : {}
}

async function inOwnTransaction<T>(sequelize: Sequelize, work: Work<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    const transaction = await sequelize.transaction(optionsFor(sequelize))
    try {
      return await complete(transaction, work)
    } catch (error) {
      const mayRetry = isContention(error) && attempt < MAX_ATTEMPTS && !haveHooksRun(transaction)
      if (!mayRetry) throw error
    }
    await pauseAfter(attempt)
  }
}

/** `work` may run more than once, so it builds its instances itself. */
export function inTransaction<T>({ entity }: Resource, work: Work<T>): Promise<T> {
  const sequelize = entity.model.sequelize!
  const outer = outerTransaction(sequelize)
  if (outer !== undefined) return inTurn(outer, () => inSavepoint(sequelize, outer, work))
  // SQLite has one writer, and answers a second one with an error in place of waiting.
  if (dialectOf(sequelize) === 'sqlite') return inTurn(sequelize, () => inOwnTransaction(sequelize, work))
  return inOwnTransaction(sequelize, work)
}
