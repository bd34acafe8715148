// Turns a transaction that a hook opens into a savepoint of the write that the hook runs in.
import type { Sequelize, Transaction, TransactionOptions } from 'sequelize'
import { UnsupportedSetup } from '../../errors.js'
import { asksToStayApart, savepointOptions } from '../../sequelize/transactions.js'
import {
  ambientTransaction,
  type Context,
  contextFor,
  contexts,
  type Level,
  type Savepoint,
  waitAWhile,
  type Write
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
    return work(savepoint)
  }
  async function run(before: Promise<unknown> | undefined): Promise<unknown> {
    if (before !== undefined) await waitAWhile(before)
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
  return savepoint
}

export function joiningTransaction(sequelize: Sequelize, begin: Begin): Begin {
  return (first, second) => {
    const [options, work] = typeof first === 'function' ? [undefined, first] : [first, second]
    const ambient = ambientTransaction(sequelize)
    const named = options?.transaction
    const staysOutside =
      ambient === undefined || asksToStayApart(options) || (named && outermostOf(named) !== outermostOf(ambient))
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
