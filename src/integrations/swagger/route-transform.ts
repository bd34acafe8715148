// What @fastify/swagger is shown in place of the schema of a route that names a model.
import type { Links } from '../../compose/linker.js'
import { PREBUILT_STEP } from '../../compose/prebuilt.js'
import { REQUEST_PARTS } from '../../fastify/route-schemas.js'
import { asSchema, rewrite, type JsonSchema } from '../../json-schema.js'
import { escaped, MODEL_ROUTE_MARK } from '../../openapi/marks.js'
import { blobNames, BLOBS_MARK, MULTIPART, withFileShown } from '../../openapi/multipart-files.js'
import { entitySchema, requestForm } from '../../schema/entity-schemas.js'
import type { Direction } from '../../schema/type-schemas.js'
import { isObject, mapValues, withoutUndefined } from '../../util.js'

export interface ModelRoute {
  schema: JsonSchema
  linksOf(schema: unknown, direction: Direction): Links | undefined
}

/** One parameter's schema, with what it refers to written out. */
function inlined(schema: JsonSchema, links: Links): JsonSchema {
  const target = links.targetOf(schema)
  const { $ref, ...siblings } = schema
  if (target?.kind === 'attribute') return { ...requestForm(target.attribute), ...siblings }
  if (target?.kind === 'schema' && !target.document) return { ...target.schema, ...siblings }
  if (target?.kind === 'schema' && $ref.startsWith('#')) return { ...inlined(target.schema, links), ...siblings }
  const itemsNameModel = isObject(schema.items) && links.namesModel(schema.items)
  return itemsNameModel ? { ...schema, items: inlined(schema.items, links) } : schema
}

/** @fastify/swagger lists parameters from the schema that a reference leads to, and that would be the response form. */
function asParameters(root: JsonSchema, links: Links, inPath: boolean): JsonSchema {
  const properties: JsonSchema = {}
  const required = new Set<string>()

  /** `alwaysApplies` is false inside a branch of a union, where `required` binds only that branch. */
  function collect(node: JsonSchema, alwaysApplies: boolean, trail: JsonSchema[]): void {
    if (trail.includes(node)) return
    const below = [...trail, node]
    const target = links.targetOf(node)
    if (target?.kind === 'schema') collect(asSchema(target.schema), alwaysApplies, below)
    if (target?.kind === 'row') {
      const { entity, variant } = target.entry
      collect(entitySchema(entity, variant), alwaysApplies, below)
      if (inPath) for (const attribute of entity.attributes) properties[attribute.jsonName] = requestForm(attribute)
      if (node.$ref === undefined) return
    }
    for (const [name, schema] of Object.entries(node.properties ?? {})) {
      properties[name] = { ...properties[name], ...inlined(asSchema(schema), links) }
    }
    if (alwaysApplies) for (const name of node.required ?? []) required.add(name)
    for (const member of node.allOf ?? []) collect(asSchema(member), alwaysApplies, below)
    for (const branch of [...(node.anyOf ?? []), ...(node.oneOf ?? [])]) collect(asSchema(branch), false, below)
  }

  collect(root, true, [])
  const { style, explode, allowReserved } = root
  // OpenAPI 3.0 allows no empty `required` in a form's schema.
  const names = required.size > 0 ? [...required] : undefined
  const listed = withoutUndefined({ type: 'object', properties, required: names, style, explode, allowReserved })
  return escaped(rewrite(listed, withFileShown))
}

type Transform = (schema: JsonSchema, direction: Direction) => JsonSchema

/** For a body or a response, which has one schema or one for each content type. */
function transformPayload(given: JsonSchema, direction: Direction, transform: Transform): JsonSchema {
  if (!isObject(given.content)) return transform(given, direction)
  const content = mapValues(given.content as Record<string, JsonSchema>, (media) => ({
    ...media,
    schema: transform(media.schema, direction)
  }))
  return { ...given, content }
}

function multipartBodyOf({ body, consumes }: JsonSchema): JsonSchema | undefined {
  if (body?.content) return body.content[MULTIPART]?.schema
  return consumes?.includes(MULTIPART) ? body : undefined
}

export function transformRoute({ schema, linksOf }: ModelRoute, transform: Transform): JsonSchema {
  const transformed: JsonSchema = { ...schema, [MODEL_ROUTE_MARK]: true }
  const isForm = schema.consumes?.length === 1 && /form/.test(schema.consumes[0]) && !schema.body?.content
  for (const part of REQUEST_PARTS) {
    const given = schema[part]
    if (!isObject(given)) continue
    const links = linksOf(given, 'request')
    const listsParameters = part !== 'body' || isForm
    if (PREBUILT_STEP in given) transformed[part] = escaped(given)
    else if (!listsParameters) transformed[part] = transformPayload(given, 'request', transform)
    else if (links !== undefined) transformed[part] = asParameters(given, links, part === 'params')
  }
  const multipart = multipartBodyOf(schema)
  const multipartLinks = linksOf(multipart, 'request')
  if (multipartLinks !== undefined) transformed[BLOBS_MARK] = blobNames(multipart!, multipartLinks)
  if (isObject(schema.response)) {
    const responses = schema.response as Record<string, JsonSchema>
    transformed.response = mapValues(responses, (response) => transformPayload(response, 'response', transform))
  }
  return transformed
}
