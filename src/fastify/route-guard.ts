// Closes the ways in which a route that names a model could get round the plugin's compilers.
import type { FastifyInstance, FastifyReply, preSerializationHookHandler, RouteOptions } from 'fastify'
import { UnsupportedSetup } from '../errors.js'
import type { Writer } from '../serialize/values.js'
import { OWN_STEP, OWN_WRITER } from '../compose/own.js'
import { compilersOf, TO_PLAIN } from './compilers.js'
import { bypassTest, type Compiler, type RouteContext } from './internals.js'

const wrapped = new WeakSet<Compiler>()

/** For `onRoute`: a route's own compilers keep the schemas that name no model. */
export function wrapRouteCompilers(this: FastifyInstance, options: RouteOptions): void {
  for (const key of ['validatorCompiler', 'serializerCompiler'] as const) {
    const own = options[key] as Compiler | undefined
    if (!own || wrapped.has(own)) continue
    const compiler: Compiler = (route) =>
      compilersOf(this)[key === 'validatorCompiler' ? 'validator' : 'serializer'](() => own, true)(route)
    wrapped.add(compiler)
    options[key] = compiler as any
  }
}

const schemasIn = (given: any): any[] =>
  given?.content
    ? Object.values<any>(given.content).flatMap((media) => schemasIn(media?.schema))
    : [given?.isFluentSchema ? given.valueOf() : given]

/** The serializer that Fastify would choose, by the same rules. */
function serializerFor(reply: FastifyReply): any {
  const status = String(reply.statusCode)
  const found: any =
    reply.getSerializationFunction(status) ??
    reply.getSerializationFunction(`${status[0]}xx`) ??
    reply.getSerializationFunction('default')
  if (typeof found !== 'object') return found
  const mediaType = String(reply.getHeader('content-type')).split(';', 1)[0].trim().toLowerCase()
  return (
    found[mediaType] ??
    found['*/*'] ?? {
      unmatched: true,
      [TO_PLAIN]: Object.values<any>(found).find((serializer) => serializer[TO_PLAIN])?.[TO_PLAIN]
    }
  )
}

/** Filters a payload that is about to go out without its schema: by a reply serializer, or under a status or type that has none. */
function filterHook(route: RouteContext, any: Writer): preSerializationHookHandler {
  const isBypassed = bypassTest(route)
  return (_request, reply, payload, done) => {
    let filtered = payload
    try {
      const serializer = serializerFor(reply)
      if (serializer === undefined) filtered = reply.statusCode < 400 ? JSON.parse(any(payload, 0)) : payload
      else if (serializer[TO_PLAIN] && (serializer.unmatched || isBypassed(reply))) {
        filtered = serializer[TO_PLAIN](payload)
      }
    } catch (error) {
      return done(error as any)
    }
    done(null, filtered)
  }
}

/** Installs the compilers on the route's context, and says whether the route names a model. */
export function guardRoute(instance: FastifyInstance, route: RouteContext): boolean {
  const { linksOf, any } = compilersOf(instance)
  const { body, params, querystring, query, headers, response } = route.schema ?? {}
  const inRequest =
    [body, params, querystring, query, headers]
      .flatMap(schemasIn)
      .filter((schema) => schema?.[OWN_STEP] ?? linksOf(schema, 'request')).length > 0
  const inResponse =
    Object.values(response ?? {})
      .flatMap(schemasIn)
      .filter((schema) => schema?.[OWN_WRITER] ?? linksOf(schema, 'response')).length > 0

  for (const [key, needed] of [
    ['validatorCompiler', inRequest],
    ['serializerCompiler', inResponse]
  ] as const) {
    const own = route[key]
    if (needed && own && !wrapped.has(own)) {
      throw new UnsupportedSetup(
        `${route.config.method} ${route.config.url} names a model and has a ${key} that the plugin did not see. Await the plugin's registration before declaring the route, and register it after any plugin that sets that option.`
      )
    }
  }
  if (inResponse) route.preSerialization = [...(route.preSerialization ?? []), filterHook(route, any)]
  return inRequest || inResponse
}
