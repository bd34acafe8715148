// The transaction of a write, and the reading back that decides whether it is kept.
import type { Model, Sequelize, Transaction } from 'sequelize'
import { Forbidden } from '../../errors.js'
import type { Row } from '../../model/description.js'
import { isSqlExpression } from '../../model/instances.js'
import { storedValues } from '../../model/internals.js'
import { isObject } from '../../util.js'
import type { Key } from '../query/key.js'
import type { Scope } from '../resources/access.js'
import type { Resource } from '../resources/resource.js'
import { keyWhere } from './conditions.js'
import { findRows, identityOf } from './find.js'
import { sqlOf } from './sql.js'

/** SQLite limits how many conditions one expression may join. */
const READ_BACK_CHUNK = 200

const sqliteQueues = new WeakMap<Sequelize, Promise<unknown>>()

export function inTransaction<T>(resource: Resource, work: (transaction: Transaction) => Promise<T>): Promise<T> {
  const sequelize = resource.entity.model.sequelize!
  if (sqlOf(resource).dialect !== 'sqlite') return sequelize.transaction(work)
  // SQLite has one writer, and answers a second one with an error in place of waiting.
  const earlier = sqliteQueues.get(sequelize) ?? Promise.resolve()
  const result = earlier.then(() => sequelize.transaction(work))
  const settled = result.catch(() => {})
  sqliteQueues.set(sequelize, settled)
  return result
}

const keyOf = ({ keys }: Resource, row: Row): Key =>
  keys.map((attribute) => ({ attribute, value: storedValues(row)[attribute.name] }))

const identityOfRow = (resource: Resource, row: Row): string =>
  JSON.stringify(keyOf(resource, row).map(({ value }) => identityOf(value)))

/** Without RETURNING, a value that the database made up is not known. */
const isMadeUp = (value: unknown): boolean => value == null || (isObject(value) && isSqlExpression(value))

const isKnown = (key: Key): boolean => !key.some(({ value }) => isMadeUp(value))

/** By identity. */
async function findStored(
  resource: Resource,
  keys: Key[],
  scope: Scope,
  transaction: Transaction
): Promise<Map<string, Row>> {
  const sql = sqlOf(resource)
  const stored = new Map<string, Row>()
  // Nested rows are matched by keys that a view may hide.
  const needed = resource.entity.allAttributes.filter(({ virtual, readable }) => !virtual && readable)
  for (let start = 0; start < keys.length; start += READ_BACK_CHUNK) {
    const chunk = keys.slice(start, start + READ_BACK_CHUNK)
    const where = sql.and(scope, { [sql.Op.or]: chunk.map((key) => keyWhere(sql, key)) })
    const rows = await findRows(resource, { where, needed, anyRow: true, transaction })
    for (const row of rows) stored.set(identityOfRow(resource, row), row)
  }
  return stored
}

/** The rows as they are stored. Throws where one lies outside the scope, which rolls the transaction back. */
export async function readBack(
  resource: Resource,
  instances: Model[],
  scope: Scope,
  transaction: Transaction
): Promise<Row[]> {
  const keys = instances.map((instance) => keyOf(resource, instance)).filter(isKnown)
  const stored = await findStored(resource, keys, scope, transaction)
  const leavesScope = scope !== undefined && stored.size < instances.length
  if (leavesScope) {
    throw new Forbidden(`The ${resource.entity.model.name} would lie outside the rows that you may change`)
  }
  return instances.map((instance) => stored.get(identityOfRow(resource, instance)) ?? instance)
}
