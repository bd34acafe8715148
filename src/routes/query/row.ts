// `fields` and `embed` → what to show of each row.
import { cached, type Dictionary } from '../../util.js'
import { fieldNames } from '../resources/attributes.js'
import type { Relation, Resource } from '../resources/resource.js'
import { badParameter, refuseParameters, unknownIn } from './refusals.js'
import { namesIn } from './values.js'

export const MAX_EMBED_DEPTH = 3
export const ROW_OPTIONS = ['fields', 'embed']

/** The relations to embed, each with those to embed in it. */
export type EmbedTree = Map<Relation, EmbedTree>

export interface RowQuery {
  /** JSON names; all of them, where undefined. */
  fields?: string[]
  embeds: EmbedTree
}

function fieldsOf(resource: Resource, given: unknown): string[] | undefined {
  if (given === undefined) return undefined
  const known = fieldNames(resource)
  const names = namesIn('fields', given)
  const unknown = names.find((name) => !known.includes(name))
  if (unknown !== undefined) throw unknownIn('fields', 'field', unknown, known)
  return known.filter((name) => names.includes(name))
}

function addPath(tree: EmbedTree, source: Resource, [name, ...deeper]: string[]): void {
  const relation = source.relations().get(name)
  if (relation === undefined) throw unknownIn('embed', 'association', name, source.relations().keys())
  const branch = cached(tree, relation, () => new Map())
  if (deeper.length > 0) addPath(branch, relation.resource, deeper)
}

function embedsOf(resource: Resource, given: unknown): EmbedTree {
  const tree: EmbedTree = new Map()
  for (const path of namesIn('embed', given)) {
    const names = path.split('.')
    if (names.length > MAX_EMBED_DEPTH) throw badParameter('embed', `must not go deeper than ${MAX_EMBED_DEPTH} levels`)
    addPath(tree, resource, names)
  }
  return tree
}

export const parseRowOptions = (resource: Resource, { fields, embed }: Dictionary): RowQuery => ({
  fields: fieldsOf(resource, fields),
  embeds: embedsOf(resource, embed)
})

export function parseRowQuery(resource: Resource, query: Dictionary): RowQuery {
  refuseParameters(query, ROW_OPTIONS)
  return parseRowOptions(resource, query)
}
