// Closes the ways in which a route that names a model could get round the plugin's compilers.
import type { FastifyError, FastifyInstance, FastifyReply, preSerializationHookHandler, RouteOptions } from 'fastify'
import type { ForeignValidator } from '../compose/foreign.js'
import { OWN_STEP, OWN_WRITER, ownOf } from '../compose/own.js'
import { UnsupportedSetup } from '../errors.js'
import type { JsonSchema } from '../json-schema.js'
import type { Writer } from '../serialize/values.js'
import { compilersOf, TO_PLAIN } from './compilers.js'
import { bypassTest, type Compiler, type RouteContext, type Serializer } from './internals.js'

const wrapped = new WeakSet<object>()

function markWrapped(compiler: Compiler): Compiler {
  wrapped.add(compiler)
  return compiler
}

/** For `onRoute`: a route's own compilers keep the schemas that name no model. */
export function wrapRouteCompilers(this: FastifyInstance, options: RouteOptions): void {
  const given = options as { validatorCompiler?: Compiler; serializerCompiler?: Compiler }
  const validator = given.validatorCompiler as Compiler<ForeignValidator> | undefined
  const serializer = given.serializerCompiler as Compiler<Serializer> | undefined
  if (validator && !wrapped.has(validator)) {
    given.validatorCompiler = markWrapped((route) => compilersOf(this).validator(() => validator)(route))
  }
  if (serializer && !wrapped.has(serializer)) {
    given.serializerCompiler = markWrapped((route) => compilersOf(this).serializer(() => serializer, true)(route))
  }
}

/** The schemas of one part of a route: one for each content type, or else the one. */
function schemasIn(given: JsonSchema | undefined): unknown[] {
  if (given?.content) return Object.values<JsonSchema>(given.content).flatMap((media) => schemasIn(media?.schema))
  return [given?.isFluentSchema ? given.valueOf() : given]
}

interface Chosen {
  /** Fastify found no schema for the content type, and would use none. */
  unmatched?: boolean
  [TO_PLAIN]?: (value: unknown) => unknown
}

/** The serializer that Fastify would choose, by the same rules. */
function serializerFor(reply: FastifyReply): Chosen | undefined {
  const status = String(reply.statusCode)
  const found: unknown =
    reply.getSerializationFunction(status) ??
    reply.getSerializationFunction(`${status[0]}xx`) ??
    reply.getSerializationFunction('default')
  if (typeof found !== 'object') return found as Chosen | undefined
  const byType = found as Record<string, Chosen>
  const mediaType = String(reply.getHeader('content-type')).split(';', 1)[0].trim().toLowerCase()
  const ours = Object.values(byType).find((serializer) => serializer[TO_PLAIN])
  return byType[mediaType] ?? byType['*/*'] ?? { unmatched: true, [TO_PLAIN]: ours?.[TO_PLAIN] }
}

/** Filters a payload that is about to go out without its schema: by a reply serializer, or under a status with none. */
function filterHook(route: RouteContext, any: Writer): preSerializationHookHandler {
  const isBypassed = bypassTest(route)

  function filter(reply: FastifyReply, payload: unknown): unknown {
    const serializer = serializerFor(reply)
    if (serializer === undefined) return reply.statusCode < 400 ? JSON.parse(any(payload, 0)) : payload
    const toPlain = serializer[TO_PLAIN]
    return toPlain && (serializer.unmatched || isBypassed(reply)) ? toPlain(payload) : payload
  }

  return (_request, reply, payload, done) => {
    let filtered: unknown
    try {
      filtered = filter(reply, payload)
    } catch (error) {
      return done(error as FastifyError)
    }
    done(null, filtered)
  }
}

function refuseUnseenCompiler(route: RouteContext, option: 'validatorCompiler' | 'serializerCompiler'): void {
  const own = route[option]
  if (!own || wrapped.has(own)) return
  throw new UnsupportedSetup(
    `${route.config.method} ${route.config.url} names a model and has a ${option} that the plugin did not see. ` +
      "Await the plugin's registration before declaring the route, and register it after any plugin that sets that option."
  )
}

/** Installs the compilers on the route's context, and says whether the route names a model. */
export function guardRoute(instance: FastifyInstance, route: RouteContext): boolean {
  const { linksOf, any } = compilersOf(instance)
  const { body, params, querystring, query, headers, response = {} } = route.schema ?? {}
  const requestSchemas = [body, params, querystring, query, headers].flatMap(schemasIn)
  const responseSchemas = Object.values<JsonSchema>(response ?? {}).flatMap(schemasIn)
  // Every schema is linked, so that each bad reference stops start-up.
  const inRequest = requestSchemas.filter((schema) => ownOf(schema)[OWN_STEP] ?? linksOf(schema, 'request'))
  const inResponse = responseSchemas.filter((schema) => ownOf(schema)[OWN_WRITER] ?? linksOf(schema, 'response'))

  if (inRequest.length > 0) refuseUnseenCompiler(route, 'validatorCompiler')
  if (inResponse.length > 0) {
    refuseUnseenCompiler(route, 'serializerCompiler')
    route.preSerialization = [...(route.preSerialization ?? []), filterHook(route, any)]
  }
  return inRequest.length + inResponse.length > 0
}
