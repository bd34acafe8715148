// A query string → the page to read. Whatever it does not understand is refused, so no query is ever wider than asked.
import type { Dictionary } from '../../util.js'
import type { Resource } from '../resources/resource.js'
import { decodeCursor, type Position } from './cursor.js'
import { type Condition, type Filter, parseFilter } from './filters.js'
import { badParameter } from './refusals.js'
import { parseRowOptions, ROW_OPTIONS, type RowQuery } from './row.js'
import { parseSort, type SortKey } from './sort.js'
import { flagOf, searchText, single, wholeNumber } from './values.js'

export const MAX_OFFSET = 2 ** 31 - 1
export const LIST_OPTIONS = [...ROW_OPTIONS, 'sort', 'limit', 'offset', 'cursor', 'count', 'q']

export interface ListQuery extends RowQuery {
  /** A row must meet them all. */
  conditions: Condition[]
  /** Holds the whole primary key. */
  order: SortKey[]
  limit: number
  offset?: number
  /** Where the page before ended. */
  after?: Position
  count: boolean
}

function filtersOf(resource: Resource, query: Dictionary): Filter[] {
  const names = Object.keys(query).filter((name) => !LIST_OPTIONS.includes(name))
  return names.map((name) => parseFilter(resource, name, query[name], LIST_OPTIONS))
}

function searchOf({ search }: Resource, given: unknown): Condition[] {
  if (given === undefined) return []
  if (search.length === 0) throw badParameter('q', 'is not available: this resource has nothing to search')
  const text = searchText('q', given)
  if (text === '') return []
  return [{ anyOf: search.map((attribute) => [{ attribute, operator: 'icontains', values: [text] }]) }]
}

const limitOf = ({ limits }: Resource, given: unknown): number =>
  given === undefined ? limits.defaultLimit : wholeNumber('limit', given, 1, limits.maxLimit)

/** Of several mistakes, the client hears of the first in this order. */
export function parseListQuery(resource: Resource, query: Dictionary): ListQuery {
  if (query.cursor !== undefined && query.offset !== undefined) {
    throw badParameter('cursor', 'cannot be used together with offset')
  }
  const filters = filtersOf(resource, query)
  const { fields, embeds } = parseRowOptions(resource, query)
  const search = searchOf(resource, query.q)
  const order = parseSort(resource, query.sort)
  const limit = limitOf(resource, query.limit)
  const offset = query.offset === undefined ? undefined : wholeNumber('offset', query.offset, 0, MAX_OFFSET)
  const cursor = query.cursor === undefined ? undefined : single('cursor', query.cursor)
  const count = query.count !== undefined && flagOf('count', query.count)
  const after = cursor === undefined ? undefined : decodeCursor(resource, order, cursor)
  return { conditions: [...filters, ...search], fields, embeds, order, limit, offset, after, count }
}
