// The hooks on one route. They pass everything on as it is, and do their work once the answer is text.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { withRequest } from '../current-request.js'
import { Addressed } from '../fastify/addressed.js'
import { addFirstHook, addLastHook, type RouteContext } from '../fastify/internals.js'
import type { JsonSchema } from '../json-schema.js'
import type { Dictionary } from '../util.js'
import { withoutHidden } from './hidden.js'
import { shapeOf, type Context } from './infer.js'
import { addTexts, type KeyRules } from './keys.js'
import type { Models } from './models.js'
import { idsOfBody, idsOfParams, withIds } from './request-trials.js'
import { ANY, NOTHING, recordOf, type Parts, type Shape } from './shape.js'

export interface Watcher {
  surroundings(): { models: Models; rules: KeyRules }
  learn(route: string, parts: Parts): void
  report(route: string, leaks: ReadonlySet<string>): void
  fail(route: string): void
}

/** A copy of the request, from before a handler could change it. */
interface Received {
  params: Dictionary
  querystring: unknown
  /** Undefined where it is not JSON, and null where there is none, as for Fastify's validator. */
  body: unknown
}

const isJson = (contentType: unknown): boolean => /^application\/([\w.-]+\+)?json\s*(;|$)/i.test(String(contentType))
const copyOf = <T>(value: T): T => JSON.parse(JSON.stringify(value))

function hasSchema(schema: JsonSchema | undefined, part: string): boolean {
  if (part === 'querystring') return (schema?.querystring ?? schema?.query) !== undefined
  if (part === 'params' || part === 'body') return schema?.[part] !== undefined
  const statuses = Object.keys(schema?.response ?? {}).map((status) => status.toLowerCase())
  return [part, `${part[0]}xx`, 'default'].some((status) => statuses.includes(status))
}

/** As for @fastify/swagger, with its default `hiddenTag`. */
const isHidden = (schema: JsonSchema | undefined): boolean =>
  Boolean(schema?.hide || schema?.tags?.includes('X-HIDDEN'))

/** `part` is a part of the request, or a status. */
export const lacksSchema = (schema: JsonSchema | undefined, part: string): boolean =>
  !isHidden(schema) && !hasSchema(schema, part)

function receive({ params, query, body, headers }: FastifyRequest): Received {
  const isReadable = body === undefined || isJson(headers['content-type'])
  return {
    params: copyOf(params as Dictionary),
    querystring: copyOf(query),
    body: isReadable ? copyOf(body ?? null) : undefined
  }
}

/** The answer's text, or '' where it is not JSON that can be read here. */
function jsonIn(payload: unknown, reply: FastifyReply): string {
  if (!isJson(reply.getHeader('content-type'))) return ''
  if (typeof payload === 'string') return payload
  const isPlainBytes = Buffer.isBuffer(payload) && !reply.hasHeader('content-encoding')
  return isPlainBytes ? new TextDecoder().decode(payload) : ''
}

/** The names are the route's own, so they are always kept. */
function paramsShape(params: Dictionary, ids: string[], context: Context): Shape {
  const fields = Object.entries(params).map(([name, value]) => {
    return { name, shape: shapeOf(value, context), required: true, known: true, extra: false }
  })
  return recordOf(fields, ids)
}

/** A request that the application refused as malformed, or failed on, says nothing of what it takes. */
const wasUnderstood = (status: number): boolean => status !== 400 && status !== 422 && status < 500

export function watch(route: RouteContext, watcher: Watcher): void {
  const requests = new WeakMap<FastifyRequest, Received>()
  const payloads = new WeakMap<FastifyRequest, { status: number; source: unknown }>()
  const labelOf = (request: FastifyRequest): string => `${request.method} ${route.config.url}`
  const lacks = (part: string): boolean => lacksSchema(route.schema, part)

  function requestParts(request: FastifyRequest, received: Received, answer: string, context: Context): Parts {
    const { params, querystring, body } = received
    const { models, rules } = context
    const parts: Parts = new Map()
    if (lacks('params')) {
      parts.set('params', paramsShape(params, idsOfParams(request, params, answer, models), context))
    }
    if (lacks('querystring')) {
      const holdsMap = rules.maps.includes('querystring')
      parts.set('querystring', shapeOf(querystring, context, { depth: 0, holdsMap }))
    }
    if (lacks('body')) {
      parts.set('body', body === undefined ? ANY : withIds(shapeOf(body, context), idsOfBody(request, body, models)))
    }
    return parts
  }

  function observe(request: FastifyRequest, reply: FastifyReply, payload: unknown): void {
    const { models, rules } = watcher.surroundings()
    const status = reply.statusCode
    const answer = jsonIn(payload, reply)
    // After a serializer has failed, the answer is an error's, and no longer the handler's.
    const given = payloads.get(request)
    const source = given?.status === status ? given.source : undefined
    const leaks = new Set<string>()
    const shown = answer === '' ? undefined : withoutHidden(source, JSON.parse(answer), models, leaks)
    watcher.report(labelOf(request), leaks)

    const received = requests.get(request)
    const texts = new Set<string>()
    addTexts([received, shown], texts)
    const context = { models, rules, texts }
    const teaches = received !== undefined && wasUnderstood(status)
    const parts: Parts = teaches ? requestParts(request, received, answer, context) : new Map()
    if (lacks(String(status))) {
      // Fastify drops the body of a 204 after this hook.
      const isEmpty = !payload || status === 204
      if (isEmpty) parts.set(String(status), NOTHING)
      else if (shown !== undefined) parts.set(String(status), shapeOf(shown, context, { source, depth: 0 }))
    }
    watcher.learn(labelOf(request), parts)
  }

  function harmlessly(request: FastifyRequest, work: () => unknown): void {
    if (request.method === 'HEAD' || request.is404) return
    try {
      withRequest(request, work)
    } catch {
      // The error is not passed on: its message may quote a value.
      watcher.fail(labelOf(request))
    }
  }

  addLastHook(route, 'preValidation', (request, _reply, done) => {
    harmlessly(request, () => requests.set(request, receive(request)))
    done()
  })
  addLastHook(route, 'preSerialization', (request, reply, payload, done) => {
    Addressed.open(payload, (source) => payloads.set(request, { status: reply.statusCode, source }))
    done(null, payload)
  })
  // First, before a hook compresses the text.
  addFirstHook(route, 'onSend', (request, reply, payload, done) => {
    harmlessly(request, () => observe(request, reply, payload))
    done(null, payload)
  })
}
