// Keys and single filters → Sequelize's `where`.
import type { WhereOptions } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import type { Dictionary } from '../../util.js'
import { deletedAtOf } from '../models/model-columns.js'
import { type Key, keyIn } from '../query/key.js'
import type { Scope } from '../resources/access.js'
import type { Resource } from '../resources/resource.js'
import type { Selection } from '../resources/rows.js'
import { needsEncoding, type Sql, sqlOf } from './sql.js'

export function among(sql: Sql, attribute: Attribute, values: readonly unknown[]): WhereOptions {
  if (values.some((value) => needsEncoding(sql.dialect, value))) {
    return sql.literal(`${sql.column(attribute)} IN (${values.map(sql.value).join(', ')})`)
  }
  return values.length === 1 ? sql.equals(attribute, values[0]) : { [attribute.name]: { [sql.Op.in]: values } }
}

const MAX_CHAIN = 25

/** Joins conditions, many of them in brackets of a few. SQLite limits an expression's depth, and each link adds one. */
export function joined(sql: Sql, word: 'and' | 'or', parts: WhereOptions[]): WhereOptions {
  if (parts.length <= MAX_CHAIN) return word === 'and' ? sql.and(...parts) : sql.or(parts)
  const chains: WhereOptions[] = []
  for (let start = 0; start < parts.length; start += MAX_CHAIN) {
    chains.push({ [sql.Op[word]]: parts.slice(start, start + MAX_CHAIN) })
  }
  return joined(sql, word, chains)
}

const keyWhere = (sql: Sql, key: Key): WhereOptions =>
  sql.and(...key.map(({ attribute, value }) => among(sql, attribute, [value])))

/** The rows with any of these keys. */
export function keysWhere(sql: Sql, keys: Key[]): WhereOptions {
  const isSingle = keys.length > 0 && keys[0].length === 1
  if (!isSingle) {
    const each = keys.map((key) => keyWhere(sql, key))
    return joined(sql, 'or', each)
  }

  const values = keys.map(([{ value }]) => value)
  return among(sql, keys[0][0].attribute, values)
}

/** How many keys of so many parts go into one query. SQLite limits how many conditions one expression may join. */
export const keysToAQuery = (parts: readonly Attribute[]): number => (parts.length === 1 ? 1000 : 200)

/** The rows with the primary keys that these values hold. */
export function rowsWhere(resource: Resource, rows: Dictionary[]): WhereOptions {
  const keys = rows.map((values) => keyIn(resource.keys, values))
  return keysWhere(sqlOf(resource), keys)
}

/** The row with this key, if it lies within the scope. */
export function rowWhere(resource: Resource, scope: Scope, key: Key): WhereOptions {
  const sql = sqlOf(resource)
  return sql.and(scope, keyWhere(sql, key))
}

/** Undefined for a model that is not paranoid. */
export function notDeleted({ entity: { model } }: Resource): WhereOptions | undefined {
  const deletedAt = model.options.paranoid ? deletedAtOf(model) : undefined
  return deletedAt === undefined ? undefined : { [deletedAt]: model.getAttributes()[deletedAt].defaultValue || null }
}

/** Narrows a selection to its softly deleted rows. */
export function onlyDeleted<Given extends Selection>(resource: Resource, selection: Given): Given {
  const sql = sqlOf(resource)
  const { model } = resource.entity
  const deletedAt = deletedAtOf(model)!
  const { defaultValue = null } = model.getAttributes()[deletedAt]
  const where = sql.and(selection.where, { [deletedAt]: { [sql.Op.ne]: defaultValue } })
  return { ...selection, where, withDeleted: true }
}
