// How each major version of Sequelize begins transactions and sends queries.
import type { Sequelize, Transaction, TransactionOptions } from 'sequelize'
import { transactionParts } from './private-parts.js'
import { sevenOf } from './version-7.js'

/** The methods that every query, and every transaction, goes through. */
export function entryPointsOf(sequelize: Sequelize): { query: string; begins: string[] } {
  if (sevenOf(sequelize)) return { query: 'queryRaw', begins: ['transaction', 'startUnmanagedTransaction'] }
  return { query: 'query', begins: ['transaction'] }
}

/** One that the caller ends. */
export function beginTransaction(sequelize: Sequelize, options: TransactionOptions): Promise<Transaction> {
  const seven = sevenOf(sequelize)
  return seven ? (seven.startUnmanagedTransaction(options) as Promise<Transaction>) : sequelize.transaction(options)
}

/** The transaction that Sequelize's CLS has made current, which may be another instance's or a finished one. */
export function clsTransactionOf(sequelize: Sequelize): Transaction | undefined {
  const seven = sevenOf(sequelize)
  if (seven) return seven.getCurrentClsTransaction() as Transaction | undefined
  const namespace = Reflect.get(sequelize.constructor, '_cls') as { get(key: string): Transaction | null } | undefined
  return namespace?.get('transaction') ?? undefined
}

/** Whether these options ask for a connection of its own. */
export const asksToStayApart = (options: { transaction?: unknown; nestMode?: unknown } | undefined): boolean =>
  options?.transaction === null || options?.nestMode === 'separate'

/** A query that Sequelize 7 was given a connection for, as it is for its own first question to a new one. */
export const hasOwnConnection = (options: { transaction?: unknown; connection?: unknown }): boolean =>
  options.transaction == null && options.connection != null

/** Options that let a query take the pool, where it named a transaction. */
export const WITHOUT_TRANSACTION = { transaction: undefined, connection: undefined }

/** Options for a savepoint. Sequelize 7 numbers those of each parent from 0, so the outermost is parent to all. */
export function savepointIn(parent: Transaction): TransactionOptions {
  if (!sevenOf(transactionParts(parent).sequelize)) return { transaction: parent }
  const root: Transaction = Reflect.get(parent, 'rootTransaction')
  const { isolationLevel, readOnly, transactionType: type, constraintChecking } = Reflect.get(root, 'options')
  return {
    isolationLevel,
    readOnly,
    type,
    constraintChecking,
    transaction: root,
    nestMode: 'savepoint'
  } as TransactionOptions
}

/** Sequelize 6 would number the savepoints inside this one from 1 again, and rename it after the latest of them. */
export function keepName(savepoint: Transaction): void {
  const parts = transactionParts(savepoint)
  if (parts.savepoints === undefined) return
  const { name } = parts
  parts.savepoints = transactionParts(parts.parent!).savepoints
  Object.defineProperty(savepoint, 'name', { get: () => name, set: () => {} })
}

/** Sequelize 6 takes an ended one out of CLS, and then stores the queries that follow instead of refusing them. */
export function stayingInCls(transaction: Transaction): Transaction {
  Reflect.set(transaction, '_clearCls', () => {})
  return transaction
}
