// Keys, filters and searches → Sequelize's `where`.
import type { WhereOptions } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import type { Filter } from '../query/filters.js'
import type { Key } from '../query/key.js'
import type { ListQuery } from '../query/list.js'
import type { Scope } from '../resources/access.js'
import type { Resource } from '../resources/resource.js'
import { needsHex, type Sql, sqlOf } from './sql.js'
import { holdsText } from './text-match.js'

export function among(sql: Sql, attribute: Attribute, values: readonly unknown[]): WhereOptions {
  if (values.some((value) => needsHex(sql.dialect, value))) {
    const texts = values.map((value) => sql.text(String(value)))
    return sql.literal(`${sql.column(attribute)} IN (${texts.join(', ')})`)
  }
  const comparison = values.length === 1 ? { [sql.Op.eq]: values[0] } : { [sql.Op.in]: values }
  return { [attribute.name]: comparison }
}

export const keyWhere = (sql: Sql, key: Key): WhereOptions =>
  sql.and(...key.map(({ attribute, value }) => among(sql, attribute, [value])))

/** The row with this key, if it lies within the scope. */
export function rowWhere(resource: Resource, scope: Scope, key: Key): WhereOptions {
  const sql = sqlOf(resource)
  return sql.and(scope, keyWhere(sql, key))
}

/** MariaDB compares a FLOAT with the double that it stands for. */
function asCompared(sql: Sql, { column }: Attribute, value: unknown): unknown {
  const isWidened = sql.dialect === 'mysql' && column.kind === 'float' && column.single
  return isWidened ? Math.fround(value as number) : value
}

function filterWhere(sql: Sql, { attribute, operator, values }: Filter): WhereOptions {
  const [first] = values
  switch (operator) {
    case 'isNull':
      return sql.literal(`${sql.column(attribute)} ${first ? 'IS NULL' : 'IS NOT NULL'}`)
    case 'contains':
    case 'startsWith':
      return sql.literal(holdsText(sql, attribute, String(first), { atStart: operator === 'startsWith' }))
    case 'in':
    case 'notIn':
      return { [attribute.name]: { [sql.Op[operator]]: values.map((value) => asCompared(sql, attribute, value)) } }
    default:
      return { [attribute.name]: { [sql.Op[operator]]: asCompared(sql, attribute, first) } }
  }
}

function searchWhere(sql: Sql, attributes: Attribute[], text: string): WhereOptions {
  if (text === '') return {}
  const matches = attributes.map((attribute) => holdsText(sql, attribute, text, { ignoreCase: true }))
  return sql.literal(`(${matches.join(' OR ')})`)
}

/** Those of the allowed rows that the query asks for, on all its pages. */
export function listWhere(resource: Resource, allowed: Scope, { filters, search }: ListQuery): WhereOptions {
  const sql = sqlOf(resource)
  const conditions = filters.map((filter) => filterWhere(sql, filter))
  if (search !== undefined) conditions.push(searchWhere(sql, resource.search, search))
  return sql.and(allowed, ...conditions)
}
