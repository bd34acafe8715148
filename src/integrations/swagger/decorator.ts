// Wraps @fastify/swagger's decorator, which has no hook for another plugin. While it runs, it is shown schemas that it
// can handle; what it returns is then finished in document.ts.
import type { FastifyInstance } from 'fastify'
import { findEntry, type Registered } from '../../compose/entries.js'
import { createLinker, linksIfSound } from '../../compose/linker.js'
import { DOCUMENT_ONLY, PREBUILT_ENTITIES, prebuiltOf } from '../../compose/prebuilt.js'
import { routeHooksOf } from '../../fastify/internals.js'
import type { Amend } from '../../fastify/registry.js'
import { isJsonSchema, type JsonSchema } from '../../json-schema.js'
import type { EntryOf } from '../../openapi/components.js'
import { finishDocument } from '../../openapi/document.js'
import { escaped, ID_MARK } from '../../openapi/marks.js'
import type { Direction } from '../../schema/type-schemas.js'
import { once } from '../../util.js'
import { bringingLate, isSwaggersHook, mayComeLate, withIdWithheld } from './late-schemas.js'
import { transformRoute, type ModelRoute } from './route-transform.js'
import { createSchemaTransform } from './schema-transform.js'
import { asYaml } from './yaml.js'
import { posingAsZod } from './zod-transform.js'

export type { ModelRoute }

/** What the document is made from. `routes` fills as Fastify compiles them. */
export interface Application {
  contexts: readonly FastifyInstance[]
  registrations: readonly Registered[]
  routes: readonly ModelRoute[]
  /** Of every route, whether or not it names a model. */
  routeSchemas: readonly JsonSchema[]
  amends: readonly Amend[]
}

/** One registration of @fastify/swagger. */
interface Swagger {
  instance: FastifyInstance
  generate(): JsonSchema
}

/** Objects, each with what it is to hold for a while. */
type Changes = Map<JsonSchema, JsonSchema>

function refill(object: JsonSchema, contents: JsonSchema): void {
  for (const key of Object.keys(object)) delete object[key]
  Object.defineProperties(object, Object.getOwnPropertyDescriptors(contents))
}

/** Runs `generate` with the objects changed, and puts them back before anything else can look. */
function withChanges<T>(changes: Changes, generate: () => T): T {
  const originals = [...changes.keys()].map((object) => [object, { ...object }])
  try {
    for (const [object, contents] of changes) refill(object, contents)
    return generate()
  } finally {
    for (const [object, original] of originals) refill(object, original)
  }
}

const HEAD_PARTS = ['params', 'querystring', 'headers', 'response']

/**
 * For a HEAD route with an `operationId`, @fastify/swagger keeps a copy of the route's schema. It has the same parts,
 * so those are changed too.
 */
function changePartsOf(schema: JsonSchema, transformed: JsonSchema, changes: Changes): void {
  for (const part of HEAD_PARTS) {
    const given = schema[part]
    const isFree = given !== transformed[part] && !changes.has(given) && !Object.isFrozen(given)
    if (isFree) changes.set(given, transformed[part])
  }
}

/** The application's `transform` cannot be seen from here. Only by throwing does it show that it may want Zod. */
function generateForAnyTransform(routes: JsonSchema[], generate: () => JsonSchema): JsonSchema {
  try {
    return generate()
  } catch {
    return posingAsZod(routes, generate)
  }
}

/** `generated` are this package's shared schemas, with their ids. Their transformed copies are among the `changes`. */
function generateWith(
  changes: Changes,
  generated: Map<JsonSchema, string>,
  { routeSchemas }: Application,
  { instance, generate }: Swagger
): JsonSchema {
  const transformedById = new Map([...generated].map(([schema, id]) => [id, changes.get(schema)!]))
  const others = [...changes].filter(([schema]) => !generated.has(schema)).map(([, transformed]) => transformed)
  const hooks = routeHooksOf(instance).filter(isSwaggersHook)
  const late = mayComeLate(transformedById, others, routeSchemas)
  if (late.size === 0 || hooks.length === 0) return withChanges(changes, generate)

  // Only those that it asks for come late: the others lie in contexts that it does not see.
  const asked = new Map<string, JsonSchema>()
  const unnoticed: Changes = new Map(changes)
  for (const [schema, id] of generated) {
    const transformed = changes.get(schema)!
    const onAsked = (): unknown => asked.set(id, transformed)
    if (late.has(id)) unnoticed.set(schema, withIdWithheld(transformed, onAsked))
  }
  try {
    return withChanges(unnoticed, () => bringingLate(asked, { instance, hooks }, generate))
  } catch {
    // It follows a reference at once where that stands for a list of parameters, such as cookies.
    return withChanges(changes, generate)
  }
}

function generateDocument(application: Application, { instance, generate }: Swagger): JsonSchema {
  const { contexts, registrations, routes } = application
  const entryOf: EntryOf = (id) => findEntry(registrations, id)
  const isModelId = (id: unknown): boolean => typeof id === 'string' && entryOf(id) !== undefined
  const shared = new Map<JsonSchema, string>()
  for (const context of contexts) {
    for (const [id, schema] of Object.entries(context.getSchemas() as Record<string, JsonSchema>)) {
      shared.set(schema, id)
    }
  }
  const appShared = [...shared].filter(([, id]) => !isModelId(id)).map(([schema]) => schema)
  const link = createLinker(registrations, appShared)
  const schemaTransform = createSchemaTransform(isModelId, shared.values())

  function transform(schema: JsonSchema, direction: Direction, route?: ModelRoute): JsonSchema {
    // Another library's schema is for the application's `transform`. The REST routes' many errors need nothing.
    const isFit = !isJsonSchema(schema) || prebuiltOf(schema)[PREBUILT_ENTITIES] !== undefined
    if (isFit) return schema
    const links = route?.linksOf(schema, direction) ?? linksIfSound(link, schema, direction)
    return links === undefined ? schema : schemaTransform.of(schema, links)
  }

  const changes: Changes = new Map()
  for (const [schema, id] of shared) {
    const isGenerated = isModelId(id) || prebuiltOf(schema)[PREBUILT_ENTITIES] !== undefined
    const transformed = isGenerated ? escaped(schema) : transform(schema, 'request')
    changes.set(schema, { ...transformed, [ID_MARK]: id })
  }
  const headIds = new Set<string>()
  // Each transformed schema, and the copy of a route's schema that a HEAD route may have.
  const shown: JsonSchema[] = []
  for (const route of routes) {
    const { schema } = route
    const transformed = transformRoute(route, (part, direction) => transform(part, direction, route))
    changes.set(schema, transformed)
    shown.push(transformed)
    if (schema.operationId === undefined) continue
    shown.push({ ...schema })
    headIds.add(`${schema.operationId}-head`)
    changePartsOf(schema, transformed, changes)
  }
  const generated = new Map([...shared].filter(([schema, id]) => isModelId(id) || prebuiltOf(schema)[DOCUMENT_ONLY]))
  const swagger = { instance, generate: () => generateForAnyTransform(shown, generate) }
  return finishDocument(generateWith(changes, generated, application, swagger), {
    entryOf,
    headIds,
    lifted: schemaTransform.lifted
  })
}

/** Its `decorator` option allows any name, so a decorator is also known by the options that it reads. */
const isSwagger = (name: string, value: unknown): boolean =>
  typeof value === 'function' &&
  (name === 'swagger' || /\.swaggerTransform\b.*\.transformObject\b/s.test(Function.prototype.toString.call(value)))

export function wrapSwagger(application: Application): void {
  const { amends } = application
  for (const instance of application.contexts) {
    for (const [name, { value: original }] of Object.entries(Object.getOwnPropertyDescriptors(instance))) {
      if (!isSwagger(name, original)) continue
      const generated = once(() => generateDocument(application, { instance, generate: () => original.call(instance) }))
      const document = (): JsonSchema => amends.reduce((amended, amend) => amend(amended), generated())
      const yamlNow = (): string => asYaml(document())
      const yaml = amends.length === 0 ? once(yamlNow) : yamlNow
      Object.assign(instance, { [name]: (options?: { yaml?: boolean }) => (options?.yaml ? yaml() : document()) })
    }
  }
}
