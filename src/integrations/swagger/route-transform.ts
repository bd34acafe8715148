// What @fastify/swagger is shown in place of the schema of a route that names a model.
import { isModelItself } from '../../compose/linker.js'
import { PREBUILT_ENTITIES, PREBUILT_STEP, prebuiltOf } from '../../compose/prebuilt.js'
import { REQUEST_PARTS } from '../../fastify/route-schemas.js'
import { asSchema, isJsonSchema, pickKeywords, type JsonSchema } from '../../json-schema.js'
import { isReferenceText } from '../../model/references.js'
import { lackingAttributes, namesIn } from '../../openapi/closed.js'
import { escaped, MODEL_ROUTE_MARK } from '../../openapi/marks.js'
import { merged } from '../../openapi/merge.js'
import { blobNames, BLOBS_MARK, MULTIPART } from '../../openapi/multipart-files.js'
import { entitySchema, requestForm } from '../../schema/entity-schemas.js'
import type { Direction } from '../../schema/type-schemas.js'
import { cached, isObject, mapValues, withoutUndefined } from '../../util.js'
import { relinked, relinkedReference, transformSchema, type Scope } from './schema-transform.js'

/** Nothing, for a schema that is to be shown as it is. */
export type ScopeOf = (schema: JsonSchema, direction: Direction) => Scope | undefined

/** @fastify/swagger lists parameters from the schema that a reference leads to, and that would be the response form. */
function asParameters(root: JsonSchema, scope: Scope, inPath: boolean): JsonSchema {
  const { links, modelIdOf } = scope
  const always = new Map<string, JsonSchema>()
  const inBranches = new Map<string, Map<string, JsonSchema>>()
  const required = new Set<string>()

  function declare(name: string, schema: JsonSchema, alwaysApplies: boolean): void {
    if (!alwaysApplies) cached(inBranches, name, () => new Map()).set(JSON.stringify(schema), schema)
    else always.set(name, always.has(name) ? merged(always.get(name)!, schema) : schema)
  }

  /** `alwaysApplies` is false inside a branch of a union, where `required` binds only that branch. */
  function collect(node: JsonSchema, alwaysApplies: boolean, trail: JsonSchema[]): void {
    if (trail.includes(node)) return
    const below = [...trail, node]
    const target = links.targetOf(node)
    if (target?.kind === 'schema') collect(target.schema, alwaysApplies, below)
    if (target?.kind === 'row') {
      const { entity, variant } = target.entry
      const row = entitySchema(entity, variant)
      if (inPath) for (const attribute of entity.attributes) row.properties[attribute.jsonName] = requestForm(attribute)
      const { properties } = relinked(row, modelIdOf)
      for (const name of Object.keys(properties)) declare(name, properties[name], alwaysApplies)
      if (alwaysApplies) for (const name of row.required ?? []) required.add(name)
    }
    if (isModelItself(node, target)) return
    for (const [name, schema] of Object.entries(node.properties ?? {})) {
      declare(name, transformSchema(asSchema(schema), scope, { isParameter: true }), alwaysApplies)
    }
    if (alwaysApplies) for (const name of node.required ?? []) required.add(name)
    for (const member of node.allOf ?? []) collect(asSchema(member), alwaysApplies, below)
    for (const branch of [...(node.anyOf ?? []), ...(node.oneOf ?? [])]) collect(asSchema(branch), false, below)
  }

  collect(root, true, [])
  for (const attribute of lackingAttributes(namesIn(root, links))) {
    declare(attribute.jsonName, relinked(requestForm(attribute), modelIdOf), true)
  }
  for (const [name, choices] of inBranches) {
    const anyOf = [...choices.values()]
    if (!always.has(name)) always.set(name, anyOf.length === 1 ? anyOf[0] : { anyOf })
  }
  for (const name of required) if (!always.has(name)) always.set(name, {})

  const { style, explode, allowReserved, description } = root
  const properties = Object.fromEntries(always)
  // OpenAPI 3.0 allows no empty `required` in a form's schema.
  const names = required.size > 0 ? [...required] : undefined
  const listed = { type: 'object', description, properties, required: names, style, explode, allowReserved }
  return escaped(withoutUndefined(listed))
}

/** For a body or a response, which has one schema or one for each content type. */
function mapPayload(given: JsonSchema, map: (schema: JsonSchema) => JsonSchema): JsonSchema {
  if (!isObject(given.content)) return map(given)
  const content = mapValues(given.content as Record<string, JsonSchema>, (media) => ({
    ...media,
    schema: map(media.schema)
  }))
  return { ...given, content }
}

function multipartBodyOf({ body, consumes }: JsonSchema): JsonSchema | undefined {
  if (body?.content) return body.content[MULTIPART]?.schema
  return consumes?.includes(MULTIPART) ? body : undefined
}

const headersOf = ({ response }: JsonSchema): unknown[] =>
  Object.values<JsonSchema>(response ?? {}).flatMap((given) => Object.values(given?.headers ?? {}))

/** Fastify compiles none of these, so a model in them does not make the route one that names a model. */
export const onlyDocumented = (schema: JsonSchema): JsonSchema[] =>
  [schema.cookies, ...headersOf(schema)].filter(isJsonSchema)

/** These describe a response, and not its schema. */
const OF_RESPONSE = ['description', 'x-response-description', 'headers']

export function transformRoute(schema: JsonSchema, scopeOf: ScopeOf): JsonSchema {
  /** Another library's schema is for the application's `transform`. The REST routes' many errors need nothing. */
  function scopeIfNeeded(given: unknown, direction: Direction): Scope | undefined {
    const isFit = !isJsonSchema(given) || prebuiltOf(given)[PREBUILT_ENTITIES] !== undefined
    return isFit ? undefined : scopeOf(given, direction)
  }

  function transform(given: JsonSchema, direction: Direction, isParameter = false): JsonSchema {
    const scope = scopeIfNeeded(given, direction)
    return scope === undefined ? given : transformSchema(given, scope, { isParameter })
  }

  function requestPart(given: JsonSchema, part: string): JsonSchema {
    const isForm = schema.consumes?.length === 1 && /form/.test(schema.consumes[0]) && !given.content
    if (PREBUILT_STEP in given) return escaped(part === 'body' ? transform(given, 'request') : given)
    if (part === 'body' && !isForm) return mapPayload(given, (payload) => transform(payload, 'request'))
    const scope = scopeIfNeeded(given, 'request')
    return scope?.links.involvesModels ? asParameters(given, scope, part === 'params') : given
  }

  function response(given: JsonSchema): JsonSchema {
    if (scopeIfNeeded(given, 'response') === undefined) return given
    const outer = pickKeywords(given, (keyword) => OF_RESPONSE.includes(keyword))
    outer.headers &&= mapValues<JsonSchema, JsonSchema>(outer.headers, (header) => transform(header, 'response', true))
    const isBareReference = '$ref' in given && Object.keys(given).length === Object.keys(outer).length + 1
    const inner = mapPayload(isBareReference ? { $ref: given.$ref } : given, (payload) =>
      transform(payload, 'response')
    )
    return { ...inner, ...outer }
  }

  const transformed: JsonSchema = { ...schema, [MODEL_ROUTE_MARK]: true }
  for (const part of [...REQUEST_PARTS, 'cookies']) {
    if (isObject(schema[part])) transformed[part] = requestPart(schema[part], part)
  }
  if (isObject(schema.response)) transformed.response = mapValues(schema.response as JsonSchema, response)

  const multipart = multipartBodyOf(schema)
  const { links } = scopeIfNeeded(multipart, 'request') ?? {}
  if (links?.involvesModels) transformed[BLOBS_MARK] = blobNames(multipart!, links)
  if (isObject(schema.callbacks)) transformed.callbacks = relinkedAnywhere(schema.callbacks, scopeOf)
  return transformed
}

/** For a route's callbacks, which are parts of an OpenAPI document. */
function relinkedAnywhere(value: object, scopeOf: ScopeOf): unknown {
  const { modelIdOf } = scopeOf({}, 'response')!
  return JSON.parse(JSON.stringify(value), (key, held) => {
    if (isReferenceText(held?.$ref)) return transformSchema(held, scopeOf(held, 'response')!)
    return key === '$ref' && typeof held === 'string' ? relinkedReference(held, modelIdOf) : held
  })
}
