// Turns a transaction that a hook opens into a savepoint of the write that the hook runs in.
import type { Sequelize, Transaction, TransactionOptions } from 'sequelize'
import { UnsupportedSetup } from '../../errors.js'
import { transactionParts } from '../../sequelize/private-parts.js'
import { asksToStayApart, savepointOptions } from '../../sequelize/transactions.js'
import {
  ambientTransaction,
  type Context,
  contextFor,
  contexts,
  isCutOff,
  type Level,
  outlived,
  type Savepoint,
  waitAWhile,
  type Write,
  writeOf
} from './ambient.js'
import { insideOf, onEnd, outermostOf, prepareSavepoint } from './savepoints.js'

type Work<T> = (transaction: Transaction) => PromiseLike<T>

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

/** Once the write has ended, its connection is another's, and a ROLLBACK TO SAVEPOINT would spoil that one's work. */
function confine(write: Write, savepoint: Transaction): void {
  const commit = savepoint.commit.bind(savepoint)
  const rollback = savepoint.rollback.bind(savepoint)
  savepoint.commit = () => (isCutOff(write, savepoint) ? Promise.reject(outlived()) : commit())
  // After a deadlock on MariaDB, Sequelize ends the transaction of a write that is still open.
  const holdsConnection = (): boolean => write.isOpen && transactionParts(write.transaction).finished === undefined
  savepoint.rollback = () => (holdsConnection() ? rollback() : Promise.reject(outlived()))
}

function keepUntilEnd(write: Write, savepoint: Transaction, undo: () => Promise<void>): void {
  write.unfinished.set(savepoint, undo)
  onEnd(savepoint, () => write.isOpen && write.unfinished.delete(savepoint))
}

export type Begin = (options?: TransactionOptions | Work<unknown>, work?: Work<unknown>) => Promise<unknown>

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
    keepUntilEnd(write, savepoint, savepoint.rollback.bind(savepoint))
    confine(write, savepoint)
    return work(savepoint)
  }
  async function run(before: Promise<unknown> | undefined): Promise<unknown> {
    if (before !== undefined) await waitAWhile(before)
    if (!write.isOpen) throw outlived()
    return contexts.run({ ...outer, level, outer: contexts.getStore() }, () =>
      begin({ ...options, ...savepointOptions(parent) }, adopt)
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
  const savepoint = (await begin({ ...options, ...savepointOptions(parent) })) as Transaction
  prepareSavepoint(savepoint, parent)
  const isInside = insideOf(savepoint)
  watch(write, savepoint, { owns: (_context, named) => named === undefined || isInside(named) })
  confine(write, savepoint)
  return savepoint
}

/** Going back to it could undo other hooks' queries that named no transaction, so left open it fails the write. */
function endByHand(write: Write, savepoint: Transaction): Promise<unknown> {
  keepUntilEnd(write, savepoint, () => Promise.reject(outlived()))
  return new Promise((resolve) => onEnd(savepoint, resolve))
}

/** A savepoint has the level of the transaction around it. */
function warnOfIsolation(write: Write, asked: string | null | undefined): void {
  const { isolationLevel } = transactionParts(outermostOf(write.transaction)).options
  if (asked && asked !== isolationLevel) write.warn(`asked for ${asked}, and runs under the write's isolation level`)
}

export function joiningTransaction(sequelize: Sequelize, begin: Begin): Begin {
  return (first, second) => {
    const [options, work] = typeof first === 'function' ? [undefined, first] : [first, second]
    const ambient = ambientTransaction(sequelize)
    const named = options?.transaction
    if (named && writeOf(named)?.isOpen === false) return Promise.reject(outlived())
    const staysOutside =
      ambient === undefined || asksToStayApart(options) || (named && outermostOf(named) !== outermostOf(ambient))
    if (staysOutside) return begin(first, second)

    const context = contextFor(sequelize)!
    const { write } = context
    warnOfIsolation(write, options?.isolationLevel)
    const nested = { ...options, transaction: named ?? ambient }
    if (work !== undefined) return beginManaged(begin, context, nested, work)
    const opening = beginUnmanaged(begin, context, nested)
    // `findOrCreate` never ends a savepoint in a transaction that it was given.
    const ended = named === undefined ? opening.then((savepoint) => endByHand(write, savepoint)) : opening
    write.pending.push(ended.catch(() => {}))
    return opening
  }
}
