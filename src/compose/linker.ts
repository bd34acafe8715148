// Resolves the `$ref`s in an application's schemas, and finds the ones that name a model.
import { BadReference, ModelChanged } from '../errors.js'
import {
  asSchema,
  decode,
  follow,
  isDefinitions,
  type JsonSchema,
  pointerKeys,
  SAME_VALUE,
  subschemasOf
} from '../json-schema.js'
import type { Entity } from '../model/description.js'
import type { Direction } from '../schema/type-schemas.js'
import { cached, isObject } from '../util.js'
import { detach } from './detach.js'
import { findEntry, type Registered } from './entries.js'
import { isRegisteredSchema, modelTarget, refuseLateModel, type Target } from './reference-targets.js'
import { absolute, addToIndex, type Index, indexOf, type SchemaResource } from './schema-index.js'

type TargetOf = (node: JsonSchema) => Target | undefined

export interface Links {
  /** Whether the schema needs the plugin: it names a model, or refers into a schema that does. */
  involvesModels: boolean
  targetOf: TargetOf
  namesModel(node: unknown): boolean
  /** The entities that the whole schema names. */
  entities(): Entity[]
  /** Every schema that a value may be judged by, through references too: from these, or else from the whole. */
  reached(starts?: JsonSchema[]): JsonSchema[]
  /** A copy that a compiler can take alone, with everything it refers to under `definitions`. */
  detach(node: JsonSchema, change?: (node: JsonSchema) => JsonSchema): JsonSchema
}

/** A model's own schema in place of a reference to it: its keywords say nothing more. */
export const isModelItself = (node: JsonSchema, target: Target | undefined): boolean =>
  target !== undefined && node.$ref === undefined

const describesSameValue = (outer: JsonSchema, node: JsonSchema): boolean =>
  outer === node ||
  subschemasOf(outer).some(([inner, keyword]) => SAME_VALUE.includes(keyword) && describesSameValue(inner, node))

/**
 * For a reference by the id of the schema that it stands in, which may be a model's id too. It means that schema,
 * unless it would then be defined by itself, as in `{ $id: 'User', allOf: [{ $ref: 'User#' }] }`.
 */
function refersToOwnRoot(node: JsonSchema, root: JsonSchema, fragment: string): boolean {
  const found = follow(root, pointerKeys(fragment))
  const isPointer = fragment === '' || fragment.startsWith('/')
  return isPointer && isObject(found) && !describesSameValue(found, node)
}

function resolverFor(
  root: JsonSchema,
  direction: Direction,
  registrations: readonly Registered[],
  { index, shared }: { index: Index; shared: Index }
): TargetOf {
  const resourceOf = (node: JsonSchema): SchemaResource =>
    index.resources.get(node) ?? shared.resources.get(node) ?? { id: '', root }
  const byId = (id: string): JsonSchema | undefined => index.byId.get(id) ?? shared.byId.get(id)

  function inDocument(document: JsonSchema, fragment: string): Target | undefined {
    const resource = resourceOf(document)
    const isPointer = fragment === '' || fragment.startsWith('/')
    const found = isPointer ? follow(document, pointerKeys(fragment)) : byId(`${resource.id}#${fragment}`)
    if (found === undefined) return undefined
    const schema = asSchema(found)
    // A pointer may lead below a keyword that the index does not walk.
    if (!shared.resources.has(schema)) addToIndex(index, schema, resource)
    return { kind: 'schema', schema, document }
  }

  function resolve(reference: string, node: JsonSchema): Target | undefined {
    const from = resourceOf(node)
    const [, id, fragment] = /^([^#]*)#?(.*)$/s.exec(reference)!
    if (id === '') return inDocument(from.root, fragment)
    if (decode(id) === decode(from.id) && refersToOwnRoot(node, from.root, fragment)) {
      return inDocument(from.root, fragment)
    }
    const entry = findEntry(registrations, decode(id))
    if (entry !== undefined) return modelTarget(reference, entry, pointerKeys(fragment), direction)
    const document = byId(absolute(id, from.id)) ?? byId(id)
    if (document !== undefined) return inDocument(document, fragment)
    refuseLateModel(registrations, id)
    return undefined
  }

  function find(node: JsonSchema): Target | undefined {
    const entry = typeof node.$id === 'string' ? findEntry(registrations, node.$id) : undefined
    // A schema from `getSchema('User')` stands for a reference to it.
    if (entry !== undefined && isRegisteredSchema(node, entry)) return modelTarget(node.$id, entry, [], direction)
    return typeof node.$ref === 'string' ? resolve(node.$ref, node) : undefined
  }

  const targets = new Map<JsonSchema, Target | null>()
  return (node) => cached(targets, node, () => find(node) ?? null) ?? undefined
}

/**
 * How far a walk goes: to the schemas that say what is `sent`, to all that a value is `judged` by, or into definitions
 * and the whole of the `documents` that they refer into as well.
 */
type Reach = 'sent' | 'judged' | 'documents'

const FOLLOWS: Record<Reach, (keyword: string) => boolean> = {
  sent: (keyword) => !isDefinitions(keyword) && keyword !== 'if' && keyword !== 'not',
  judged: (keyword) => !isDefinitions(keyword),
  documents: () => true
}

/** Adds the schemas that a schema leads to in one step. */
function addNext(nodes: Set<JsonSchema>, node: JsonSchema, target: Target | undefined, reach: Reach): void {
  if (target?.kind === 'schema') nodes.add(target.schema)
  if (target?.kind === 'schema' && target.document && reach === 'documents') nodes.add(target.document)
  if (isModelItself(node, target)) return
  for (const [subschema, keyword] of subschemasOf(node)) if (FOLLOWS[reach](keyword)) nodes.add(subschema)
}

function schemasFrom(starts: JsonSchema[], targetOf: TargetOf): JsonSchema[] {
  const nodes = new Set(starts)
  for (const node of nodes) addNext(nodes, node, targetOf(node), 'judged')
  return [...nodes]
}

const isModel = (target: Target): target is Exclude<Target, { kind: 'schema' }> => target.kind !== 'schema'
const liesInModel = (target: Target): boolean => target.kind !== 'schema' || target.document === undefined

/** Whether a schema leads to a certain kind of target. */
type Search = (start: JsonSchema, targetOf: TargetOf) => boolean

/** It keeps the shared schemas that led to nothing, or each route would walk all that refer to each other again. */
function searchFor(isWanted: (target: Target) => boolean, reach: Reach, shared: Index): Search {
  const fruitless = new Set<JsonSchema>()
  return (start, targetOf) => {
    const nodes = new Set([start])
    for (const node of nodes) {
      if (fruitless.has(node)) continue
      const target = targetOf(node)
      if (target !== undefined && isWanted(target)) return true
      addNext(nodes, node, target, reach)
    }
    for (const node of nodes) if (shared.resources.has(node)) fruitless.add(node)
    return false
  }
}

function throwIfRefused({ refusal }: Target): boolean {
  if (refusal !== undefined) throw refusal
  return false
}

type Searches = Record<'resolveAll' | 'refuseHidden' | 'involvesModels' | 'namesModel', Search>

const searchesIn = (shared: Index): Searches => ({
  resolveAll: searchFor(() => false, 'documents', shared),
  refuseHidden: searchFor(throwIfRefused, 'sent', shared),
  involvesModels: searchFor(liesInModel, 'documents', shared),
  namesModel: searchFor(isModel, 'judged', shared)
})

function linksFrom(root: JsonSchema, targetOf: TargetOf, searches: Searches): Links {
  // So that every bad reference into a model stops start-up.
  searches.resolveAll(root, targetOf)
  searches.refuseHidden(root, targetOf)
  const naming = new Map<JsonSchema, boolean>()
  return {
    involvesModels: searches.involvesModels(root, targetOf),
    targetOf,
    namesModel: (node) => isObject(node) && cached(naming, node, () => searches.namesModel(node, targetOf)),
    entities: () =>
      schemasFrom([root], targetOf)
        .flatMap((node) => targetOf(node) ?? [])
        .filter(isModel)
        .map(({ entry }) => entry.entity),
    reached: (starts = [root]) => schemasFrom(starts, targetOf),
    detach: (node, change) => detach(node, targetOf, change)
  }
}

/** Whether the references in shared schemas may lead elsewhere from this one: by its own ids, or by parts of theirs. */
function redirectsShared(index: Index, shared: Index): boolean {
  const hasOwnIds = [...index.byId].some(([id, node]) => shared.byId.get(id) !== node)
  const isBorrowed = ([node, { root }]: [JsonSchema, SchemaResource]): boolean =>
    shared.resources.has(node) && shared.resources.get(node)!.root !== root
  return hasOwnIds || [...index.resources].some(isBorrowed)
}

export type Linker = (root: JsonSchema, direction: Direction) => Links

/** `sharedSchemas` are the application's own. The result links one schema at a time. */
export function createLinker(registrations: readonly Registered[], sharedSchemas: JsonSchema[]): Linker {
  const shared = indexOf(sharedSchemas)
  const linked = { request: new WeakMap<JsonSchema, Links>(), response: new WeakMap<JsonSchema, Links>() }
  const commonSearches = { request: searchesIn(shared), response: searchesIn(shared) }

  function link(root: JsonSchema, direction: Direction): Links {
    const index = indexOf([root])
    const searches = redirectsShared(index, shared) ? searchesIn(shared) : commonSearches[direction]
    return linksFrom(root, resolverFor(root, direction, registrations, { index, shared }), searches)
  }

  return (root, direction) => cached(linked[direction], root, () => link(root, direction))
}

/** A bad reference in a schema that no route uses has not stopped start-up, and does not stop the document. */
export function linksIfSound(link: Linker, schema: JsonSchema, direction: Direction): Links | undefined {
  try {
    return link(schema, direction)
  } catch (error) {
    if (error instanceof BadReference || error instanceof ModelChanged) return undefined
    throw error
  }
}
