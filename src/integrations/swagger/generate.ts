// Runs @fastify/swagger while schemas are swapped for ones that it can handle, and finishes the result.
import type { FastifyInstance } from 'fastify'
import { rootOf, timesRegistered, withDescendants } from '../../fastify/internals.js'
import { visibleFrom } from '../../fastify/registry.js'
import type { JsonSchema } from '../../json-schema.js'
import { finishDocument, type Finished } from '../../openapi/document.js'
import { cached, sum } from '../../util.js'
import { type Components, componentsFor } from './components.js'
import { bringingLate, type LateSchemas, mayComeLate } from './late-schemas.js'
import { routeOptionsOf, swaggerHooksOf } from './route-hooks.js'
import { onlyDocumented, transformRoute } from './route-transform.js'
import { posingAsZod } from './zod-transform.js'

export interface Route {
  instance: FastifyInstance
  schema: JsonSchema
  namesModel: boolean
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

/** For each route's schema that names a model: what it is in each context that uses it. */
type Transformed = Map<JsonSchema, Map<FastifyInstance, JsonSchema>>

function transformRoutes(routes: readonly Route[], { scopeOf }: Components): Transformed {
  const transformed: Transformed = new Map()
  for (const { instance, schema, namesModel } of routes) {
    if (visibleFrom(instance).length === 0) continue
    const involvesModels = (part: JsonSchema): boolean =>
      scopeOf(instance, part, 'request')?.links.involvesModels === true
    if (!namesModel && !onlyDocumented(schema).some(involvesModels)) continue
    const byContext = cached(transformed, schema, () => new Map())
    cached(byContext, instance, () => transformRoute(schema, (part, direction) => scopeOf(instance, part, direction)))
  }
  return transformed
}

function changesToRoutes(transformed: Transformed, contexts: readonly FastifyInstance[]): Changes {
  const changes: Changes = new Map()
  for (const [schema, byContext] of transformed) {
    const [first] = byContext.values()
    changes.set(schema, first)
    if (schema.operationId !== undefined) changePartsOf(schema, first, changes)
  }
  // One schema object may serve routes in two contexts, whose models differ.
  for (const context of contexts) {
    for (const options of routeOptionsOf(context)) {
      const byContext = transformed.get(options.schema!)
      if (byContext !== undefined && byContext.size > 1) {
        changes.set(options, { ...options, schema: byContext.get(context) })
      }
    }
  }
  return changes
}

/**
 * @fastify/swagger has kept the shared schemas' objects, and makes a component of each schema with an id in them. So
 * one object can bring several. `asked` gains those of `late` that lie in a context that it sees.
 */
function changesToShared(
  contexts: readonly FastifyInstance[],
  { all }: Components,
  late: LateSchemas = new Map(),
  asked = new Map<string, JsonSchema>()
): Changes {
  const hosted = new Map<string, string[]>()
  for (const [id, { hostId }] of all) cached(hosted, hostId, () => []).push(id)

  function contentsOf(ids: string[]): JsonSchema {
    const early = ids.filter((id) => !late.has(id)).map((id) => all.get(id)!.schema)
    if (ids.length === 1 && early.length === 1) return early[0]
    return {
      ...(early.length === 0 ? late.get(ids[0]) : { anyOf: early }),
      // It takes no notice of a schema without an id.
      get $id() {
        for (const id of ids) if (late.has(id)) asked.set(id, late.get(id)!)
        return undefined
      }
    }
  }

  const contents = new Map([...hosted].map(([hostId, ids]) => [hostId, contentsOf(ids)]))
  const shared = contexts.flatMap((context) => Object.entries(context.getSchemas() as Record<string, JsonSchema>))
  return new Map(shared.map(([id, schema]) => [schema, contents.get(id)!]))
}

/** Late schemas would be lost to a registration whose hook is not known, as when every route came before the plugin. */
function knowsEachHook(instance: FastifyInstance): boolean {
  const enclosing = withDescendants(rootOf(instance)).filter((context) => withDescendants(context).includes(instance))
  const registrations = sum(enclosing.map((context) => timesRegistered(context, '@fastify/swagger')))
  return registrations > 0 && swaggerHooksOf(instance).length >= registrations
}

function lateAmong({ all }: Components, routeSchemas: JsonSchema[]): LateSchemas {
  const generated = [...all].filter(([, { isGenerated }]) => isGenerated)
  const others = [...all.values()].filter(({ isGenerated }) => !isGenerated).map(({ schema }) => schema)
  return mayComeLate(new Map(generated.map(([id, { schema }]) => [id, schema])), others, routeSchemas)
}

/** `instance` is the context that @fastify/swagger was registered on, and `swagger` calls its decorator. */
export function generateDocument(
  instance: FastifyInstance,
  allRoutes: readonly Route[],
  swagger: () => JsonSchema
): Finished {
  const contexts = withDescendants(instance)
  const inside = new Set(contexts)
  const routes = allRoutes.filter((route) => inside.has(route.instance))
  const components = componentsFor(contexts)
  const transformed = transformRoutes(routes, components)
  const routeChanges = changesToRoutes(transformed, contexts)
  const withHead = [...transformed.keys()].filter(({ operationId }) => operationId !== undefined)
  const shown = [...transformed.values()].flatMap((byContext) => [...byContext.values()])
  const headCopies = withHead.map((schema) => ({ ...schema }))
  const generate = (): JsonSchema => generateForAnyTransform([...shown, ...headCopies], swagger)
  const generateAtOnce = (): JsonSchema =>
    withChanges(new Map([...routeChanges, ...changesToShared(contexts, components)]), generate)

  function generateWith(late: LateSchemas): JsonSchema {
    const asked = new Map<string, JsonSchema>()
    const changes = new Map([...routeChanges, ...changesToShared(contexts, components, late, asked)])
    try {
      return withChanges(changes, () => bringingLate(asked, { instance, hooks: swaggerHooksOf(instance) }, generate))
    } catch {
      // It follows a reference at once where that stands for a list of parameters.
      return generateAtOnce()
    }
  }

  const untouched = routes.map(({ schema }) => schema).filter((schema) => !transformed.has(schema))
  const late = lateAmong(components, [...shown, ...untouched])
  return finishDocument(late.size > 0 && knowsEachHook(instance) ? generateWith(late) : generateAtOnce(), {
    headIds: new Set(withHead.map(({ operationId }) => `${operationId}-head`)),
    involvedIds: components.involved,
    optionalIds: [...components.all].filter(([, { isOptional }]) => isOptional).map(([id]) => id)
  })
}
