// Makes the queries of hooks and validators join the write that runs them. Left to the pool, they would wait for a
// connection that the write holds, or for its locks, and would not see its rows.
import { AsyncLocalStorage } from 'node:async_hooks'
import type { Sequelize, Transaction } from 'sequelize'
import { UnsupportedSetup } from '../../errors.js'
import { transactionParts } from '../../sequelize/private-parts.js'
import { type Ending, lineageOf, onEnd } from './savepoints.js'

/** One write under way. */
export interface Write {
  transaction: Transaction
  /** Once false, a query waits for `ended` and then takes the pool again. */
  isOpen: boolean
  ended: Promise<Ending>
  /** Warns of what befell a hook's transaction. */
  warn(fault: string): void
  /** The latest query on its connection, which the next one waits for. */
  queue: Promise<unknown>
  /** One for each transaction that a hook has asked for, settled when that ends. */
  pending: Array<Promise<unknown>>
  /** The open savepoints that hold no changes but their own. */
  intact: Set<Savepoint>
  /** The transactions of hooks that must end before it does, oldest first, each with the way to take it back. */
  unfinished: Map<Transaction, () => Promise<void>>
  /** Changes have been rolled back under it, so it must store nothing more. */
  lost?: unknown
  /** PostgreSQL refuses all queries after this error, and would answer a COMMIT by rolling back. */
  spoiledBy?: unknown
}

export interface Savepoint {
  owns(context: Context, named: Transaction | undefined): boolean
}

/** The write itself, or the callback of a transaction that a hook has opened in it. */
export interface Level {
  transaction: Transaction
  /** The latest transaction with a callback that was asked for here, while it lasts. */
  busy?: Promise<unknown>
}

export interface Context {
  write: Write
  level: Level
  /** Inside a query of the write, as a `beforeQuery` hook is. */
  turn?: { isOver: boolean }
  /** What this runs in, which may be a write to another database. */
  outer?: Context
}

export const contexts = new AsyncLocalStorage<Context>()
const writes = new WeakMap<Transaction, Write>()
const MAX_WAIT_MS = 5000

/** What a hook has begun may never end, or may itself be waiting for the one that waits here. */
export async function waitAWhile<T>(promise: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined
  const timeout = new Promise<undefined>((resolve) => (timer = setTimeout(() => resolve(undefined), MAX_WAIT_MS)))
  return Promise.race([promise, timeout]).finally(() => clearTimeout(timer))
}

/** The context of the write to this database that the code was started in, which may have ended since. */
export function contextFor(sequelize: Sequelize): Context | undefined {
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

export function writeOf(transaction: Transaction): Write | undefined {
  return lineageOf(transaction).flatMap((member) => writes.get(member) ?? [])[0]
}

async function settle(pending: Array<Promise<unknown>>): Promise<void> {
  // It grows meanwhile.
  for (const transaction of pending) await transaction
}

/** What a hook began and did not wait for must end before the transaction does. */
async function close(write: Write): Promise<void> {
  if (write.pending.length > 0) await waitAWhile(settle(write.pending))
  write.isOpen = false
  await write.queue
}

export const outlived = (): Error =>
  new UnsupportedSetup(
    'A transaction that a hook opened has outlived its write. ' +
      'Await it in the hook, or pass { transaction: null } to sequelize.transaction().'
  )

/** Whether it is, or lies inside, a hook's transaction that the write has stopped waiting for. */
export const isCutOff = (write: Write, transaction: Transaction): boolean =>
  !write.isOpen && lineageOf(transaction).some((member) => write.unfinished.has(member))

/** The commit would store the first half of each. */
async function undoUnfinished(write: Write): Promise<void> {
  for (const undo of [...write.unfinished.values()].reverse()) {
    write.warn('was rolled back, as it had not ended five seconds after the write')
    await undo()
  }
}

function assertWhole({ lost, spoiledBy }: Write): void {
  const failure = lost ?? spoiledBy
  if (failure !== undefined) throw failure
}

let running = 0

/** Following a context slows every promise of the process. */
function stopFollowing(): void {
  if (--running === 0) contexts.disable()
}

/** Runs `work` so that each query in it that names no transaction, and no `null`, joins this one. End it afterwards. */
export async function joinedBy<T>(transaction: Transaction, warn: Write['warn'], work: () => Promise<T>): Promise<T> {
  const ended = new Promise<Ending>((resolve) => onEnd(transaction, resolve))
  const write: Write = {
    transaction,
    isOpen: true,
    ended,
    warn,
    queue: Promise.resolve(),
    pending: [],
    intact: new Set(),
    unfinished: new Map()
  }
  writes.set(transaction, write)
  running++
  const context = { write, level: { transaction }, outer: contexts.getStore() }
  try {
    const result = await contexts.run(context, work).finally(() => close(write))
    assertWhole(write)
    await undoUnfinished(write)
    assertWhole(write)
    return result
  } catch (error) {
    throw write.lost ?? error
  } finally {
    // Only its context tells that a late query belongs to a transaction that was cut off.
    Promise.all([ended, settle(write.pending)]).then(stopFollowing)
  }
}
