// All the filters of a query → one tree of conditions, with its groups and relations.
import { claimName } from '../../names.js'
import { cached, sum } from '../../util.js'
import { jsonNamesOf, offered } from '../resources/attributes.js'
import type { Relation, Resource } from '../resources/resource.js'
import type { Parameters } from './brackets.js'
import { COUNT, offeredCount } from './counts.js'
import type { Condition, Related } from './filter-types.js'
import { filtersLike, isColumnFilter, parseFilter } from './filters.js'
import { mayQuery } from './readable.js'
import { badParameter, invalid, unknownParameter } from './refusals.js'
import { MAX_DEPTH, prefixOf, reach, type Reached } from './relations.js'
import { searchText } from './values.js'

/** Filters on the resource's own columns do not count, as there are only so many. */
const MAX_FURTHER_FILTERS = 100
const MAX_GROUPS = 20
/** Each takes a subquery. */
const MAX_RELATED = 20
/** In all lists together. Each day is a range of its own for the planner. */
const MAX_LISTED = { values: 2000, days: 300 }

const GROUP = /^or\.(\d{1,9})\./

/** The parameter that the document shows all filters in. */
export const wrapperName = (resource: Resource): string =>
  claimName('filters', new Set([...jsonNamesOf(resource.queryable()), ...resource.relations().keys()]))

/** `filters[stars.gte]` is `stars.gte`. */
export function unwrapped(resource: Resource, name: string): string {
  if (!name.startsWith('filters') || isColumnFilter(resource, name)) return name
  const prefix = `${wrapperName(resource)}.`
  return name.startsWith(prefix) ? name.slice(prefix.length) : name
}

/** The list that takes the conditions on a path's last relation. All those on one alias share it. */
function listAt(conditions: Condition[], [relation, ...deeper]: Relation[]): Condition[] {
  if (relation === undefined) return conditions
  const isSame = (condition: Condition): condition is Related =>
    'relation' in condition && condition.relation === relation
  const related = conditions.find(isSame) ?? { relation, conditions: [] }
  if (!conditions.includes(related)) conditions.push(related)
  return listAt(related.conditions, deeper)
}

/** A filter on `comments._count` is one on the row that has the comments. */
function addAt(conditions: Condition[], path: Relation[], added: Condition[]): void {
  for (const filter of added) {
    const isCount = 'attribute' in filter && filter.attribute === COUNT
    if (isCount) listAt(conditions, path.slice(0, -1)).push({ counted: path.at(-1)!, filter })
    else listAt(conditions, path).push(filter)
  }
}

function countRelated(conditions: Condition[]): number {
  const counts = conditions.map((condition) => {
    if ('anyOf' in condition) return countRelated(condition.anyOf.flat())
    if ('counted' in condition) return 1
    return 'relation' in condition ? 1 + countRelated(condition.conditions) : 0
  })
  return sum(counts)
}

function namesLike(source: Resource, { path, target, rest }: Reached): string[] {
  const afterAlias = rest.slice(rest.indexOf('.') + 1)
  const further = path.length < MAX_DEPTH ? [...target.relations().values()] : []
  const related = further.flatMap((relation) => {
    const isOffered = offered(source, 'filterable', [...path, relation]).length > 0
    return isOffered && isColumnFilter(relation.resource, afterAlias) ? `${relation.jsonName}.${afterAlias}` : []
  })
  const own = [...offered(source, 'filterable', path), ...offeredCount(source, 'filterable', path)]
  return [...filtersLike(own, rest), ...related].map((name) => prefixOf(path) + name)
}

const tooMany = (limit: number, what: string): Error => invalid('querystring', `must have at most ${limit} ${what}`)

/** `options` are the route's other parameters, for the hint that follows an unknown name. */
export function parseFilters(resource: Resource, parameters: Parameters, options: () => string[]): Condition[] {
  const all: Condition[] = []
  const groups = new Map<number, Condition[]>()
  const listed = { values: 0, days: 0 }
  let further = 0
  for (const [parameter, given] of parameters) {
    const name = unwrapped(resource, parameter)
    const isOwn = isColumnFilter(resource, name)
    if (!isOwn && ++further > MAX_FURTHER_FILTERS) {
      throw tooMany(MAX_FURTHER_FILTERS, 'filters in groups, through relations or into JSON')
    }
    const group = isOwn ? null : GROUP.exec(name)
    const reached = reach(resource, name.slice(group?.[0].length), parameter, isColumnFilter)
    const conditions = parseFilter(resource, reached, parameter, given, listed)
    if (listed.values > MAX_LISTED.values) throw tooMany(MAX_LISTED.values, 'values in all its lists')
    if (listed.days > MAX_LISTED.days) throw tooMany(MAX_LISTED.days, 'values in all its lists of days')
    if (conditions === undefined) {
      const start = parameter.slice(0, parameter.length - (prefixOf(reached.path) + reached.rest).length)
      const isAtTop = start === '' && reached.path.length === 0
      throw unknownParameter(parameter, [
        ...namesLike(resource, reached).map((known) => start + known),
        ...(isAtTop ? options() : [])
      ])
    }
    const list = group === null ? all : cached(groups, Number(group[1]), () => [])
    if (groups.size > MAX_GROUPS) throw tooMany(MAX_GROUPS, 'groups under "or"')
    addAt(list, reached.path, conditions)
  }
  if (groups.size > 0) all.push({ anyOf: [...groups.values()] })
  if (countRelated(all) > MAX_RELATED) throw tooMany(MAX_RELATED, 'relations in its filters')
  return all
}

/** It passes over what the request may not read, and finds nothing where that is all. */
export function parseSearch({ search }: Resource, given: unknown, request: object): Condition[] {
  if (given === undefined) return []
  if (search.length === 0) throw badParameter('q', 'is not available: this resource has nothing to search')
  const text = searchText('q', given)
  if (text === '') return []
  const readable = search.filter((attribute) => mayQuery(request, attribute))
  if (readable.length === 0) return [{ attribute: search[0], operator: 'in', values: [] }]
  return [{ anyOf: readable.map((attribute) => [{ attribute, operator: 'icontains', values: [text] }]) }]
}
