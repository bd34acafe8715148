// @fastify/response-validation compiles each response schema with an Ajv of its own, as the route is declared, and
// judges the handler's value. For a route that names a model, it is shown schemas and values that it can judge.
import type { FastifyError, FastifyInstance, onRouteHookHandler, preSerializationHookHandler } from 'fastify'
import { changeErrors, type AjvError } from '../../compose/app-validator.js'
import type { Linker } from '../../compose/linker.js'
import { PREBUILT_STEP, PREBUILT_WRITER, prebuiltOf } from '../../compose/prebuilt.js'
import { hasTemplates, keywordsFromData, withoutOperand } from '../../compose/redaction.js'
import { routeHooksOf } from '../../fastify/internals.js'
import { filtersAll, linkerFor } from '../../fastify/registry.js'
import { TO_PLAIN } from '../../fastify/response-compiler.js'
import { chosenFor } from '../../fastify/response-filter.js'
import { usedBy } from '../../fastify/route-mistakes.js'
import { requestSchemasOf, responseSchemasOf } from '../../fastify/route-schemas.js'
import { isForZod, type JsonSchema } from '../../json-schema.js'
import type { Direction } from '../../schema/type-schemas.js'
import { cached, isObject, mapValues } from '../../util.js'
import { withQuotesHidden } from '../ajv-errors.js'
import { aroundModels, withModels } from './checkable-schemas.js'
import { runsAsValidation, type RouteOptions } from './recognition.js'

type Hook = preSerializationHookHandler
type Change = (schema: JsonSchema) => JsonSchema

/** That plugin reads a schema with no `type` and no combinator as a table of properties. */
const asWhole = ({ definitions = {}, ...schema }: JsonSchema): JsonSchema => ({ definitions, allOf: [schema] })

function changeResponse(response: JsonSchema, change: Change): JsonSchema {
  if (response.content === undefined) return change(response)
  return { content: mapValues<JsonSchema, JsonSchema>(response.content, ({ schema }) => ({ schema: change(schema) })) }
}

const asJson = (payload: unknown): unknown =>
  JSON.parse(JSON.stringify(payload, (_key, value) => (typeof value === 'bigint' ? Number(value) : value)))

/** A verbose Ajv adds the value to each error, and `$data` adds another part of the payload. */
function withoutValues(error: FastifyError, fromData: readonly string[]): FastifyError {
  if (error.validation === undefined) return error
  function change({ data, ...fault }: AjvError): AjvError {
    return fromData.includes(fault.keyword!) ? withoutOperand(fault) : fault
  }
  const validation = changeErrors(error.validation, change)
  const message = validation.map((fault) => `response${fault.instancePath} ${fault.message}`).join(', ')
  const stack = error.stack?.replace(error.message, () => message)
  return Object.assign(error, { validation, message, stack })
}

type CopyOf = (payload: unknown, toPlain: (payload: unknown) => unknown) => unknown

/** Where the response names a model, the hook judges `copyOf` the payload, which itself goes on as it is. */
function judgingCopy(hook: Hook, copyOf: CopyOf, fromData: readonly string[]): Hook {
  return function (request, reply, payload, done) {
    const toPlain = chosenFor(reply).serializer?.[TO_PLAIN]
    let judged: unknown
    try {
      judged = toPlain === undefined ? payload : copyOf(payload, toPlain)
    } catch (error) {
      return done(error as FastifyError)
    }
    const next = (error?: Error | null): void => (error ? done(withoutValues(error as FastifyError, fromData)) : done())
    hook.call(this, request, reply, judged, next)
  }
}

const unquotedCopies = new WeakMap<JsonSchema, JsonSchema>()

/** A template of ajv-errors could quote any row in the payload. Ajv takes an `$id` twice only in the same object. */
const unquoted = (schema: JsonSchema): JsonSchema =>
  cached(unquotedCopies, schema, () => withQuotesHidden(schema, () => true))

/** The schemas of the REST routes only document them. */
const isRestRoute = (schema: JsonSchema): boolean =>
  requestSchemasOf(schema).some((part) => prebuiltOf(part)[PREBUILT_STEP]) ||
  responseSchemasOf(schema).some((part) => prebuiltOf(part)[PREBUILT_WRITER])

function fitted(onRoute: onRouteHookHandler): onRouteHookHandler {
  return function (options) {
    const schema: JsonSchema = options.schema ?? {}
    if (isRestRoute(schema)) return
    const linker = linkerFor(this)
    const link: Linker = (part, direction) => usedBy(`${options.method} ${options.url}`, () => linker(part, direction))
    const namesModel = (parts: unknown[], direction: Direction): boolean =>
      parts.some((part) => isObject(part) && link(part, direction).involvesModels)
    const responses = responseSchemasOf(schema)
    const answersWithModels = namesModel(responses, 'response')
    const isFiltered = answersWithModels || filtersAll(this) || namesModel(requestSchemasOf(schema), 'request')
    if (!isFiltered) return onRoute.call(this, options)

    const nodes = responses.filter(isObject).flatMap((response) => link(response, 'response').reached())
    const fromData = nodes.flatMap((node) => keywordsFromData(node, () => true))

    const hooksFor = (change: Change, copyOf: CopyOf): Hook[] => {
      const response = mapValues<JsonSchema, JsonSchema>(schema.response, (given) => changeResponse(given, change))
      const preSerialization: Hook[] = []
      onRoute.call(this, { ...options, schema: { response }, preSerialization } as RouteOptions)
      return preSerialization.map((hook) => judgingCopy(hook, copyOf, fromData))
    }

    function appParts(given: JsonSchema): JsonSchema {
      // Zod's serializer judges these itself.
      if (isForZod(given)) return asWhole({})
      const links = link(given, 'response')
      const checked = links.involvesModels ? asWhole(aroundModels(given, links)) : given
      return links.reached().some(hasTemplates) ? unquoted(checked) : checked
    }

    function models(given: JsonSchema): JsonSchema {
      const links = link(given, 'response')
      return asWhole(links.involvesModels ? withModels(given, links) : {})
    }

    options.preSerialization = [
      ...([options.preSerialization ?? []].flat() as Hook[]),
      // The serializer converts the application's own parts, so those are judged as the handler gave them.
      ...hooksFor(appParts, asJson),
      ...(answersWithModels ? hooksFor(models, (payload, toPlain) => toPlain(payload)) : [])
    ]
  }
}

/** Each `onRoute` hook after the caller is watched while it runs on this route, and is then itself again. */
export function watchHooks(instance: FastifyInstance, route: RouteOptions, caller: onRouteHookHandler): void {
  const hooks = routeHooksOf(instance)
  for (let index = hooks.indexOf(caller) + 1; index < hooks.length; index++) {
    const hook = hooks[index]
    hooks[index] = function (options) {
      // A hook may declare another route before this one is through.
      if (options !== route) return hook.call(this, options)
      hooks[index] = hook
      const runHook = (): unknown => hook.call(this, route)
      if (!route.schema?.response) runHook()
      else if (runsAsValidation(route, runHook)) fitted(hook).call(this, route)
    }
  }
}
