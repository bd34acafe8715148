// Resolves the `$ref`s in an application's schemas, and finds the ones that name a model.
import { BadReference, hint, ModelChanged } from '../errors.js'
import {
  decode,
  follow,
  type JsonSchema,
  mapSubschemas,
  pickKeywords,
  pointerKeys,
  subschemasOf
} from '../json-schema.js'
import { type Attribute, attributesOf } from '../model/description.js'
import type { Direction } from '../schema/types.js'
import { entitySchema, requestForm } from '../schema/variants.js'
import { cached, isObject } from '../util.js'
import { findEntry, type RegisteredEntry, type Registered } from './entries.js'

export type Target =
  | { kind: 'row'; entry: RegisteredEntry }
  | { kind: 'attribute'; entry: RegisteredEntry; attribute: Attribute }
  /** `document` is the whole schema that holds it; a part of a model's schema has none. */
  | { kind: 'schema'; schema: JsonSchema; document?: JsonSchema }

export interface Links {
  /** Whether the schema needs the plugin: it names a model, or refers into a schema that does. */
  involvesModels: boolean
  targetOf(node: JsonSchema): Target | undefined
  namesModel(node: unknown): boolean
  /** A copy that a compiler can take alone, with everything it refers to under `definitions`. */
  detach(node: JsonSchema): JsonSchema
}

interface Resource {
  id: string
  root: JsonSchema
}

/** Where each schema object stands, and what can be referred to by id or by anchor. */
interface Index {
  resources: Map<JsonSchema, Resource>
  byId: Map<string, JsonSchema>
}

function absolute(id: string, base: string): string {
  return URL.canParse(id, base) ? new URL(id, base).href : id
}

function addToIndex(index: Index, node: JsonSchema, outer: Resource): void {
  if (index.resources.has(node)) return
  const id = typeof node.$id === 'string' ? node.$id.replace(/#$/, '') : ''
  const resource = id === '' || id.startsWith('#') ? outer : { id: absolute(id, outer.id), root: node }
  index.resources.set(node, resource)
  if (id !== '') index.byId.set(id.startsWith('#') ? outer.id + id : resource.id, node)
  for (const [subschema] of subschemasOf(node)) addToIndex(index, subschema, resource)
}

function indexOf(schemas: JsonSchema[]): Index {
  const index: Index = { resources: new Map(), byId: new Map() }
  for (const schema of schemas) addToIndex(index, schema, { id: '', root: schema })
  return index
}

/** `true` and `false` as objects. */
export const asSchema = (schema: unknown): JsonSchema =>
  isObject(schema) ? schema : schema === false ? { not: {} } : {}

export const isDefinitions = (keyword: string): boolean => keyword === 'definitions' || keyword === '$defs'

function modelTarget(reference: string, entry: RegisteredEntry, keys: string[], direction: Direction): Target {
  const { entity, variant } = entry
  if (keys.length === 0) {
    return {
      kind: 'row',
      entry: direction === 'request' && variant === 'read' ? { ...entry, variant: 'create' } : entry
    }
  }
  const [keyword, name, ...rest] = keys
  const inVariant = direction === 'request' && variant === 'read' ? entity.attributes : attributesOf(entity, variant)
  const attribute = keyword === 'properties' ? inVariant.find(({ jsonName }) => jsonName === name) : undefined
  if (
    direction === 'response' &&
    entity.allAttributes.some(
      (known) => known.jsonName === name && !(known.readable && entity.attributes.includes(known))
    )
  ) {
    throw new BadReference(
      reference,
      `responses never carry ${entity.model.name}.${name}. To send it, add a view with writeOnly: { ${name}: false }`
    )
  }
  if (attribute !== undefined && rest.length === 0) return { kind: 'attribute', entry, attribute }
  const whole = entitySchema(entity, variant)
  const schema =
    attribute !== undefined && direction === 'request' ? follow(requestForm(attribute), rest) : follow(whole, keys)
  if (!isObject(schema)) {
    throw new BadReference(
      reference,
      `it leads nowhere. ${hint(name ?? '', Object.keys(whole.properties)).replace(/\.$/, '')}`
    )
  }
  return { kind: 'schema', schema }
}

/** `shared` are the application's own schemas. The result links one schema at a time. */
export function createLinker(
  registrations: readonly Registered[],
  shared: JsonSchema[]
): (root: JsonSchema, direction: Direction) => Links {
  const sharedIndex = indexOf(shared)

  function link(root: JsonSchema, direction: Direction): Links {
    const index = indexOf([root])
    const resourceOf = (node: JsonSchema): Resource =>
      index.resources.get(node) ?? sharedIndex.resources.get(node) ?? { id: '', root }
    const byId = (id: string): JsonSchema | undefined => index.byId.get(id) ?? sharedIndex.byId.get(id)

    function resolve(reference: string, from: Resource): Target | undefined {
      const [, given, fragment] = /^([^#]*)#?(.*)$/s.exec(reference)!
      const entry = given === '' ? undefined : findEntry(registrations, decode(given))
      if (entry !== undefined) return modelTarget(reference, entry, pointerKeys(fragment), direction)
      const document = given === '' ? from.root : (byId(absolute(given, from.id)) ?? byId(given))
      if (document === undefined) {
        const late = registrations.flatMap(({ catalog }) =>
          Object.values(catalog.sequelize.models).filter(
            (model) =>
              catalog.has(model) &&
              [model.name, `${model.name}Create`, `${model.name}Update`].some(
                (id) => (catalog.options.idPrefix ?? '') + id === given
              ) &&
              !catalog.entries().has(catalog.entity(model).id)
          )
        )
        if (late.length > 0) throw new ModelChanged(`A route refers to model ${late[0].name}, which was defined`)
        return undefined
      }
      const found =
        fragment === '' || fragment.startsWith('/')
          ? follow(document, pointerKeys(fragment))
          : byId(`${resourceOf(document).id}#${fragment}`)
      if (found === undefined) return undefined
      const schema = asSchema(found)
      if (!sharedIndex.resources.has(schema)) addToIndex(index, schema, resourceOf(document))
      return { kind: 'schema', schema, document }
    }

    const targets = new Map<JsonSchema, Target | null>()
    const targetOf = (node: JsonSchema): Target | undefined =>
      cached(targets, node, () => {
        // A schema from `getSchema('User')` stands for a reference to it.
        if (typeof node.$id === 'string' && findEntry(registrations, node.$id)) {
          return resolve(node.$id, resourceOf(node)) ?? null
        }
        return (typeof node.$ref === 'string' && resolve(node.$ref, resourceOf(node))) || null
      }) ?? undefined

    function reachesModel(start: JsonSchema, wholeDocuments: boolean): boolean {
      const seen = new Set([start])
      let reaches = false
      // It goes on after the first model, so that every bad reference stops start-up.
      for (const node of seen) {
        const target = targetOf(node)
        if (target?.kind === 'schema') seen.add(target.schema)
        if (target?.kind === 'schema' && wholeDocuments && target.document) seen.add(target.document)
        if (target !== undefined && (target.kind !== 'schema' || (wholeDocuments && !target.document))) reaches = true
        if (target !== undefined && node.$ref === undefined) continue
        for (const [subschema, keyword] of subschemasOf(node)) {
          if (wholeDocuments || !isDefinitions(keyword)) seen.add(subschema)
        }
      }
      return reaches
    }

    function detach(node: JsonSchema): JsonSchema {
      const names = new Map<JsonSchema, string>()
      const published = new Map<unknown, JsonSchema>()
      const schemaOf = (target: Target): JsonSchema =>
        target.kind === 'schema'
          ? target.schema
          : target.kind === 'row'
            ? cached(published, target.entry.entity, () => entitySchema(target.entry.entity, target.entry.variant))
            : cached(published, target.attribute, () => requestForm(target.attribute))
      const copy = (source: JsonSchema): JsonSchema => {
        const { $id, definitions, $defs, ...rest } = source
        const target = source.$ref === undefined ? undefined : targetOf(source)
        const result = mapSubschemas(rest, copy)
        if (target !== undefined) {
          result.$ref = `#/definitions/${cached(names, schemaOf(target), () => `d${names.size}`)}`
        }
        return result
      }
      const result = copy(node)
      for (const [schema, name] of names) {
        ;(result.definitions ??= {})[name] = pickKeywords(copy(schema), (keyword) => keyword !== '$schema')
      }
      return result
    }

    const naming = new Map<JsonSchema, boolean>()
    return {
      involvesModels: reachesModel(root, true),
      targetOf,
      namesModel: (node) => isObject(node) && cached(naming, node, () => reachesModel(node, false)),
      detach
    }
  }

  const linked = { request: new WeakMap<JsonSchema, Links>(), response: new WeakMap<JsonSchema, Links>() }
  return (root, direction) => cached(linked[direction], root, () => link(root, direction))
}
