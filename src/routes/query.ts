// A query string → what to read. Whatever it does not understand is refused, so no query is ever wider than asked.
import type { WhereOptions } from 'sequelize'
import { clip, hint } from '../errors.js'
import type { Attribute } from '../model/description.js'
import { cached, type Dictionary } from '../util.js'
import { badParameter, filterOf, flagOf, invalid, isSortable, operatorsOf, searchText, single } from './filters.js'
import { isQueryable, type Relation, type Resource } from './resources.js'

export const MAX_EMBED_DEPTH = 3
export const MAX_OFFSET = 2 ** 31 - 1

/** The relations to embed, each with those to embed in it. */
export type Embeds = Map<Relation, Embeds>

export interface RowQuery {
  /** JSON names; all of them, where undefined. */
  fields?: string[]
  embeds: Embeds
}

export interface SortKey {
  attribute: Attribute
  descending: boolean
}

export interface ListQuery extends RowQuery {
  filters: WhereOptions[]
  /** Ends with the primary key. */
  order: SortKey[]
  limit: number
  offset?: number
  cursor?: string
  count: boolean
}

const ROW_OPTIONS = ['fields', 'embed']
export const LIST_OPTIONS = [...ROW_OPTIONS, 'sort', 'limit', 'offset', 'cursor', 'count', 'q']

/** A hidden name gets the same answer as one that does not exist. */
const unknownIn = (parameter: string, kind: string, name: string, known: Iterable<string>): Error =>
  badParameter(parameter, `names the unknown ${kind} '${clip(name)}'. ${hint(name, known)}`)
const unknownParameter = (name: string, known: string[]): Error =>
  invalid('querystring', `has the unknown parameter '${clip(name)}'. ${hint(name, known)}`)

const namesIn = (name: string, given: unknown): string[] =>
  [given].flat().flatMap((value) => single(name, value).split(','))

export const fieldNames = ({ visible, entity }: Resource): string[] => [
  ...visible.keys(),
  ...entity.computed.map(({ jsonName }) => jsonName)
]
export const filterable = ({ visible }: Resource): Attribute[] => [...visible.values()].filter(isQueryable)

function fieldsOf(resource: Resource, given: unknown): string[] {
  const known = fieldNames(resource)
  const names = namesIn('fields', given)
  for (const name of names) if (!known.includes(name)) throw unknownIn('fields', 'field', name, known)
  return known.filter((name) => names.includes(name))
}

function embedsOf(resource: Resource, given: unknown): Embeds {
  const embeds: Embeds = new Map()
  for (const path of given === undefined ? [] : namesIn('embed', given)) {
    const names = path.split('.')
    if (names.length > MAX_EMBED_DEPTH) throw badParameter('embed', `must not go deeper than ${MAX_EMBED_DEPTH} levels`)
    let [level, source] = [embeds, resource]
    for (const name of names) {
      const relation = source.relations().get(name)
      if (relation === undefined) throw unknownIn('embed', 'association', name, source.relations().keys())
      level = cached(level, relation, () => new Map())
      source = relation.resource
    }
  }
  return embeds
}

function orderOf(resource: Resource, given: unknown): SortKey[] {
  const order: SortKey[] = []
  const has = (attribute: Attribute): boolean => order.some((key) => key.attribute === attribute)
  for (const term of given === undefined ? [] : namesIn('sort', given)) {
    const name = term.replace(/^-/, '')
    const sortable = filterable(resource).filter(isSortable)
    const attribute = sortable.find(({ jsonName }) => jsonName === name)
    if (attribute === undefined) {
      throw unknownIn(
        'sort',
        'or unsortable attribute',
        name,
        sortable.map(({ jsonName }) => jsonName)
      )
    }
    if (has(attribute)) throw badParameter('sort', `names '${name}' twice`)
    order.push({ attribute, descending: term !== name })
  }
  return [...order, ...resource.keys.filter((key) => !has(key)).map((attribute) => ({ attribute, descending: false }))]
}

function wholeNumber(name: string, given: unknown, min: number, max: number): number {
  const text = single(name, given)
  if (!/^\d{1,16}$/.test(text) || Number(text) < min || Number(text) > max) {
    throw badParameter(name, `must be a whole number from ${min} to ${max}`)
  }
  return Number(text)
}

function filterNamed(resource: Resource, name: string, given: unknown): WhereOptions {
  const attributes = filterable(resource)
  const named = (text: string): Attribute | undefined => attributes.find(({ jsonName }) => jsonName === text)
  const dot = name.lastIndexOf('.')
  const [attribute, operator] =
    named(name) || dot < 0 ? [named(name), 'eq'] : [named(name.slice(0, dot)), name.slice(dot + 1)]
  if (attribute === undefined) {
    throw unknownParameter(name, [
      ...attributes.map(({ jsonName }) => (dot < 0 ? jsonName : jsonName + name.slice(dot, dot + 20))),
      ...LIST_OPTIONS
    ])
  }
  if (!operatorsOf(attribute).includes(operator)) {
    throw unknownIn(name, 'or unsuitable operator', operator, operatorsOf(attribute))
  }
  return filterOf(resource, attribute, operator, name, given)
}

function searchOf({ search, sql }: Resource, given: unknown): WhereOptions {
  if (search.length === 0) throw badParameter('q', 'is not available: this resource has nothing to search')
  const text = searchText('q', given)
  return text === ''
    ? {}
    : sql.literal(`(${search.map((attribute) => sql.holdsText(attribute, text, { ignoreCase: true })).join(' OR ')})`)
}

export function refuseParameters(query: Dictionary, allowed: string[] = []): void {
  for (const name of Object.keys(query)) if (!allowed.includes(name)) throw unknownParameter(name, allowed)
}

const selectionOf = (resource: Resource, { fields, embed }: Dictionary): RowQuery => ({
  fields: fields === undefined ? undefined : fieldsOf(resource, fields),
  embeds: embedsOf(resource, embed)
})

export function parseRowQuery(resource: Resource, query: Dictionary): RowQuery {
  refuseParameters(query, ROW_OPTIONS)
  return selectionOf(resource, query)
}

export function parseListQuery(resource: Resource, query: Dictionary): ListQuery {
  const { sort, limit, offset, cursor, count, q } = query
  if (cursor !== undefined && offset !== undefined) throw badParameter('cursor', 'cannot be used together with offset')
  const filters = Object.keys(query)
    .filter((name) => !LIST_OPTIONS.includes(name))
    .map((name) => filterNamed(resource, name, query[name]))
  return {
    ...selectionOf(resource, query),
    filters: q === undefined ? filters : [...filters, searchOf(resource, q)],
    order: orderOf(resource, sort),
    limit:
      limit === undefined ? resource.limits.defaultLimit : wholeNumber('limit', limit, 1, resource.limits.maxLimit),
    offset: offset === undefined ? undefined : wholeNumber('offset', offset, 0, MAX_OFFSET),
    cursor: cursor === undefined ? undefined : single('cursor', cursor),
    count: count !== undefined && flagOf('count', count)
  }
}
