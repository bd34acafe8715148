// Copies a schema so that a compiler can take it alone, with everything that it refers to under `definitions`.
import { type JsonSchema, mapSubschemas, pickKeywords } from '../json-schema.js'
import { idOf } from '../model/variants.js'
import { entitySchema, requestForm } from '../schema/entity-schemas.js'
import { cached } from '../util.js'
import type { Target } from './reference-targets.js'

/** `change` gives what to copy in place of each schema. */
export function detach(
  node: JsonSchema,
  targetOf: (node: JsonSchema) => Target | undefined,
  change = (source: JsonSchema): JsonSchema => source
): JsonSchema {
  const names = new Map<JsonSchema, string>()
  const generated = new Map<unknown, JsonSchema>()

  function schemaOf(target: Target): JsonSchema {
    if (target.kind === 'schema') return target.schema
    if (target.kind === 'attribute') return cached(generated, target.attribute, () => requestForm(target.attribute))
    const { entity, variant } = target.entry
    return cached(generated, idOf(entity, variant), () => entitySchema(entity, variant))
  }

  function copy(source: JsonSchema): JsonSchema {
    const { $id, definitions, $defs, ...rest } = change(source)
    const result = mapSubschemas(rest, copy)
    const target = rest.$ref === undefined ? undefined : targetOf(source)
    if (target === undefined) return result
    const name = cached(names, schemaOf(target), () => `d${names.size}`)
    return { ...result, $ref: `#/definitions/${name}` }
  }

  const result = copy(node)
  // The map grows while it is walked, as each copy may refer to more.
  for (const [schema, name] of names) {
    result.definitions ??= {}
    result.definitions[name] = pickKeywords(copy(schema), (keyword) => keyword !== '$schema')
  }
  return result
}
