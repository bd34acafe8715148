// @fastify/swagger goes through all shared schemas again for each schema that it converts, so its time grows with the
// square of the number of models. Where they are many, it meets their schemas only after the last route, in the body
// of a route that exists for it alone. They are in their places again before the application's `transformObject` runs.
import type { FastifyInstance, onRouteHookHandler } from 'fastify'
import { subschemasOf, type JsonSchema } from '../../json-schema.js'
import { placeOfComponents, referenceById, type Components } from '../../openapi/components.js'
import { ID_MARK } from '../../openapi/marks.js'
import { referenceTo } from '../../schema/entity-schemas.js'
import { copyOfData, isObject, isPlainObject, mapValues } from '../../util.js'
import { idIn } from './schema-transform.js'

/** With fewer, there is too little to gain. */
const FEWEST_LATE = 200

/** Transformed schemas, by id. */
export type LateSchemas = ReadonlyMap<string, JsonSchema>

/** The ids that a value takes for itself. @fastify/swagger gives each to the first schema that it meets. */
function addIds(value: unknown, ids: Set<unknown>, seen: Set<unknown>): void {
  const isData = Array.isArray(value) || isPlainObject(value)
  if (!isData || seen.has(value)) return
  seen.add(value)
  if (isObject(value)) ids.add(value.$id)
  for (const inner of Object.values(value)) addIds(inner, ids, seen)
}

/** The ids of the schemas that a route's responses would take their descriptions from. */
function describingIds({ response }: JsonSchema): string[] {
  const undescribed = Object.values<JsonSchema>(response ?? {}).filter((schema) => !schema?.description)
  return undescribed.map((schema) => idIn(schema?.$ref))
}

/** Only @fastify/swagger knows where it has put an anchor or a definition of one of the application's schemas. */
function refersIntoOther(schema: JsonSchema, generated: LateSchemas): boolean {
  const isIntoOther = /#./.test(schema.$ref ?? '') && !generated.has(idIn(schema.$ref))
  return isIntoOther || subschemasOf(schema).some(([inner]) => refersIntoOther(inner, generated))
}

/** Those of the generated schemas that @fastify/swagger does not need while it goes through the application's. */
export function mayComeLate(generated: LateSchemas, shared: JsonSchema[], routes: readonly JsonSchema[]): LateSchemas {
  if (generated.size < FEWEST_LATE) return new Map()

  const claimed = new Set<unknown>()
  addIds([shared, routes], claimed, new Set())
  const describing = new Set(routes.flatMap(describingIds))
  const isNeeded = (id: string, schema: JsonSchema): boolean =>
    claimed.has(id) || (schema.description !== undefined && describing.has(id)) || refersIntoOther(schema, generated)
  return new Map([...generated].filter(([id, schema]) => !isNeeded(id, schema)))
}

const withoutId = ({ $id, ...schema }: JsonSchema): JsonSchema => schema

const CARRIER = 'x-sequelize-schemas-late'

/** The schemas are converted as properties. Each is named, by the application's `refResolver`, in the list. */
function carrierOf(late: LateSchemas): JsonSchema {
  const list = [...late].map(([id, schema]) => ({ named: schema, reference: referenceTo(id) }))
  const properties = { ...[...late.values()].map(withoutId) }
  return { operationId: CARRIER, tags: [CARRIER], body: { type: 'object', properties, [CARRIER]: list } }
}

/** Takes the carrier's operation out of the document, and gives the schema of its body. */
function takeCarrier({ paths }: JsonSchema): JsonSchema {
  const path = Object.keys(paths).findLast((key) => paths[key].post?.operationId === CARRIER)!
  const { requestBody, parameters } = paths[path].post
  delete paths[path]
  return (requestBody?.content['application/json'] ?? parameters[0]).schema
}

/** A copy, as parts of the document are still the application's own objects. */
function withReferencesResolved(value: unknown, components: Components): unknown {
  if (Array.isArray(value)) return value.map((item) => withReferencesResolved(item, components))
  if (!isPlainObject(value)) return value

  return mapValues(value, (held, key) => {
    const isOpenReference = key === '$ref' && typeof held === 'string' && !held.startsWith('#')
    if (!isOpenReference) return withReferencesResolved(held, components)

    // For OpenAPI, @fastify/swagger has replaced that word wherever it stood.
    const given = held.replace('components/schemas', 'definitions')
    return components.names.has(idIn(given)) ? referenceById(given, components) : held
  })
}

function putInPlace(document: JsonSchema, late: LateSchemas): void {
  const carrier = takeCarrier(document)
  const { holder, key, prefix } = placeOfComponents(document)
  const components: Components = { prefix, schemas: holder[key], names: new Map() }
  for (const [name, schema] of Object.entries(components.schemas)) {
    if (schema[ID_MARK] !== undefined) components.names.set(schema[ID_MARK], name)
  }

  for (const [index, [id, transformed]] of [...late].entries()) {
    const { named, reference } = carrier[CARRIER][index]
    const name = reference.$ref.slice(prefix.length)
    // Swagger 2.0's definitions are not converted, though its bodies are.
    const schema = document.swagger ? copyOfData(withoutId(transformed)) : carrier.properties[index]
    components.schemas[name] = named.title === undefined ? schema : { ...schema, title: named.title }
    components.names.set(id, name)
  }

  holder[key] = withReferencesResolved(components.schemas, components)
  document.paths = withReferencesResolved(document.paths, components)
}

/** Runs `generate` with two more routes: the carrier, and a hidden one that is shown the document so far. */
export function bringingLate<T>(
  late: LateSchemas,
  { instance, hooks }: { instance: FastifyInstance; hooks: onRouteHookHandler[] },
  generate: () => T
): T {
  const hidden = { hide: true }
  const transforms: Array<(given: JsonSchema) => JsonSchema | void> = [
    () => carrierOf(late),
    ({ openapiObject, swaggerObject }) => putInPlace(openapiObject ?? swaggerObject, late)
  ]

  // @fastify/swagger keeps its routes, and another of its registrations may come to them later.
  let isOver = false
  for (const transform of transforms) {
    const swaggerTransform = (given: JsonSchema): JsonSchema => ({ schema: (!isOver && transform(given)) || hidden })
    const route = { method: 'POST', url: `/${CARRIER}`, config: { swaggerTransform } }
    for (const hook of hooks) hook.call(instance, route as never)
  }

  try {
    return generate()
  } finally {
    isOver = true
  }
}
