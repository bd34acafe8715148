// The schema of an error's body, and the limit on its list.
import { isDeepStrictEqual } from 'node:util'
import type { Linker } from '../compose/linker.js'
import { PREBUILT_WRITER, prebuiltOf } from '../compose/prebuilt.js'
import { isJsonSchema, type JsonSchema } from '../json-schema.js'
import { isObject } from '../util.js'
import { serializersOf, type RouteContext, type Serializer } from './internals.js'

export const MAX_ISSUES = 20

/**
 * The response schema of an error: Fastify's four properties, and up to 20 entries of `error.validation`.
 *
 * @example
 * app.post('/users', { schema: { body: { $ref: 'User#' }, response: { '4xx': errorSchema } } }, create)
 * // 409 { …, "validation": [{ "instancePath": "/email", "keyword": "unique", "message": "must be unique" }] }
 */
export const errorSchema = {
  type: 'object',
  properties: {
    statusCode: { type: 'integer' },
    code: { type: 'string' },
    error: { type: 'string' },
    message: { type: 'string' },
    validation: {
      type: 'array',
      maxItems: MAX_ISSUES,
      items: {
        type: 'object',
        properties: {
          instancePath: { type: 'string', description: 'A JSON Pointer to the value, such as /3/lines/1/code.' },
          keyword: { type: 'string' },
          message: { type: 'string' }
        }
      }
    }
  }
} as const

/** By what it says, as Fastify keeps a copy of a shared schema, and an application may add properties of its own. */
function holdsErrorSchema(schema: unknown, link: Linker): boolean {
  if (!isJsonSchema(schema) || prebuiltOf(schema)[PREBUILT_WRITER] !== undefined) return false
  const nodes = link(schema, 'response').reached()
  return nodes.some(({ properties }) => isDeepStrictEqual(properties?.validation, errorSchema.properties.validation))
}

function withShortList(body: unknown): unknown {
  if (!isObject(body) || !Array.isArray(body.validation) || body.validation.length <= MAX_ISSUES) return body
  // An error has inherited properties, which a spread would lose.
  const copy = body instanceof Error ? Object.create(body) : {}
  return Object.assign(copy, body, { validation: body.validation.slice(0, MAX_ISSUES) })
}

const limited = (serializer: Serializer): Serializer =>
  Object.assign((body: unknown) => serializer(withShortList(body)), serializer)

/** fast-json-stringify ignores `maxItems`, and a batch of 1,000 rows can have an entry for each. */
export function limitIssues(route: RouteContext, link: Linker): void {
  const serializers = serializersOf(route) ?? {}
  for (const [given, schema] of Object.entries<JsonSchema>(route.schema?.response ?? {})) {
    const status = given.toLowerCase()
    if (!/^(4|5|default)/.test(status)) continue
    const held = serializers[status]
    if (typeof held === 'function' && holdsErrorSchema(schema, link)) serializers[status] = limited(held)
    if (typeof held !== 'object') continue
    for (const type of Object.keys(held)) {
      if (holdsErrorSchema(schema.content[type].schema, link)) held[type] = limited(held[type])
    }
  }
}
