// Finds the rows of a write and locks them, in the order of their keys, so that the scope holds until the commit.
import type { Model } from 'sequelize'
import { deletedAtOf } from '../models/model-columns.js'
import { findRows, keyColumns, keysInTable, type Reading, selectSql } from '../read/find.js'
import { hasJoiningScope } from '../read/scope-joins.js'
import { isPlain } from '../resources/plain.js'
import type { Resource } from '../resources/resource.js'
import type { LoadedRow, Selection } from '../resources/rows.js'
import { amongRowsOf, sqlOf } from '../sql/sql.js'
import { rowsWhere } from '../sql/where.js'
import { readyToWrite } from './shown.js'

/** `change` leaves others free to point a foreign key at the row. */
export type Purpose = 'change' | 'delete' | 'keep'

export interface Locking extends Selection {
  purpose: Purpose
  limit?: number
}

function lockFor({ entity }: Resource, purpose: Purpose): Reading['lock'] {
  if (purpose === 'keep') return 'SHARE'
  const removesRow = purpose === 'delete' && deletedAtOf(entity.model) === undefined
  return removesRow ? 'UPDATE' : ('NO KEY UPDATE' as Reading['lock'])
}

async function findLocked(resource: Resource, { purpose, limit = 1, ...selection }: Locking): Promise<LoadedRow[]> {
  const sql = sqlOf(resource)
  const lock = lockFor(resource, purpose)
  const keys = keyColumns(resource)
  const reading = { ...selection, whole: true, order: keys.join(', '), limit }
  // Having waited for a lock, the database checks the row again, but not what a subquery said of it.
  const isOneTable = isPlain(resource) && !hasJoiningScope(resource)
  if (isOneTable || sql.dialect.hasOneWriter) return (await findRows(resource, { ...reading, lock })).found

  // A lock would reach the rows that are joined as well, or be refused for them.
  const { call } = selection
  const distinct = [`DISTINCT ${keys.join(', ')}`]
  const matching = await selectSql(resource, selection, distinct, { order: reading.order, limit })
  const candidates = await keysInTable(resource, {
    where: sql.literal(amongRowsOf(keys, matching, { hasLimit: true })),
    call
  })
  if (candidates.length === 0) return []
  const where = rowsWhere(resource, candidates)
  await keysInTable(resource, { where, call, lock })
  return (await findRows(resource, { ...reading, where: sql.and(selection.where, where) })).found
}

export async function lockRows(resource: Resource, locking: Locking): Promise<LoadedRow[]> {
  const found = await findLocked(resource, locking)
  return found.map((one) => ({ ...one, row: readyToWrite(resource, one) }))
}

export async function lockRow(resource: Resource, locking: Locking): Promise<Model | undefined> {
  const [first] = await lockRows(resource, locking)
  return first?.row
}
