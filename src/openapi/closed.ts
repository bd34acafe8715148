// A closed model takes the properties that the schemas around it declare. In JSON Schema, `additionalProperties` sees
// only the `properties` beside it, so the document writes the model out there, with those names added.
import { BRANCHES, type JsonSchema, mapSubschemas, SAME_VALUE, subschemasOf } from '../json-schema.js'
import type { Entity } from '../model/description.js'
import type { Direction } from '../schema/type-schemas.js'
import { type Components, referredBy, writtenOut } from './components.js'

/** The names that are declared for one object, as in compose/declared-names.ts. */
interface Names {
  always: string[]
  /** Only in some branch. */
  sometimes: string[]
  hasModel: boolean
}

const NO_NAMES: Names = { always: [], sometimes: [], hasModel: false }

function namesIn(root: JsonSchema, around: Names, components: Components): Names {
  const names = { always: [...around.always], sometimes: [...around.sometimes], hasModel: around.hasModel }
  const seen = new Set<JsonSchema>()

  function add(node: JsonSchema, always: boolean): void {
    if (seen.has(node)) return
    seen.add(node)
    const { schema, entity } = referredBy(node, components)
    if (entity !== undefined) names.hasModel = true
    const isModelInBranch = entity !== undefined && !always
    if (schema !== undefined && !isModelInBranch) add(schema, always)
    const list = always ? names.always : names.sometimes
    list.push(...Object.keys(node.properties ?? {}))
    for (const [subschema, keyword] of subschemasOf(node)) {
      if (keyword === 'allOf') add(subschema, always)
      if (BRANCHES.includes(keyword)) add(subschema, false)
    }
  }

  add(root, true)
  return names
}

/** The schema itself, where it already takes them all. */
function admitting(schema: JsonSchema, names: string[]): JsonSchema {
  if (schema.additionalProperties !== false) return schema
  const added = names.filter((name) => !Object.hasOwn(schema.properties ?? {}, name))
  if (added.length === 0) return schema
  return { ...schema, properties: { ...schema.properties, ...Object.fromEntries(added.map((name) => [name, {}])) } }
}

export function withAddedProperties(root: JsonSchema, direction: Direction, components: Components): JsonSchema {
  function openedModel(schema: JsonSchema, entity: Entity, { always, sometimes }: Names): JsonSchema {
    const attributes = entity.allAttributes.flatMap(({ name, jsonName }) => [name, jsonName])
    // In a request, a branch lets no attribute through.
    const harmless = sometimes.filter((name) => direction === 'response' || !attributes.includes(name))
    return admitting(schema, [...always, ...harmless])
  }

  /** What a reference leads to, where the names around the reference change it. */
  function changedTarget(node: JsonSchema, names: Names, trail: JsonSchema[]): JsonSchema | undefined {
    const { schema, entity } = referredBy(node, components)
    if (schema === undefined || trail.includes(schema)) return undefined
    if (entity !== undefined) {
      const model = openedModel(schema, entity, names)
      return model === schema ? undefined : model
    }
    const below = [...trail, schema]
    const among = opened(schema, names, below, false)
    const alone = opened(schema, NO_NAMES, below, false)
    return JSON.stringify(among) === JSON.stringify(alone) ? undefined : opened(schema, names, below, true)
  }

  /** Without `withChildren`, it stays with the schemas of the one value. */
  function opened(node: JsonSchema, around: Names, trail: JsonSchema[], withChildren: boolean): JsonSchema {
    const names = namesIn(node, around, components)
    const copy = mapSubschemas(node, (subschema, keyword) => {
      if (SAME_VALUE.includes(keyword)) return opened(subschema, names, trail, withChildren)
      return withChildren ? opened(subschema, NO_NAMES, trail, true) : subschema
    })
    const target = changedTarget(node, names, trail)
    if (target !== undefined) return writtenOut(copy, target)
    // A response has the model's properties even where the application's own part is closed.
    const sendsAll = direction === 'response' && names.hasModel
    return sendsAll ? admitting(copy, [...names.always, ...names.sometimes]) : copy
  }

  return opened(root, NO_NAMES, [], true)
}
