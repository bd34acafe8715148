// Options and states of transactions that Sequelize's types leave out.
import type { Transaction, TransactionOptions } from 'sequelize'
import { transactionParts } from './private-parts.js'
import { adapterOf } from './versions.js'

/** Whether these options ask for a connection of its own. */
export const asksToStayApart = (options: { transaction?: unknown; nestMode?: unknown } | undefined): boolean =>
  options?.transaction === null || options?.nestMode === 'separate'

/** A query that Sequelize 7 was given a connection for, as it is for its own first question to a new one. */
export const hasOwnConnection = (options: { transaction?: unknown; connection?: unknown }): boolean =>
  options.transaction == null && options.connection != null

/** Options that let a query take the pool, where it named a transaction. */
export const WITHOUT_TRANSACTION = { transaction: undefined, connection: undefined }

/** Sequelize 6 takes an ended one out of CLS, and then stores the queries that follow instead of refusing them. */
export function stayingInCls(transaction: Transaction): Transaction {
  Reflect.set(transaction, '_clearCls', () => {})
  return transaction
}

export const savepointOptions = (parent: Transaction): TransactionOptions =>
  adapterOf(transactionParts(parent).sequelize).savepointOptions(parent)
