// A query string → the rows to read or change. What is not understood is refused, so no query is wider than asked.
import type { FastifyRequest } from 'fastify'
import { type Dictionary, withoutUndefined } from '../../util.js'
import { offers, type Relation, type Resource } from '../resources/resource.js'
import type { Parameters } from './brackets.js'
import { parseFilters, parseSearch } from './conditions.js'
import { decodeCursor, type Start } from './cursor.js'
import type { Condition } from './filter-types.js'
import { isColumnFilter } from './filters.js'
import { withJoinRowAlias } from './join-rows.js'
import type { Operator } from './operators.js'
import { assertConditions, assertOrder } from './readable.js'
import { badParameter, invalid } from './refusals.js'
import { assertEmbeds, parametersFor, ROW_OPTIONS, rowOptionsOf, takeRowOptions, type RowQuery } from './row.js'
import { parseSort, type SortKey } from './sort.js'
import { flagOf, single, wholeNumber } from './values.js'

export const MAX_OFFSET = 2 ** 31 - 1
const PAGE_OPTIONS = ['sort', 'limit', 'offset', 'cursor', 'count']
export const LIST_OPTIONS = [...ROW_OPTIONS, ...PAGE_OPTIONS, 'q']

export interface ListQuery extends RowQuery, Start {
  /** A row must meet them all. */
  conditions: Condition[]
  /** Holds the whole primary key. */
  order: SortKey[]
  limit: number
  offset?: number
  /** The client has asked for a page by its number. */
  isNumbered: boolean
  count: boolean
}

/** An attribute of that name comes first. */
export const offersDeleted = (resource: Resource): boolean =>
  offers(resource, 'restore') && !isColumnFilter(resource, 'deleted')

export const offersPage = (resource: Resource): boolean => !isColumnFilter(resource, 'page')

/** It is read before the rest, as it decides which rule is asked. */
export const asksForDeleted = (resource: Resource, { deleted }: Dictionary): boolean =>
  deleted !== undefined && offersDeleted(resource) && flagOf('deleted', deleted)

function take(parameters: Parameters, name: string): unknown {
  const given = parameters.get(name)
  parameters.delete(name)
  return given
}

const searchOptionOf = ({ search }: Resource): string[] => (search.length > 0 ? ['q'] : [])

const optionsOf = (resource: Resource): string[] => [
  ...rowOptionsOf(resource),
  ...PAGE_OPTIONS,
  ...(offersPage(resource) ? ['page'] : []),
  ...searchOptionOf(resource),
  ...(offersDeleted(resource) ? ['deleted'] : [])
]

function offsetOf(offset: unknown, page: unknown, limit: number): number | undefined {
  if (page === undefined) return offset === undefined ? undefined : wholeNumber('offset', offset, 0, MAX_OFFSET)
  const lastPage = Math.floor(MAX_OFFSET / limit) + 1
  return (wholeNumber('page', page, 1, lastPage) - 1) * limit
}

/** `via` is the relation of a nested list. */
export function parseListQuery(resource: Resource, request: FastifyRequest, via?: Relation): ListQuery {
  const parameters = parametersFor(resource, request.query as Dictionary)
  const [sort, limit, offset, cursor, count, q] = [...PAGE_OPTIONS, 'q'].map((name) => take(parameters, name))
  const page = offersPage(resource) ? take(parameters, 'page') : undefined
  const [place, otherPlace] = Object.keys(withoutUndefined({ cursor, offset, page }))
  if (otherPlace !== undefined) throw badParameter(place, `cannot be used together with ${otherPlace}`)
  if (parameters.has('deleted') && offersDeleted(resource)) parameters.delete('deleted')
  const row = takeRowOptions(resource, parameters)
  const queried = withJoinRowAlias(resource, via)
  const filters = parseFilters(queried, parameters, () => optionsOf(resource))
  const conditions = [...filters, ...parseSearch(resource, q, request)]
  const order = parseSort(queried, sort)
  assertConditions(request, resource, filters)
  assertOrder(request, resource, order)
  assertEmbeds(request, resource, row)
  const { defaultLimit, maxLimit } = resource.limits
  const size = limit === undefined ? defaultLimit : wholeNumber('limit', limit, 1, maxLimit)
  return {
    conditions,
    fields: row.fields,
    embeds: row.embeds,
    counts: row.counts,
    order,
    limit: size,
    offset: offsetOf(offset, page, size),
    isNumbered: page !== undefined,
    count: count !== undefined && flagOf('count', count),
    ...decodeCursor(resource, order, cursor === undefined ? undefined : single('cursor', cursor))
  }
}

/** With an empty text, these hold for every text, or for every one that is not empty. */
const WIDE_WHEN_EMPTY: Operator[] = ['contains', 'icontains', 'startsWith', 'gte', 'gt', 'ne', 'notIn']

/** A blank field of a form gives `name.contains=`, which nobody means as "all rows". */
function picksRows(condition: Condition): boolean {
  if ('anyOf' in condition) return condition.anyOf.every((group) => group.some(picksRows))
  if ('relation' in condition) return condition.conditions.some(picksRows)
  if ('counted' in condition) return true
  return !WIDE_WHEN_EMPTY.includes(condition.operator) || condition.values.some((value) => value !== '')
}

/** For a change to many rows. `limit` and the like are refused: ignoring them would change more than was meant. */
export function parseBulkQuery(resource: Resource, request: FastifyRequest): Condition[] {
  const parameters = parametersFor(resource, request.query as Dictionary)
  const search = parseSearch(resource, take(parameters, 'q'), request)
  const option = LIST_OPTIONS.find((name) => parameters.has(name))
  if (option !== undefined) throw badParameter(option, 'is not available: only filters pick the rows to change')
  const filters = parseFilters(resource, parameters, () => searchOptionOf(resource))
  assertConditions(request, resource, filters)
  const conditions = [...filters, ...search]
  if (conditions.some(picksRows)) return conditions
  const reason = conditions.length === 0 ? '' : ', as one with an empty text does not'
  throw invalid('querystring', `must have a filter that picks the rows${reason}`)
}
