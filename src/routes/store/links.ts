// Finds the join row of a many-to-many, by the keys of its pair.
import type { Model, Transaction, WhereOptions } from 'sequelize'
import { deletedAtOf } from '../../model/relations.js'
import type { Dictionary } from '../../util.js'
import type { Scope } from '../resources/access.js'
import type { Resource } from '../resources/resource.js'
import { lockRow } from './find.js'
import { sqlOf } from './sql.js'

const EVEN_IF_DELETED = { paranoid: false }

const linkWhere = (join: Resource, pair: Dictionary, scope: Scope): WhereOptions =>
  sqlOf(join).and(pair as WhereOptions, scope)

export const lockLink = (
  join: Resource,
  pair: Dictionary,
  scope: Scope,
  transaction: Transaction
): Promise<Model | null> => lockRow(join, linkWhere(join, pair, scope), transaction)

/** Whichever row holds the pair's unique key: in any scope, and softly deleted or not. */
export const lockAnyLink = (join: Resource, pair: Dictionary, transaction: Transaction): Promise<Model | null> =>
  lockRow(join, pair as WhereOptions, transaction, EVEN_IF_DELETED)

export async function isLinkInScope(
  join: Resource,
  pair: Dictionary,
  scope: Scope,
  transaction: Transaction
): Promise<boolean> {
  if (scope === undefined) return true
  const row = await lockRow(join, linkWhere(join, pair, scope), transaction, EVEN_IF_DELETED)
  return row !== null
}

export function isSoftlyDeleted({ entity }: Resource, row: Model): boolean {
  const deletedAt = deletedAtOf(entity.model)
  return deletedAt !== undefined && row.getDataValue(deletedAt) != null
}
