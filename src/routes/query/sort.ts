// `sort` → an order in which no two rows tie.
import { InvalidOption } from '../../errors.js'
import type { Attribute } from '../../model/description.js'
import { jsonNamesOf, offered } from '../resources/attributes.js'
import { attributeNamed, inferenceOf, placeOf, type Relation, type Resource } from '../resources/resource.js'
import { assertCountable, COUNT, endsInList, offeredCount } from './counts.js'
import { assertJoinRowShown } from './join-rows.js'
import { isSortable } from './operators.js'
import { badParameter, unknownIn } from './refusals.js'
import { prefixOf, reach } from './relations.js'
import { namesIn } from './values.js'

/** Each takes a subquery for every row. */
const MAX_RELATED_KEYS = 5

export interface SortKey {
  /** The to-one relations that lead to the attribute. For `COUNT`, the list that is counted follows them. */
  path: Relation[]
  attribute: Attribute
  descending: boolean
  /** The client chose it, not the server. */
  isAsked?: boolean
}

export const nameOf = ({ path, attribute }: SortKey): string => prefixOf(path) + attribute.jsonName

function clientsMaySort(source: Resource, path: Relation[]): Attribute[] {
  const inference = inferenceOf(path.at(-1)?.resource ?? source)
  // A row that masks a value still has its place in an order. Every order ends with the primary key anyway.
  const showsInEveryRow = (attribute: Attribute): boolean => attribute.primaryKey || !inference?.isMasked(attribute)
  return offered(source, 'sortable', path).filter((attribute) => isSortable(attribute) && showsInEveryRow(attribute))
}

/** The application may also sort by what clients do not see. */
const serverMaySort = ({ entity }: Resource): Attribute[] =>
  entity.allAttributes.filter((attribute) => isSortable(attribute) && !attribute.virtual)

function sortKeyOf(resource: Resource, parameter: string, term: string, isAsked: boolean): SortKey {
  const descending = term.startsWith('-')
  const name = descending ? term.slice(1) : term
  const named = (attributes: Attribute[], rest: string): Attribute | undefined =>
    attributes.find(({ jsonName }) => jsonName === rest) ??
    (isAsked ? undefined : attributes.find((attribute) => attribute.name === rest))
  const isOwn = (holder: Resource, rest: string): boolean =>
    named(isAsked ? holder.queryable() : serverMaySort(holder), rest) !== undefined
  const { path, target, rest } = reach(resource, name, parameter, isOwn)
  const isCount = rest === COUNT.jsonName && endsInList(path)
  const toMany = (isCount ? path.slice(0, -1) : path).find(({ many }) => many)
  if (toMany !== undefined) throw badParameter(parameter, `cannot go through '${toMany.jsonName}', which is a list`)
  const counts = isAsked ? offeredCount(resource, 'sortable', path) : [COUNT]
  const attributes = isAsked ? clientsMaySort(resource, path) : serverMaySort(target)
  const choices = isCount ? counts : attributes
  const attribute = named(choices, rest)
  if (attribute === undefined) {
    const known = jsonNamesOf(choices).map((jsonName) => prefixOf(path) + jsonName)
    throw unknownIn(parameter, 'or unsortable attribute', name, known)
  }
  assertJoinRowShown(resource, path, attribute.name, parameter)
  if (isCount && isAsked) assertCountable(resource, path, parameter)
  return { path, attribute, descending, isAsked }
}

function sortKeysIn(resource: Resource, parameter: string, given: unknown, isAsked: boolean): SortKey[] {
  const order: SortKey[] = []
  for (const term of namesIn(parameter, given)) {
    const key = sortKeyOf(resource, parameter, term, isAsked)
    if (order.some((earlier) => nameOf(earlier) === nameOf(key))) {
      throw badParameter(parameter, `names '${nameOf(key)}' twice`)
    }
    order.push(key)
    if (order.filter(({ path }) => path.length > 0).length > MAX_RELATED_KEYS) {
      throw badParameter(parameter, `must name at most ${MAX_RELATED_KEYS} attributes of other rows`)
    }
  }
  return order
}

/** The order of an association's scope, or else the resource's own. */
function usualOrder(resource: Resource): SortKey[] {
  const { order = [] } = resource.scope()
  if (order.length === 0) return sortKeysIn(resource, 'defaultSort', resource.options.defaultSort, false)
  return order.map(([name, descending]) => ({ path: [], attribute: attributeNamed(resource, name), descending }))
}

export function parseSort(resource: Resource, given: unknown, parameter = 'sort'): SortKey[] {
  const order = given === undefined ? usualOrder(resource) : sortKeysIn(resource, parameter, given, true)
  const isSortedBy = ({ name }: Attribute): boolean =>
    order.some(({ path, attribute }) => path.length === 0 && attribute.name === name)
  const tieBreaks = resource.keys.filter((key) => !isSortedBy(key))
  return [...order, ...tieBreaks.map((attribute) => ({ path: [], attribute, descending: false }))]
}

/** For start-up. */
export function assertDefaultSort(resource: Resource): void {
  try {
    usualOrder(resource)
  } catch (error) {
    const reason = (error as Error).message.replace('querystring/defaultSort', '"defaultSort"').replace(/\.$/, '')
    throw new InvalidOption(placeOf(resource.entity.model), reason)
  }
}
