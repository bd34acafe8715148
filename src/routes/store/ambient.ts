// Makes the queries of hooks and validators join the write that runs them. Left to the pool, they would wait for a
// connection that the write holds, or for its locks, and would not see its rows.
import { AsyncLocalStorage } from 'node:async_hooks'
import { setTimeout } from 'node:timers/promises'
import type { QueryOptions, Sequelize, Transaction, TransactionOptions } from 'sequelize'
import { transactionParts } from '../../model/private-parts.js'
import { isContention } from './errors.js'
import { dialectOf } from './sql.js'

/** One write under way. */
interface Write {
  transaction: Transaction
  /** Once false, a query takes the pool again. */
  isOpen: boolean
  /** The latest query on its connection, which the next one waits for. */
  queue: Promise<unknown>
  /** One for each transaction that a hook has opened, settled when that ends. */
  savepoints: Array<Promise<unknown>>
  /** MariaDB has rolled everything back, so what follows would be stored on its own. */
  lost?: unknown
}

interface Context {
  write: Write
  /** Inside a query of the write, as a `beforeQuery` hook is. */
  hasTurn?: boolean
  /** The write that this one runs in, which may be of another database. */
  outer?: Context
}

type Query = (sql: unknown, options?: QueryOptions) => Promise<unknown>
type Work<T> = (transaction: Transaction) => PromiseLike<T>

const contexts = new AsyncLocalStorage<Context>()
const SAVEPOINT_WAIT_MS = 5000

function contextFor(sequelize: Sequelize): Context | undefined {
  let context = contexts.getStore()
  while (context !== undefined && transactionParts(context.write.transaction).sequelize !== sequelize) {
    context = context.outer
  }
  return context?.write.isOpen ? context : undefined
}

/** The transaction of the write that this code runs in. */
export const ambientTransaction = (sequelize: Sequelize): Transaction | undefined =>
  contextFor(sequelize)?.write.transaction

function rootOf(transaction: Transaction): Transaction {
  const { parent } = transactionParts(transaction)
  return parent === undefined ? transaction : rootOf(parent)
}

/** Sequelize would number the savepoints inside this one from 1 again, and rename it after the latest of them. */
export function keepDistinct(savepoint: Transaction): void {
  const parts = transactionParts(savepoint)
  const { name } = parts
  parts.savepoints = transactionParts(parts.parent!).savepoints
  Object.defineProperty(savepoint, 'name', { get: () => name, set: () => {} })
}

/** On PostgreSQL a failed query spoils the transaction, though the hook that made it may mean to go on. */
async function survivingFailure(query: Query, transaction: Transaction, run: () => Promise<unknown>): Promise<unknown> {
  const control = (sql: string): Promise<unknown> => query(sql, { transaction, logging: false })
  await control('SAVEPOINT joined_query')
  try {
    const result = await run()
    await control('RELEASE SAVEPOINT joined_query')
    return result
  } catch (error) {
    await control('ROLLBACK TO SAVEPOINT joined_query; RELEASE SAVEPOINT joined_query').catch(() => {})
    throw error
  }
}

function joiningQuery(sequelize: Sequelize, query: Query): Query {
  const dialect = dialectOf(sequelize)
  return (sql, options) => {
    const context = contextFor(sequelize)
    const named = options?.transaction
    if (context === undefined || named === null) return query(sql, options)
    const { write } = context
    if (named !== undefined && rootOf(named) !== rootOf(write.transaction)) return query(sql, options)

    const transaction = named ?? write.transaction
    const runAsIs = (): Promise<unknown> => query(sql, { ...options, transaction })
    if (context.hasTurn) return runAsIs()
    async function run(): Promise<unknown> {
      if (write.lost !== undefined) throw write.lost
      try {
        const needsSavepoint = named === undefined && dialect === 'postgres'
        return await (needsSavepoint ? survivingFailure(query, transaction, runAsIs) : runAsIs())
      } catch (error) {
        if (dialect === 'mysql' && isContention(error)) write.lost = error
        throw error
      }
    }
    // One at a time, as going back to a savepoint would undo a query that had run in between.
    const result = write.queue.then(() => contexts.run({ ...context, hasTurn: true }, run))
    write.queue = result.catch(() => {})
    return result
  }
}

function whenEnded(savepoint: Transaction): Promise<void> {
  return new Promise((resolve) => {
    for (const ending of ['commit', 'rollback'] as const) {
      const end = savepoint[ending].bind(savepoint)
      savepoint[ending] = () => end().finally(resolve)
    }
  })
}

type Begin = (options?: TransactionOptions | Work<unknown>, work?: Work<unknown>) => Promise<unknown>

function joiningTransaction(sequelize: Sequelize, begin: Begin): Begin {
  return async (first, second) => {
    const [options, work] = typeof first === 'function' ? [undefined, first] : [first, second]
    const context = contextFor(sequelize)
    if (context === undefined || options?.transaction !== undefined) return begin(first, second)
    const { write } = context
    const nested = { ...options, transaction: write.transaction }
    let opened: (savepoint?: Promise<void>) => void
    write.savepoints.push(new Promise((resolve) => (opened = resolve)))
    function adopt(savepoint: Transaction): Transaction {
      keepDistinct(savepoint)
      opened(whenEnded(savepoint))
      return savepoint
    }
    try {
      if (work === undefined) return adopt((await begin(nested)) as Transaction)
      return await begin(nested, (savepoint) => work(adopt(savepoint)))
    } finally {
      opened!()
    }
  }
}

const prepared = new WeakSet<Sequelize>()

/** Outside the routes' own writes, the two methods do just what they did. */
export function prepareToJoin(sequelize: Sequelize): void {
  if (prepared.has(sequelize)) return
  const methodOf = <Method>(name: 'query' | 'transaction'): Method => {
    const own = Object.getOwnPropertyDescriptor(sequelize, name)?.value
    // Looked up on each call, so that what an instrumentation later puts on the prototype still runs.
    return ((...args: unknown[]) => (own ?? Object.getPrototypeOf(sequelize)[name]).apply(sequelize, args)) as Method
  }
  Object.assign(sequelize, {
    query: joiningQuery(sequelize, methodOf<Query>('query')),
    transaction: joiningTransaction(sequelize, methodOf<Begin>('transaction'))
  })
  prepared.add(sequelize)
}

/** What a hook began and did not wait for must end before the transaction does. */
async function close(write: Write): Promise<void> {
  if (write.savepoints.length > 0) {
    await Promise.race([Promise.all(write.savepoints), setTimeout(SAVEPOINT_WAIT_MS, undefined, { ref: false })])
  }
  write.isOpen = false
  await write.queue
}

let running = 0

/** Runs `work` so that each query in it that names no transaction, and no `null`, joins this one. */
export async function joinedBy<T>(transaction: Transaction, work: () => Promise<T>): Promise<T> {
  const write: Write = { transaction, isOpen: true, queue: Promise.resolve(), savepoints: [] }
  running++
  try {
    const result = await contexts.run({ write, outer: contexts.getStore() }, work).finally(() => close(write))
    if (write.lost !== undefined) throw write.lost
    return result
  } catch (error) {
    throw write.lost ?? error
  } finally {
    // Following a context slows every promise of the process.
    if (--running === 0) contexts.disable()
  }
}
