// @fastify/response-validation compiles each response schema with an Ajv of its own, as the route is declared, and
// judges the handler's value. For a route that names a model, it is shown schemas and values that it can judge.
import type { FastifyError, FastifyInstance, onRouteHookHandler, preSerializationHookHandler } from 'fastify'
import { aroundModels, withModels } from '../compose/checkable.js'
import { OWN_STEP, OWN_WRITER, ownOf } from '../compose/own.js'
import type { Links } from '../compose/references.js'
import type { JsonSchema } from '../json-schema.js'
import { cached, isObject, mapValues } from '../util.js'
import { TO_PLAIN } from './compilers.js'
import { chosenFor } from './exits.js'
import { routeHooksOf, withDescendants } from './internals.js'
import { linkerFor } from './mistakes.js'
import { schemasIn } from './route-guard.js'

type RouteOptions = Parameters<onRouteHookHandler>[0]
type Change = (schema: JsonSchema) => JsonSchema

/** That plugin reads a schema with no `type` and no combinator as a table of properties. */
const asWhole = ({ definitions = {}, ...schema }: JsonSchema): JsonSchema => ({ definitions, allOf: [schema] })

function changeResponse(response: JsonSchema, change: Change): JsonSchema {
  if (response.content === undefined) return change(response)
  return { content: mapValues<JsonSchema, JsonSchema>(response.content, ({ schema }) => ({ schema: change(schema) })) }
}

const asJson = (payload: unknown): unknown =>
  JSON.parse(JSON.stringify(payload, (_key, value) => (typeof value === 'bigint' ? Number(value) : value)))

/** A verbose Ajv adds the value to each error. */
function withoutValues(error: FastifyError): FastifyError {
  for (const fault of error.validation ?? []) Reflect.deleteProperty(fault, 'data')
  return error
}

/** Where the response names a model, the hook judges `copyOf` the payload, which itself goes on as it is. */
function judgingCopy(
  hook: preSerializationHookHandler,
  copyOf: (payload: unknown, toPlain: (payload: unknown) => unknown) => unknown
): preSerializationHookHandler {
  return function (request, reply, payload, done) {
    const toPlain = chosenFor(reply).serializer?.[TO_PLAIN]
    let judged: unknown
    try {
      judged = toPlain === undefined ? payload : copyOf(payload, toPlain)
    } catch (error) {
      return done(error as FastifyError)
    }
    const next = (error?: Error | null): void => (error ? done(withoutValues(error as FastifyError)) : done())
    hook.call(this, request, reply, judged, next)
  }
}

/** The schemas of the REST routes only document them. */
function isRestRoute({ params, querystring, body }: JsonSchema, responses: unknown[]): boolean {
  const hasOwnStep = [params, querystring, body].flatMap(schemasIn).some((schema) => ownOf(schema)[OWN_STEP])
  return hasOwnStep || responses.some((schema) => ownOf(schema)[OWN_WRITER])
}

function fitted(onRoute: onRouteHookHandler): onRouteHookHandler {
  return function (options) {
    const schema: JsonSchema = options.schema ?? {}
    const responses = Object.values<JsonSchema>(schema.response ?? {}).flatMap(schemasIn)
    if (isRestRoute(schema, responses)) return
    const link = linkerFor(this)
    function linksOf(response: unknown): Links | undefined {
      const links = isObject(response) ? link(response, 'response') : undefined
      return links?.involvesModels ? links : undefined
    }
    if (!responses.some(linksOf)) return onRoute.call(this, options)

    const hooksFor = (fit: typeof withModels, other: Change): preSerializationHookHandler[] => {
      function change(given: JsonSchema): JsonSchema {
        const links = linksOf(given)
        return links === undefined ? other(given) : asWhole(fit(given, links))
      }
      const response = mapValues<JsonSchema, JsonSchema>(schema.response, (given) => changeResponse(given, change))
      const preSerialization: preSerializationHookHandler[] = []
      onRoute.call(this, { ...options, schema: { response }, preSerialization } as RouteOptions)
      return preSerialization
    }
    // The serializer converts the application's own parts, so those are judged as the handler gave them.
    const ownParts = hooksFor(aroundModels, (given) => given)
    const models = hooksFor(withModels, () => asWhole({}))
    options.preSerialization = [
      ...([options.preSerialization ?? []].flat() as preSerializationHookHandler[]),
      ...ownParts.map((hook) => judgingCopy(hook, asJson)),
      ...models.map((hook) => judgingCopy(hook, (payload, toPlain) => toPlain(payload)))
    ]
  }
}

const replacements = new WeakMap<onRouteHookHandler, onRouteHookHandler>()

/** The hook is known by an option that it reads, as a bundler keeps that name. */
function replacementOf(hook: onRouteHookHandler): onRouteHookHandler {
  const isTheirs = /\.responseStatusCodeValidation\b/.test(Function.prototype.toString.call(hook))
  return isTheirs ? fitted(hook) : hook
}

function replaceHooks(instance: FastifyInstance): void {
  const hooks = routeHooksOf(instance)
  for (const [index, hook] of hooks.entries()) hooks[index] = cached(replacements, hook, () => replacementOf(hook))
}

/** Now, for where that plugin came first, and again before each route, for where it comes later. */
export function fitResponseValidation(instance: FastifyInstance): void {
  withDescendants(instance).forEach(replaceHooks)
  instance.addHook('onRoute', function () {
    replaceHooks(this)
  })
}
