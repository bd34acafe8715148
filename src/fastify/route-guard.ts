// Finds out whether a route names a model, and keeps such a route from getting round the plugin's compilers.
import type { FastifyInstance, RouteOptions } from 'fastify'
import type { AppValidator } from '../compose/app-validator.js'
import { findEntry } from '../compose/entries.js'
import { PREBUILT_STEP, PREBUILT_WRITER, prebuiltOf } from '../compose/prebuilt.js'
import { UnsupportedSetup } from '../errors.js'
import type { Named } from '../serialize/views.js'
import { isObject, once } from '../util.js'
import { compilersOf } from './compilers.js'
import type { Compiler, RouteContext, Serializer } from './internals.js'
import { visibleFrom } from './registry.js'
import { type ResponseFilter, filterForModels } from './response-filter.js'
import { refuseMistakes } from './route-mistakes.js'
import { requestSchemasOf, responseSchemasOf, schemasIn } from './route-schemas.js'

const wrapped = new WeakSet<object>()

function markWrapped(compiler: Compiler): Compiler {
  wrapped.add(compiler)
  return compiler
}

/** For `onRoute`: a route's own compilers keep the schemas that name no model. */
export function wrapRouteCompilers(this: FastifyInstance, options: RouteOptions): void {
  const given = options as { validatorCompiler?: Compiler; serializerCompiler?: Compiler }
  const validator = given.validatorCompiler as Compiler<AppValidator> | undefined
  const serializer = given.serializerCompiler as Compiler<Serializer> | undefined
  if (validator && !wrapped.has(validator)) {
    given.validatorCompiler = markWrapped((route) => compilersOf(this).validator(() => validator)(route))
  }
  if (serializer && !wrapped.has(serializer)) {
    given.serializerCompiler = markWrapped((route) => compilersOf(this).serializer(() => serializer, true)(route))
  }
}

function refuseUnseenCompiler(route: RouteContext, option: 'validatorCompiler' | 'serializerCompiler'): void {
  const given = route[option]
  if (!given || wrapped.has(given)) return
  throw new UnsupportedSetup(
    `${route.config.method} ${route.config.url} names a model and has a ${option} that the plugin did not see. ` +
      "Await the plugin's registration before declaring the route, " +
      'and register it after any plugin that sets that option.'
  )
}

/** Installs the compilers on the route's context, and gives nothing where the route names no model. */
export function inspectRoute(instance: FastifyInstance, route: RouteContext): ResponseFilter | undefined {
  const compilers = compilersOf(instance)
  refuseMistakes(instance, route)
  const { linksOf, entitiesIn } = compilers
  const requestSchemas = requestSchemasOf(route.schema ?? {})
  const responseSchemas = responseSchemasOf(route.schema ?? {})
  // Every schema is linked, so that each bad reference stops start-up.
  const inRequest = requestSchemas.filter((schema) => prebuiltOf(schema)[PREBUILT_STEP] ?? linksOf(schema, 'request'))
  const inResponse = responseSchemas.filter(
    (schema) => prebuiltOf(schema)[PREBUILT_WRITER] ?? linksOf(schema, 'response')
  )

  if (inRequest.length > 0) refuseUnseenCompiler(route, 'validatorCompiler')
  if (inResponse.length > 0) refuseUnseenCompiler(route, 'serializerCompiler')
  if (inRequest.length + inResponse.length === 0) return undefined

  const named = once((): Named => ({
    inResponses: inResponse.flatMap((schema) => entitiesIn(schema, 'response')),
    inRequests: inRequest.flatMap((schema) => entitiesIn(schema, 'request'))
  }))
  return filterForModels(compilers, named, inResponse.length > 0)
}

/** Whether a schema of the application's own bears a model's id, which @fastify/swagger would take for the model. */
export function borrowsModelId(instance: FastifyInstance, { schema = {} }: RouteContext): boolean {
  const schemas = [...schemasIn(schema.body), ...responseSchemasOf(schema)]
  const ids = schemas.map((given) => (isObject(given) ? given.$id : undefined))
  return ids.some((id) => typeof id === 'string' && findEntry(visibleFrom(instance), id) !== undefined)
}
