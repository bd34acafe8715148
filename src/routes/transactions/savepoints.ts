// Makes Sequelize's savepoints fit to stand in for transactions.
import type { Transaction } from 'sequelize'
import { transactionParts } from '../../sequelize/private-parts.js'
import { adapterOf } from '../../sequelize/versions.js'

/** What each savepoint was asked for in, which need not be its parent to Sequelize. */
const parents = new WeakMap<Transaction, Transaction>()

/** In the order in which they were opened. */
const numbers = new WeakMap<Transaction, number>()
let opened = 0

/** A transaction, then the one that it is a savepoint of, and so on. */
export function lineageOf(transaction: Transaction): Transaction[] {
  const parent = parents.get(transaction) ?? transactionParts(transaction).parent
  return parent == null ? [transaction] : [transaction, ...lineageOf(parent)]
}

export const outermostOf = (transaction: Transaction): Transaction => lineageOf(transaction).at(-1)!

export function prepareSavepoint(savepoint: Transaction, parent: Transaction): void {
  const parts = transactionParts(savepoint)
  parents.set(savepoint, parent)
  numbers.set(savepoint, ++opened)
  adapterOf(parts.sequelize).keepSavepointName(savepoint)
  // Nothing is stored until the outermost transaction is.
  savepoint.afterCommit = (callback) => {
    parent.afterCommit((stored) => (parts.finished === 'rollback' ? undefined : callback(stored)))
  }
}

export type Ending = 'commit' | 'rollback'

/** Calls `listener` once the transaction has ended. A commit that fails counts as a rollback. */
export function onEnd(transaction: Transaction, listener: (ending: Ending) => void): void {
  for (const ending of ['commit', 'rollback'] as const) {
    const end = transaction[ending].bind(transaction)
    transaction[ending] = async () => {
      if (transactionParts(transaction).finished !== undefined) return end()
      let outcome: Ending = 'rollback'
      try {
        await end()
        outcome = ending
      } finally {
        listener(outcome)
      }
    }
  }
}

/** Tells the savepoint itself, and those opened after it, from the transactions around and before it. */
export function insideOf(savepoint: Transaction): (transaction: Transaction) => boolean {
  const isLater = (transaction: Transaction): boolean => (numbers.get(transaction) ?? 0) > numbers.get(savepoint)!
  return (transaction) => lineageOf(transaction).includes(savepoint) || isLater(transaction)
}
