// `fields`, `embed`, and the `sort` and `limit` of an embed → what to show of each row.
import { cached, type Dictionary, sum } from '../../util.js'
import { fieldNames } from '../resources/attributes.js'
import { embedLimitOf, offersFields, type Relation, type Resource, takesFirstRows } from '../resources/resource.js'
import { type Parameters, parametersOf } from './brackets.js'
import { unwrapped } from './conditions.js'
import { assertCountable, COUNT, countedIn, endsInList } from './counts.js'
import { isColumnFilter } from './filters.js'
import { assertFollowable, assertOrder } from './readable.js'
import { badParameter, invalid, unknownIn, unknownParameter } from './refusals.js'
import { MAX_DEPTH, prefixOf, reach, type Reached } from './relations.js'
import { parseSort, type SortKey } from './sort.js'
import { namesIn, wholeNumber } from './values.js'

export const ROW_OPTIONS = ['fields', 'embed']
const EMBED_OPTIONS = ['sort', 'limit']
/** At all levels together. Each takes a query, even where it finds no row. */
const MAX_EMBEDS = 50

export interface RowQuery {
  /** JSON names; all of them, where undefined. */
  fields?: string[]
  embeds: Map<Relation, EmbedQuery>
  /** The lists whose rows are counted. */
  counts?: Relation[]
}

export interface EmbedQuery extends RowQuery {
  limit: number
  /** Undefined where the relation's own order decides which rows it has. */
  order?: SortKey[]
}

function addEmbed(query: RowQuery, source: Resource, [name, ...deeper]: string[]): void {
  const relation = source.relations().get(name)
  if (relation === undefined) throw unknownIn('embed', 'association', name, source.relations().keys())
  const hasFixedOrder = !relation.many || takesFirstRows(relation.resource)
  const embed = cached(query.embeds, relation, () => ({
    embeds: new Map(),
    limit: embedLimitOf(source, relation),
    order: hasFixedOrder ? undefined : parseSort(relation.resource, undefined)
  }))
  if (deeper.length > 0) addEmbed(embed, relation.resource, deeper)
}

function queryAt(root: RowQuery, path: Relation[], parameter: string): RowQuery {
  let query: RowQuery | undefined = root
  for (const relation of path) query = query?.embeds.get(relation)
  if (query === undefined) throw badParameter(parameter, `needs embed=${prefixOf(path).slice(0, -1)}`)
  return query
}

function addCount(root: RowQuery, resource: Resource, path: Relation[]): void {
  const holder = path.at(-2)?.resource ?? resource
  if (!offersFields(holder)) throw badParameter('fields', 'cannot send counts: these rows are sent whole')
  if (countedIn(holder).length === 0) {
    throw badParameter('fields', `cannot send counts: these rows have a property '${COUNT.jsonName}' of their own`)
  }
  assertCountable(resource, path, 'fields')
  const query = queryAt(root, path.slice(0, -1), 'fields')
  query.counts = [...(query.counts ?? []), path.at(-1)!]
}

function addField(root: RowQuery, resource: Resource, name: string): void {
  const isField = (target: Resource, rest: string): boolean => fieldNames(target).includes(rest)
  const { path, target, rest } = reach(resource, name, 'fields', isField)
  const known = fieldNames(target)
  const isCount = rest === COUNT.jsonName && endsInList(path) && !known.includes(rest)
  if (isCount) return addCount(root, resource, path)
  if (!known.includes(rest)) {
    throw unknownIn(
      'fields',
      'field',
      name,
      known.map((field) => prefixOf(path) + field)
    )
  }
  if (!offersFields(target)) throw badParameter('fields', `is not available for '${name}': these rows are sent whole`)
  const query = queryAt(root, path, 'fields')
  const asked = query.fields ?? []
  query.fields = known.filter((field) => field === rest || asked.includes(field))
}

function shapeEmbed(root: RowQuery, { path, target, rest }: Reached, parameter: string, given: unknown): void {
  const embed = queryAt(root, path, parameter) as EmbedQuery
  if (rest === 'limit') embed.limit = wholeNumber(parameter, given, 1, embed.limit)
  else if (embed.order === undefined) throw badParameter(parameter, 'is not available: these rows have a fixed order')
  else embed.order = parseSort(target, given, parameter)
}

const countEmbeds = ({ embeds, counts = [] }: RowQuery): number =>
  counts.length + embeds.size + sum([...embeds.values()].map(countEmbeds))

/** Takes its own parameters out of those given. */
export function takeRowOptions(resource: Resource, parameters: Parameters): RowQuery {
  if (parameters.has('fields') && !offersFields(resource)) {
    throw badParameter('fields', 'is not available: these rows are sent whole')
  }
  const root: RowQuery = { embeds: new Map() }
  for (const path of namesIn('embed', parameters.get('embed'))) {
    const names = path.split('.')
    if (names.length > MAX_DEPTH) throw badParameter('embed', `must not go deeper than ${MAX_DEPTH} levels`)
    addEmbed(root, resource, names)
  }
  for (const name of new Set(namesIn('fields', parameters.get('fields')))) addField(root, resource, name)
  if (countEmbeds(root) > MAX_EMBEDS) throw invalid('querystring', `must have at most ${MAX_EMBEDS} embeds and counts`)
  for (const name of ROW_OPTIONS) parameters.delete(name)

  for (const [parameter, given] of parameters) {
    if (!EMBED_OPTIONS.some((option) => parameter.endsWith(`.${option}`))) continue
    const reached = reach(resource, unwrapped(resource, parameter), parameter, isColumnFilter)
    if (!reached.path.at(-1)?.many || !EMBED_OPTIONS.includes(reached.rest)) continue
    shapeEmbed(root, reached, parameter, given)
    parameters.delete(parameter)
  }
  return root
}

export const parametersFor = (resource: Resource, query: Dictionary): Parameters =>
  parametersOf(query, (name) => isColumnFilter(resource, name))

export const rowOptionsOf = (resource: Resource): string[] => [
  ...(offersFields(resource) ? ['fields'] : []),
  ...(resource.relations().size > 0 ? ['embed'] : [])
]

export function parseRowQuery(resource: Resource, query: Dictionary): RowQuery {
  const parameters = parametersFor(resource, query)
  const row = takeRowOptions(resource, parameters)
  const [unknown] = parameters.keys()
  if (unknown !== undefined) throw unknownParameter(unknown, rowOptionsOf(resource))
  return row
}

export function assertEmbeds(request: object, resource: Resource, { embeds, counts = [] }: RowQuery): void {
  for (const relation of counts) assertFollowable(request, resource, relation)
  for (const [relation, embed] of embeds) {
    assertFollowable(request, resource, relation)
    assertOrder(request, relation.resource, embed.order ?? [])
    assertEmbeds(request, relation.resource, embed)
  }
}
