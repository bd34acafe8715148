// The schemas that an application gives for an attribute: `jsonSchema.schema` and the `properties` option.
import { InvalidOption } from '../errors.js'
import { follow, mapSubschemas, marksWriteOnly, pickKeywords, pointerKeys, type JsonSchema } from '../json-schema.js'
import { getOwn, isObject } from '../util.js'
import type { Attribute } from './description.js'
import type { Layer } from './layers.js'
import { isReferenceText } from './references.js'

/** Copies a user's schema with its local references written out, as it is about to become part of another document. */
export function selfContained(place: string, root: JsonSchema, keepsComponents = false): JsonSchema {
  const copy = (node: JsonSchema, trail: string[]): JsonSchema => {
    const { $id, $schema, definitions, $defs, ...schema } = node
    const { $ref, ...siblings } = schema
    if (isReferenceText($ref)) {
      throw new InvalidOption(place, "ref() cannot stand in a model's own options. Use a $ref to the model or a view")
    }
    const isKept = keepsComponents && root.components === undefined && String($ref).startsWith('#/components/')
    if (typeof $ref !== 'string' || !$ref.startsWith('#') || isKept) {
      return mapSubschemas(schema, (subschema) => copy(subschema, trail))
    }
    const target = follow(root, pointerKeys($ref.slice(1)))
    if (!isObject(target) || trail.includes($ref)) {
      throw new InvalidOption(
        place,
        `"${$ref}" is recursive or leads nowhere. Register that schema with addSchema and refer to it by its $id`
      )
    }
    const whole = copy(target, [...trail, $ref])
    const beside = copy(siblings, trail)
    // A keyword beside the reference replaces the target's, which must not cost a secret its mark.
    const replaced = pickKeywords(whole, (keyword) => keyword in beside && keyword !== 'writeOnly')
    return marksWriteOnly(replaced) ? { allOf: [whole, beside] } : { ...whole, ...beside }
  }
  return copy(root, [])
}

function merged(schema: JsonSchema, keywords: JsonSchema): JsonSchema {
  const result = { ...schema, ...keywords }
  // A merged `enum` narrows the values; it does not make the column NOT NULL.
  const narrowsValues = keywords.enum !== undefined && keywords.type === undefined
  const takesNull = [schema.type].flat().includes('null')
  if (narrowsValues && takesNull && !keywords.enum.includes(null)) result.enum = [...keywords.enum, null]
  return result
}

export function adjusterOf(place: string, layers: readonly Layer[], name: string): Attribute['adjust'] {
  const steps = layers.flatMap(({ options }) => getOwn(options.properties, name) ?? [])
  if (steps.length === 0) return undefined
  return (generated) => {
    let schema = generated
    for (const step of steps) {
      const result: unknown = typeof step === 'function' ? step(structuredClone(schema)) : merged(schema, step)
      if (!isObject(result)) throw new InvalidOption(place, 'its function in "properties" must return a schema')
      schema = selfContained(place, result)
    }
    return schema
  }
}
