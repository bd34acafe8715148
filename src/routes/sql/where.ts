// Keys and single filters → Sequelize's `where`.
import type { WhereOptions } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import type { Dictionary } from '../../util.js'
import { deletedAtOf } from '../models/model-columns.js'
import type { Filter } from '../query/filter-types.js'
import type { Key } from '../query/key.js'
import type { Operator } from '../query/operators.js'
import type { Scope } from '../resources/access.js'
import type { Resource } from '../resources/resource.js'
import type { Selection } from '../read/find.js'
import { keyIn } from '../read/found.js'
import { jsonText } from './json-text.js'
import { needsHex, sqlOf, type Sql } from './sql.js'
import { holdsText, type Match } from './text-match.js'

export function among(sql: Sql, attribute: Attribute, values: readonly unknown[]): WhereOptions {
  if (values.some((value) => needsHex(sql.dialect, value))) {
    return sql.literal(`${sql.column(attribute)} IN (${values.map(sql.value).join(', ')})`)
  }
  const comparison = values.length === 1 ? { [sql.Op.eq]: values[0] } : { [sql.Op.in]: values }
  return { [attribute.name]: comparison }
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

/** Narrows a selection to its softly deleted rows. */
export function onlyDeleted<Given extends Selection>(resource: Resource, selection: Given): Given {
  const sql = sqlOf(resource)
  const { model } = resource.entity
  const deletedAt = deletedAtOf(model)!
  const { defaultValue = null } = model.getAttributes()[deletedAt]
  const where = sql.and(selection.where, { [deletedAt]: { [sql.Op.ne]: defaultValue } })
  return { ...selection, where, withDeleted: true }
}

/** As text, which PostgreSQL reads as an array of whatever type the column has. */
function arrayOf(sql: Sql, item: unknown): string {
  const text = item instanceof Date ? item.toISOString() : String(item)
  return sql.text(`{"${text.replace(/["\\]/g, '\\$&')}"}`)
}

/** MariaDB compares a FLOAT with the double that it stands for. */
function asCompared(sql: Sql, { column }: Attribute, value: unknown): unknown {
  const isWidened = sql.dialect === 'mysql' && column.kind === 'float' && column.single
  return isWidened ? Math.fround(value as number) : value
}

const SIGNS: Partial<Record<Operator, string>> = {
  eq: '=',
  ne: '<>',
  gt: '>',
  gte: '>=',
  lt: '<',
  lte: '<=',
  in: 'IN',
  notIn: 'NOT IN'
}

const MATCHES: Partial<Record<Operator, Match>> = {
  contains: {},
  icontains: { ignoreCase: true },
  startsWith: { atStart: true }
}

/** For a subject that is text. */
function textCondition(sql: Sql, subject: string, { operator, values }: Filter): string {
  const match = MATCHES[operator]
  if (match !== undefined) return holdsText(sql, subject, String(values[0]), match)
  return `${subject} ${SIGNS[operator]} (${values.map(sql.value).join(', ')})`
}

const isAscii = (value: unknown): boolean => typeof value !== 'string' || /^\p{ASCII}*$/u.test(value)

/** `widens`: MariaDB has refused to compare a column with text that its character set cannot hold. */
export function filterWhere(sql: Sql, filter: Filter, widens: boolean): WhereOptions {
  const { attribute, keys, operator, values } = filter
  const column = keys === undefined ? sql.column(attribute) : jsonText(sql, attribute, keys)
  const [first] = values
  // Some parsers give an empty list. Sequelize writes nothing for `notIn`, which an OR would take for false.
  if (values.length === 0) return sql.literal(operator === 'in' ? '1 = 0' : '1 = 1')
  const mayHoldJsonNull = keys === undefined && attribute.column.kind === 'json' && attribute.column.encodesNull
  const nullable = mayHoldJsonNull ? `NULLIF(${sql.asText(column)}, 'null')` : column
  if (operator === 'isNull') return sql.literal(`${nullable} ${first ? 'IS NULL' : 'IS NOT NULL'}`)
  if (operator === 'has') return sql.literal(`${column} @> ${arrayOf(sql, first)}`)
  if (keys !== undefined) return sql.literal(textCondition(sql, column, filter))
  if (widens && !values.every(isAscii)) {
    return sql.literal(textCondition(sql, `CONVERT(${column} USING utf8mb4)`, filter))
  }
  if (operator in MATCHES || values.some((value) => needsHex(sql.dialect, value))) {
    const needsCast = sql.dialect === 'postgres' && attribute.column.kind !== 'text'
    return sql.literal(textCondition(sql, needsCast ? sql.asText(column) : column, filter))
  }
  const compared = values.map((value) => asCompared(sql, attribute, value))
  const isList = operator === 'in' || operator === 'notIn'
  return { [attribute.name]: { [sql.Op[operator as 'eq']]: isList ? compared : compared[0] } }
}
