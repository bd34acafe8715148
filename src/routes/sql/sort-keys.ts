// What rows are sorted by.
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

export function sortKey(sql: Sql, attribute: Attribute): string {
  const column = sql.column(attribute)
  return sql.dialect.sortKey?.(column, attribute) ?? column
}

export const ownTerm = (resource: Resource, { attribute, descending }: Omit<SortKey, 'path'>): SortTerm => ({
  key: sortKey(sqlOf(resource), attribute),
  descending,
  nullable: attribute.nullable,
  attribute
})

export const keyOrder = (resource: Resource): SortTerm[] =>
  resource.keys.map((attribute) => ownTerm(resource, { attribute, descending: false }))

export const orderBy = (terms: Array<Pick<SortTerm, 'key' | 'descending'>>): string =>
  terms.map(({ key, descending }) => `${key} ${descending ? 'DESC' : 'ASC'}`).join(', ')
