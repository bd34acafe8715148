// What rows are sorted by, and how such a value gets into a cursor and back without loss.
import type { Kind } from '../../model/column-kinds.js'
import type { Attribute } from '../../model/description.js'
import type { SortKey } from '../query/sort.js'
import type { Resource } from '../resources/resource.js'
import { type Sql, sqlOf } from './sql.js'

/** One key of an order, in SQL. */
export interface SortTerm {
  key: string
  descending: boolean
  nullable: boolean
  /** The attribute that the value is of. */
  attribute: Attribute
  /** That is an attribute of another row. */
  isRelated?: boolean
}

/** MariaDB sorts by the start of a long text only, so comparisons must use the same part. */
const SORTED_CHARACTERS = 255
const MYSQL_NUMBERS: Kind[] = ['integer', 'bigint', 'decimal', 'float', 'boolean', 'enum']
const NUMERAL = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i

const isLongText = ({ column, primaryKey }: Attribute): boolean =>
  column.kind === 'text' && !primaryKey && (column.maxLength ?? Infinity) > SORTED_CHARACTERS

export function sortKey(sql: Sql, attribute: Attribute): string {
  const column = sql.column(attribute)
  if (sql.dialect !== 'mysql') return column
  // MariaDB sorts an ENUM by position, but compares it with text as text.
  if (attribute.column.kind === 'enum') return `(${column} + 0)`
  return isLongText(attribute) ? `LEFT(${column}, ${SORTED_CHARACTERS})` : column
}

export const ownTerm = (resource: Resource, { attribute, descending }: Omit<SortKey, 'path'>): SortTerm => ({
  key: sortKey(sqlOf(resource), attribute),
  descending,
  nullable: attribute.nullable,
  attribute
})

export const keyOrder = (resource: Resource): SortTerm[] =>
  resource.keys.map((attribute) => ownTerm(resource, { attribute, descending: false }))

/** The sort key as the database prints it, with the digits that a Date or a number would lose. */
export function sortKeyText(sql: Sql, { key, attribute }: SortTerm): string {
  if (sql.dialect === 'sqlite') return `CASE typeof(${key}) WHEN 'real' THEN quote(${key}) ELSE ${sql.asText(key)} END`
  const needsWidening = sql.dialect === 'mysql' && attribute.column.kind === 'float'
  return sql.asText(needsWidening ? `${key} + 0e0` : key)
}

/** The way back from `sortKeyText`. */
export function sortKeyValue(sql: Sql, { column }: Attribute, text: string): string {
  const isBareNumber = sql.dialect === 'mysql' && MYSQL_NUMBERS.includes(column.kind) && NUMERAL.test(text)
  return isBareNumber ? text : sql.text(text)
}

export const orderBy = (terms: Array<Pick<SortTerm, 'key' | 'descending'>>): string =>
  terms.map(({ key, descending }) => `${key} ${descending ? 'DESC' : 'ASC'}`).join(', ')
