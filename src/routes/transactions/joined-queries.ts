// Sends a query that names no transaction through the write that its code runs in.
import type { Model, QueryOptions, Sequelize, Transaction } from 'sequelize'
import { errorParts, transactionParts } from '../../sequelize/private-parts.js'
import { hasOwnConnection, WITHOUT_TRANSACTION } from '../../sequelize/transactions.js'
import { isContention } from '../sql/database-state.js'
import { dialectOf } from '../sql/sql.js'
import { type Context, contextFor, contexts, isCutOff, outlived, waitAWhile, type Write, writeOf } from './ambient.js'
import { haveHooksRun } from './retries.js'
import { lineageOf, outermostOf } from './savepoints.js'

/** `findOrCreate` sets `exception`. */
type Options = QueryOptions & { exception?: unknown }
export type Query = (sql: unknown, options?: Options) => Promise<unknown>

const ownRows = new WeakSet<object>()

/** A failure to store this row ends the write, so its queries need no savepoint. */
export const markOwnRow = (instance: Model): unknown => ownRows.add(instance)

const textOf = (sql: unknown): string => String((sql as { query?: string } | undefined)?.query ?? sql)
const isControl = (sql: unknown): boolean => /^\s*(SAVEPOINT|RELEASE|ROLLBACK|COMMIT)\b/i.test(textOf(sql))
const isRead = (sql: unknown): boolean => /^\s*SELECT\b/i.test(textOf(sql))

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

const mayBeOfHook = ({ transaction }: Write, options: Options): boolean =>
  options.transaction !== transaction || (haveHooksRun(transaction) && !ownRows.has(options.instance!))

async function runOnPostgres(query: Query, write: Write, sql: unknown, options: Options): Promise<unknown> {
  const run = (): Promise<unknown> => query(sql, { ...options, transaction: options.transaction ?? write.transaction })
  if (!isControl(sql) && mayBeOfHook(write, options)) return survivingFailure(query, write.transaction, run)
  try {
    const result = await run()
    write.spoiledBy = undefined
    return result
  } catch (error) {
    if (errorParts(error).parent !== undefined) write.spoiledBy ??= error
    throw error
  }
}

async function runInWrite(query: Query, context: Context, sql: unknown, options: Options): Promise<unknown> {
  const { write } = context
  if (write.lost !== undefined) throw write.lost
  if (!isRead(sql) && !isControl(sql)) {
    for (const savepoint of write.intact) {
      if (!savepoint.owns(context, options.transaction ?? undefined)) write.intact.delete(savepoint)
    }
  }
  const dialect = dialectOf(transactionParts(write.transaction).sequelize)
  if (dialect.failureSpoilsTransaction) return runOnPostgres(query, write, sql, options)
  try {
    return await query(sql, { ...options, transaction: options.transaction ?? write.transaction })
  } catch (error) {
    // MariaDB has rolled everything back, so what follows would be stored on its own.
    if (dialect.deadlockEndsTransaction && isContention(error)) write.lost = error
    throw error
  }
}

/** For what a hook did not wait for. If it names a transaction of the write, it is stored only where that was. */
async function runAfterWrite(query: Query, write: Write, sql: unknown, options: Options): Promise<unknown> {
  const named = options.transaction ?? undefined
  const around = named ?? contextFor(transactionParts(write.transaction).sequelize)?.level.transaction
  const ending = await waitAWhile(write.ended)
  if (around !== undefined && isCutOff(write, around)) throw outlived()
  if (named === undefined) return query(sql, options)
  const undone = lineageOf(named).find((member) => transactionParts(member).finished === 'rollback')
  if (ending === 'commit' && undone === undefined) return query(sql, { ...options, ...WITHOUT_TRANSACTION })
  // Sequelize refuses one that has ended. For a savepoint left open in that, it would take the released connection.
  return query(sql, { ...options, transaction: undone ?? write.transaction })
}

function enqueue(query: Query, context: Context, sql: unknown, options: Options): Promise<unknown> {
  const { write } = context
  if (!write.isOpen) return runAfterWrite(query, write, sql, options)
  // One at a time, as going back to a savepoint would undo a query that had run in between.
  const turn = { isOver: false }
  const result = write.queue
    .then(() =>
      contexts.run({ ...context, turn, outer: contexts.getStore() }, runInWrite, query, context, sql, options)
    )
    .finally(() => (turn.isOver = true))
  write.queue = result.catch(() => {})
  return result
}

/**
 * After a deadlock, Sequelize's `retry` would repeat one statement of a transaction that is lost. That hides the cause,
 * and a second COMMIT succeeds with nothing stored. On SQLite it is the way to wait for a lock.
 */
function withoutRetry(sequelize: Sequelize, query: Query): Query {
  if (dialectOf(sequelize).hasOneWriter) return query
  return (sql, options) => {
    const isOfWrite = options?.transaction != null && writeOf(options.transaction) !== undefined
    return query(sql, isOfWrite ? { ...options, retry: { ...options.retry, max: 1 } } : options)
  }
}

export function joiningQuery(sequelize: Sequelize, own: Query): Query {
  const query = withoutRetry(sequelize, own)
  return (sql, given) => {
    const options = given ?? {}
    // Where its insert meets a row, `findOrCreate` looks for that outside the transaction that it has opened.
    const staysOutside = options.transaction === null && !options.exception
    if (staysOutside || hasOwnConnection(options)) return query(sql, given)

    const named = options.transaction ?? undefined
    const context = contextFor(sequelize)
    const isInWrite = context !== undefined && (!named || outermostOf(named) === outermostOf(context.write.transaction))
    if (isInWrite && context.turn?.isOver === false) {
      return query(sql, { ...options, transaction: named ?? context.write.transaction })
    }
    if (!isInWrite || !context.write.isOpen) {
      const write = named ? writeOf(named) : context?.write
      const isLate = write?.isOpen === false && !isControl(sql)
      return isLate ? runAfterWrite(query, write, sql, options) : query(sql, given)
    }

    // A change made now would be undone if the transaction that a hook has open were rolled back.
    const { busy } = context.level
    if (busy === undefined || isRead(sql)) return enqueue(query, context, sql, options)
    return waitAWhile(busy).then(() => enqueue(query, context, sql, options))
  }
}
