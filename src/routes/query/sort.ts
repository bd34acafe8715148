// `sort` → an order in which no two rows tie.
import type { Attribute } from '../../model/description.js'
import { filterable, jsonNamesOf, showsInEveryRow } from '../resources/attributes.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { isSortable } from './filters.js'
import { badParameter, unknownIn } from './refusals.js'
import { namesIn } from './values.js'

export interface SortKey {
  attribute: Attribute
  descending: boolean
  /** The client chose it, not the server. */
  isAsked?: boolean
}

function sortKeyOf(resource: Resource, term: string): SortKey {
  const descending = term.startsWith('-')
  const name = descending ? term.slice(1) : term
  const sortable = filterable(resource).filter(
    (attribute) => isSortable(attribute) && showsInEveryRow(resource, attribute)
  )
  const attribute = sortable.find(({ jsonName }) => jsonName === name)
  if (attribute === undefined) throw unknownIn('sort', 'or unsortable attribute', name, jsonNamesOf(sortable))
  return { attribute, descending, isAsked: true }
}

export function parseSort(resource: Resource, given: unknown): SortKey[] {
  const order: SortKey[] = []
  const isSortedBy = (attribute: Attribute): boolean => order.some((key) => key.attribute === attribute)
  for (const term of namesIn('sort', given)) {
    const key = sortKeyOf(resource, term)
    if (isSortedBy(key.attribute)) throw badParameter('sort', `names '${key.attribute.jsonName}' twice`)
    order.push(key)
  }
  const usual = given === undefined ? (resource.scope().order ?? []) : []
  for (const [name, descending] of usual) order.push({ attribute: attributeNamed(resource, name), descending })
  for (const attribute of resource.keys) {
    if (!isSortedBy(attribute)) order.push({ attribute, descending: false })
  }
  return order
}
