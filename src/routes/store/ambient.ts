// Makes the queries of hooks and validators join the write that runs them. Left to the pool, they would wait for a
// connection that the write holds, or for its locks, and would not see its rows.
import { AsyncLocalStorage } from 'node:async_hooks'
import type { Model, QueryOptions, Sequelize, Transaction, TransactionOptions } from 'sequelize'
import { UnsupportedSetup } from '../../errors.js'
import { errorParts, transactionParts } from '../../model/private-parts.js'
import {
  asksToStayApart,
  entryPointsOf,
  hasOwnConnection,
  savepointIn,
  WITHOUT_TRANSACTION
} from '../../model/transactions.js'
import { isContention } from './errors.js'
import { haveHooksRun } from './retries.js'
import { type Ending, insideOf, lineageOf, onEnd, prepareSavepoint, rootOf } from './savepoints.js'
import { dialectOf } from './sql.js'

/** One write under way. */
interface Write {
  transaction: Transaction
  /** Once false, a query waits for `ended` and then takes the pool again. */
  isOpen: boolean
  ended: Promise<Ending>
  /** The latest query on its connection, which the next one waits for. */
  queue: Promise<unknown>
  /** One for each transaction that a hook has asked for, settled when that ends. */
  pending: Array<Promise<unknown>>
  /** The open savepoints that hold no changes but their own. */
  intact: Set<Savepoint>
  /** Changes have been rolled back under it, so it must store nothing more. */
  lost?: unknown
  /** PostgreSQL refuses all queries after this error, and would answer a COMMIT by rolling back. */
  spoiledBy?: unknown
}

interface Savepoint {
  owns(context: Context, named: Transaction | undefined): boolean
}

/** The write itself, or the callback of a transaction that a hook has opened in it. */
interface Level {
  transaction: Transaction
  /** The latest transaction with a callback that was asked for here, while it lasts. */
  busy?: Promise<unknown>
}

interface Context {
  write: Write
  level: Level
  /** Inside a query of the write, as a `beforeQuery` hook is. */
  turn?: { isOver: boolean }
  /** What this runs in, which may be a write to another database. */
  outer?: Context
}

/** `findOrCreate` sets `exception`. */
type Options = QueryOptions & { exception?: unknown }
type Query = (sql: unknown, options?: Options) => Promise<unknown>
type Work<T> = (transaction: Transaction) => PromiseLike<T>

const contexts = new AsyncLocalStorage<Context>()
const writes = new WeakMap<Transaction, Write>()
const ownRows = new WeakSet<object>()
const MAX_WAIT_MS = 5000

/** A failure to store this row ends the write, so its queries need no savepoint. */
export const markOwnRow = (instance: Model): unknown => ownRows.add(instance)

/** What a hook has begun may never end, or may itself be waiting for the one that waits here. */
async function waitAWhile<T>(promise: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined
  const timeout = new Promise<undefined>((resolve) => (timer = setTimeout(() => resolve(undefined), MAX_WAIT_MS)))
  return Promise.race([promise, timeout]).finally(() => clearTimeout(timer))
}

/** The context of the write to this database that the code was started in, which may have ended since. */
function contextFor(sequelize: Sequelize): Context | undefined {
  let context = contexts.getStore()
  while (context !== undefined && transactionParts(context.write.transaction).sequelize !== sequelize) {
    context = context.outer
  }
  return context
}

/** The transaction that this code runs in, if that is part of a write. */
export function ambientTransaction(sequelize: Sequelize): Transaction | undefined {
  const context = contextFor(sequelize)
  if (!context?.write.isOpen) return undefined
  const { level, write } = context
  return transactionParts(level.transaction).finished === undefined ? level.transaction : write.transaction
}

/** Differs once the write that this code runs in has made another query. */
export const latestQuery = (sequelize: Sequelize): unknown => contextFor(sequelize)?.write.queue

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
  if (dialect === 'postgres') return runOnPostgres(query, write, sql, options)
  try {
    return await query(sql, { ...options, transaction: options.transaction ?? write.transaction })
  } catch (error) {
    // MariaDB has rolled everything back, so what follows would be stored on its own.
    if (dialect === 'mysql' && isContention(error)) write.lost = error
    throw error
  }
}

/** For what a hook did not wait for. If it names the write's transaction, it is stored only where that was. */
async function runAfterWrite(query: Query, write: Write, sql: unknown, options: Options): Promise<unknown> {
  const ending = await waitAWhile(write.ended)
  const isFreed = ending === 'commit' && options.transaction != null
  return query(sql, isFreed ? { ...options, ...WITHOUT_TRANSACTION } : options)
}

function writeOf(transaction: Transaction): Write | undefined {
  return lineageOf(transaction).flatMap((member) => writes.get(member) ?? [])[0]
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

function joiningQuery(sequelize: Sequelize, query: Query): Query {
  return (sql, given) => {
    const options = given ?? {}
    // Where its insert meets a row, `findOrCreate` looks for that outside the transaction that it has opened.
    const staysOutside = options.transaction === null && !options.exception
    if (staysOutside || hasOwnConnection(options)) return query(sql, given)

    const named = options.transaction ?? undefined
    const context = contextFor(sequelize)
    const isInWrite = context !== undefined && (!named || rootOf(named) === rootOf(context.write.transaction))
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

/** Going back to a savepoint undoes all that followed it. Where some of that was not its own, the write must fail. */
function watch(write: Write, transaction: Transaction, savepoint: Savepoint): void {
  write.intact.add(savepoint)
  onEnd(transaction, (ending) => {
    const wasIntact = write.intact.delete(savepoint)
    if (wasIntact || ending === 'commit') return
    write.lost ??= new UnsupportedSetup(
      'A hook rolled back a transaction while other changes were being made, which undid those too. ' +
        'Give sequelize.transaction() a callback, or let the transaction end first.'
    )
  })
}

type Begin = (options?: TransactionOptions | Work<unknown>, work?: Work<unknown>) => Promise<unknown>

/** Such transactions take turns, as they would on a pool of one. */
function beginManaged(
  begin: Begin,
  outer: Context,
  options: TransactionOptions,
  work: Work<unknown>
): Promise<unknown> {
  const { write, level: around } = outer
  const parent = options.transaction!
  const level: Level = { transaction: parent }
  const isWithin = (context?: Context): boolean =>
    context !== undefined && (context.level === level || isWithin(context.outer))

  function adopt(savepoint: Transaction): PromiseLike<unknown> {
    level.transaction = savepoint
    prepareSavepoint(savepoint, parent)
    watch(write, savepoint, { owns: isWithin })
    return work(savepoint)
  }
  async function run(before: Promise<unknown> | undefined): Promise<unknown> {
    if (before !== undefined) await waitAWhile(before)
    return contexts.run({ ...outer, level, outer: contexts.getStore() }, () =>
      begin({ ...options, ...savepointIn(parent) }, adopt)
    )
  }
  const result = run(around.busy)
  const busy: Promise<unknown> = result
    .catch(() => {})
    .then(() => {
      if (around.busy === busy) around.busy = undefined
    })
  around.busy = busy
  write.pending.push(busy)
  return result
}

/** With no callback, only the transaction that a query names says where the query belongs. */
async function beginUnmanaged(begin: Begin, { write }: Context, options: TransactionOptions): Promise<Transaction> {
  const parent = options.transaction!
  const savepoint = (await begin({ ...options, ...savepointIn(parent) })) as Transaction
  prepareSavepoint(savepoint, parent)
  const isInside = insideOf(savepoint)
  watch(write, savepoint, { owns: (_context, named) => named === undefined || isInside(named) })
  return savepoint
}

function joiningTransaction(sequelize: Sequelize, begin: Begin): Begin {
  return (first, second) => {
    const [options, work] = typeof first === 'function' ? [undefined, first] : [first, second]
    const ambient = ambientTransaction(sequelize)
    const named = options?.transaction
    const staysOutside =
      ambient === undefined || asksToStayApart(options) || (named && rootOf(named) !== rootOf(ambient))
    if (staysOutside) return begin(first, second)

    const context = contextFor(sequelize)!
    const nested = { ...options, transaction: named ?? ambient }
    if (work !== undefined) return beginManaged(begin, context, nested, work)
    const opening = beginUnmanaged(begin, context, nested)
    // `findOrCreate` never ends a savepoint in a transaction that it was given.
    if (named !== undefined) return opening
    const ended = opening.then((savepoint) => new Promise((resolve) => onEnd(savepoint, resolve)))
    context.write.pending.push(ended.catch(() => {}))
    return opening
  }
}

const prepared = new WeakSet<Sequelize>()

/** Outside the routes' own writes, the methods do just what they did. */
export function prepareToJoin(sequelize: Sequelize): void {
  if (prepared.has(sequelize)) return
  const methodOf = <Method>(name: string): Method => {
    const own = Object.getOwnPropertyDescriptor(sequelize, name)?.value
    // Looked up on each call, so that what an instrumentation later puts on the prototype still runs.
    return ((...args: unknown[]) => (own ?? Object.getPrototypeOf(sequelize)[name]).apply(sequelize, args)) as Method
  }
  const { query, begins } = entryPointsOf(sequelize)
  Reflect.set(sequelize, query, joiningQuery(sequelize, methodOf<Query>(query)))
  for (const name of begins) Reflect.set(sequelize, name, joiningTransaction(sequelize, methodOf<Begin>(name)))
  prepared.add(sequelize)
}

async function settle(pending: Array<Promise<unknown>>): Promise<void> {
  while (pending.length > 0) await Promise.all(pending.splice(0))
}

/** What a hook began and did not wait for must end before the transaction does. */
async function close(write: Write): Promise<void> {
  if (write.pending.length > 0) await waitAWhile(settle(write.pending))
  write.isOpen = false
  await write.queue
}

let running = 0

/** Following a context slows every promise of the process. */
function stopFollowing(): void {
  if (--running === 0) contexts.disable()
}

/** Runs `work` so that each query in it that names no transaction, and no `null`, joins this one. End it afterwards. */
export async function joinedBy<T>(transaction: Transaction, work: () => Promise<T>): Promise<T> {
  const ended = new Promise<Ending>((resolve) => onEnd(transaction, resolve))
  const write: Write = { transaction, isOpen: true, ended, queue: Promise.resolve(), pending: [], intact: new Set() }
  writes.set(transaction, write)
  running++
  const context = { write, level: { transaction }, outer: contexts.getStore() }
  try {
    const result = await contexts.run(context, work).finally(() => close(write))
    const failure = write.lost ?? write.spoiledBy
    if (failure !== undefined) throw failure
    return result
  } catch (error) {
    throw write.lost ?? error
  } finally {
    ended.then(stopFollowing)
  }
}
