// Every way out of a route: its serializers, those compiled while it runs, reply serializers, and no serializer at all.
import type { FastifyError, FastifyReply, preSerializationHookHandler } from 'fastify'
import { instanceFilterFor, isOrHoldsRow } from '../compose/response-writer.js'
import type { JsonSchema } from '../json-schema.js'
import { isInstance } from '../sequelize/model-facts.js'
import { isPromise, refusePromise } from '../serialize/promises.js'
import type { Writer } from '../serialize/text.js'
import { OPEN_PARTS_ONLY, viewsOf, withViews, type Named, type Views } from '../serialize/views.js'
import type { Compilers } from './compilers.js'
import {
  addFirstHook,
  addLastHook,
  bypassTest,
  filterBeforeSerialize,
  serializersOf,
  setSerializerCompiler,
  type Compiler,
  type PayloadFilter,
  type RouteContext,
  type Serializer
} from './internals.js'
import { CHOOSING_WRITER, TO_PLAIN } from './response-compiler.js'

export interface ResponseFilter {
  compilers: Compilers
  views: Views
  /** The route's schemas for responses name a model, so even plain values take the wire's forms. */
  answersWithModels: boolean
}

export const filterForModels = (
  compilers: Compilers,
  named: () => Named,
  answersWithModels: boolean
): ResponseFilter => ({
  compilers,
  views: viewsOf(named),
  answersWithModels
})

export const filterForAnyRoute = (compilers: Compilers): ResponseFilter => ({
  compilers,
  views: OPEN_PARTS_ONLY,
  answersWithModels: false
})

/** A serializer that the route's views hold in. It can also give the plain value that it would send. */
interface Guarded extends Serializer {
  [TO_PLAIN]?: (value: unknown) => unknown
  [CHOOSING_WRITER]?: () => Writer | undefined
}

function guarded(serializer: Guarded, schema: unknown, { compilers: { writers }, views }: ResponseFilter): Guarded {
  const toPlain = serializer[TO_PLAIN]
  const withoutInstances = instanceFilterFor(schema, writers)
  // On a route that names no model, a hand-written schema gets hidden values anyway.
  const choosingWriter = views === OPEN_PARTS_ONLY ? undefined : serializer[CHOOSING_WRITER]
  function writeFiltered(value: unknown): string {
    const choosing = choosingWriter?.()
    return choosing !== undefined && isOrHoldsRow(value) ? choosing(value, 0) : serializer(withoutInstances(value))
  }
  const write = toPlain === undefined ? writeFiltered : serializer
  return Object.assign((value: unknown) => withViews(views, write, value), serializer, {
    [TO_PLAIN]: toPlain && ((value: unknown) => withViews(views, toPlain, value))
  })
}

function guardSerializers(route: RouteContext, filter: ResponseFilter): void {
  const serializers = serializersOf(route) ?? {}
  for (const [given, schema] of Object.entries<JsonSchema>(route.schema?.response ?? {})) {
    const status = given.toLowerCase()
    const held = serializers[status]
    if (typeof held === 'function') serializers[status] = guarded(held, schema, filter)
    if (typeof held !== 'object') continue
    for (const type of Object.keys(held)) held[type] = guarded(held[type], schema.content[type].schema, filter)
  }
}

/** For `serializeInput` and `compileSerializationSchema`. Their schema is one more of the route's. */
function guardLateSerializers(route: RouteContext, filter: ResponseFilter): void {
  const compile = (route.serializerCompiler ?? filter.compilers.contextSerializer) as Compiler<Serializer>
  setSerializerCompiler(route, (definition) => {
    const entities = filter.compilers.entitiesIn(definition.schema, 'response')
    const views = entities.length > 0 ? filter.views.with(entities) : filter.views
    return guarded(compile(definition), definition.schema, { ...filter, views })
  })
}

interface Chosen {
  /** Whether Fastify would run it. It runs none where the status has schemas, but not for this content type. */
  runs: boolean
  serializer?: Guarded
}

/** The serializer that Fastify would choose, by the same rules. */
export function chosenFor(reply: FastifyReply): Chosen {
  const status = String(reply.statusCode)
  const found: unknown =
    reply.getSerializationFunction(status) ??
    reply.getSerializationFunction(`${status[0]}xx`) ??
    reply.getSerializationFunction('default')
  if (typeof found !== 'object') return { runs: found !== undefined, serializer: found as Guarded | undefined }
  const byType = found as Record<string, Guarded>
  const mediaType = String(reply.getHeader('content-type')).split(';', 1)[0].trim().toLowerCase()
  const matching = byType[mediaType] ?? byType['*/*']
  if (matching !== undefined) return { runs: true, serializer: matching }
  return { runs: false, serializer: Object.values(byType).find((serializer) => serializer[TO_PLAIN]) }
}

/** Filters a payload that is about to go out without a guarded serializer. */
function payloadFilter(
  route: RouteContext,
  { compilers: { writers }, views, answersWithModels }: ResponseFilter
): PayloadFilter {
  const isBypassed = bypassTest(route)
  const asWritten = (payload: unknown): unknown => JSON.parse(writers.any(payload, 0))
  return (reply, payload) => {
    const { runs, serializer } = chosenFor(reply)
    if (runs && !isBypassed(reply)) return payload
    const toPlain = serializer?.[TO_PLAIN]
    if (toPlain !== undefined) return toPlain(payload)
    const isAnswer = answersWithModels && serializer === undefined && reply.statusCode < 400
    return withViews(views, isAnswer ? asWritten : writers.filter, payload)
  }
}

/** Bytes, streams and a Response are for Fastify to send. A row is none, even with a `pipe` of its own. */
function isBody(payload: object): boolean {
  if (isInstance(payload)) return false
  const isStream = ['pipe', 'getReader'].some((method) => typeof Reflect.get(payload, method) === 'function')
  return isStream || ArrayBuffer.isView(payload) || Reflect.get(payload, Symbol.toStringTag) === 'Response'
}

/** Under a content type that is not JSON, Fastify hands an object to the `onSend` hooks to serialize. */
function unserializedFilter({ compilers: { writers }, views }: ResponseFilter): PayloadFilter {
  return (reply, payload) => {
    if (typeof payload !== 'object' || payload === null || isBody(payload)) return payload
    if (isPromise(payload)) refusePromise()
    const toPlain = chosenFor(reply).serializer?.[TO_PLAIN]
    return toPlain === undefined ? withViews(views, writers.filter, payload) : toPlain(payload)
  }
}

const asHook =
  (filterPayload: PayloadFilter): preSerializationHookHandler =>
  (_request, reply, payload, done) => {
    let filtered: unknown
    try {
      filtered = filterPayload(reply, payload)
    } catch (error) {
      return done(error as FastifyError)
    }
    done(null, filtered)
  }

/** Call it once Fastify has compiled the route and gathered its hooks. */
export function filterResponses(route: RouteContext, filter: ResponseFilter): void {
  guardSerializers(route, filter)
  guardLateSerializers(route, filter)
  const filterPayload = payloadFilter(route, filter)
  // Last, so that the application's hooks see real rows, and what they add is filtered too.
  addLastHook(route, 'preSerialization', asHook(filterPayload))
  filterBeforeSerialize(route, filterPayload)
  if (route.onSend !== null) addFirstHook(route, 'onSend', asHook(unserializedFilter(filter)))
}
