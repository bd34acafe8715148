// In a request, a reference to a model means its request form. This makes the document say so.
import { follow, type JsonSchema, pointerKeys, rewrite, subschemasOf } from '../json-schema.js'
import type { Entity } from '../model/description.js'
import { idOf } from '../model/variants.js'
import { claimName } from '../names.js'
import { bodyForm } from '../schema/entity-schemas.js'
import { type Components, referenceById, splitReference } from './components.js'

/** Whether a schema leads to the response form of a model. */
function holdsModel(schema: JsonSchema, components: Components, seen = new Set<string>()): boolean {
  const [name] = splitReference(schema.$ref, components.prefix)
  if (name !== undefined) {
    const entry = components.entries.get(name)
    if (entry !== undefined) return entry.variant === 'read'
    const isNew = !seen.has(name)
    seen.add(name)
    if (isNew && holdsModel(components.schemas[name] ?? {}, components, seen)) return true
  }
  return subschemasOf(schema).some(([subschema]) => holdsModel(subschema, components, seen))
}

function withComponentReferences(schema: JsonSchema, components: Components): JsonSchema {
  return rewrite(schema, (node) => {
    if (node.$ref === undefined) return node
    return { ...node, $ref: referenceById(node.$ref, components) }
  })
}

export function requestRewriter(components: Components): (schema: JsonSchema) => JsonSchema {
  const { prefix, schemas, names, entries } = components
  const inputNames = new Map<string, string>()
  const taken = new Set(Object.keys(schemas))

  /** An application's shared schema may serve both directions, so requests get a copy. */
  function inputCopyOf(name: string): string {
    const known = inputNames.get(name)
    if (known !== undefined) return known
    const copyName = claimName(`${name}Input`, taken)
    // Named before it is made, as the schema may refer to itself.
    inputNames.set(name, copyName)
    const copy = { ...forRequest(schemas[name]) }
    if (schemas[name].title === name) copy.title = copyName
    schemas[copyName] = copy
    return copyName
  }

  function modelForRequest(node: JsonSchema, entity: Entity, name: string, pointer: string): JsonSchema {
    const keys = pointerKeys(pointer)
    const [, jsonName, ...rest] = keys
    if (jsonName === undefined) {
      const createName = names.get(idOf(entity, 'create')) ?? name
      return { ...node, $ref: prefix + createName }
    }
    const attribute = entity.attributes.find((candidate) => candidate.jsonName === jsonName)
    if (attribute === undefined) return forRequest(follow(schemas[name], keys) ?? {})
    const part = follow(bodyForm(attribute), rest) as JsonSchema
    return withComponentReferences(part, components)
  }

  function nodeForRequest(node: JsonSchema): JsonSchema {
    const [name, pointer = ''] = splitReference(node.$ref, prefix)
    if (name === undefined || !holdsModel({ $ref: node.$ref }, components)) return node
    const entity = entries.get(name)?.entity
    if (entity !== undefined) return modelForRequest(node, entity, name, pointer)
    return { ...node, $ref: prefix + inputCopyOf(name) + pointer }
  }

  function forRequest(schema: JsonSchema): JsonSchema {
    return rewrite(schema, nodeForRequest)
  }

  return forRequest
}
