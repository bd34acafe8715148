// The `transform` of fastify-type-provider-zod takes each part of a route for a Zod schema, and throws on any other.
// So the JSON Schemas of a route that names a model get the hook by which a Zod schema gives its own JSON Schema.
import type { JsonSchema } from '../../json-schema.js'
import { isObject } from '../../util.js'

const REQUEST_PARTS = ['params', 'querystring', 'headers', 'body']

function payloadSchemas(response: JsonSchema): unknown[] {
  if (!isObject(response.content)) return [response]
  return Object.values(response.content as Record<string, JsonSchema>).map(({ schema }) => schema)
}

function schemasOf(route: JsonSchema): unknown[] {
  const responses = Object.values<JsonSchema>(route.response ?? {})
  return [...REQUEST_PARTS.map((part) => route[part]), ...responses.flatMap(payloadSchemas)]
}

/** A response may also be `{ description, properties: zodSchema }`. */
const isZod = (schema: JsonSchema): boolean => '_zod' in schema || schema.properties?._zod !== undefined

const needsHook = (schema: unknown): schema is JsonSchema =>
  isObject(schema) && !isZod(schema) && Object.isExtensible(schema)

/** Runs `generate` while Zod takes the schemas of these routes for its own. */
export function posingAsZod<T>(routes: readonly JsonSchema[], generate: () => T): T {
  const schemas = new Set(routes.flatMap(schemasOf).filter(needsHook))
  try {
    for (const schema of schemas) {
      const value = { def: { type: 'any' }, traits: new Set(['$ZodType']), toJSONSchema: () => ({ ...schema }) }
      Object.defineProperty(schema, '_zod', { value, configurable: true })
    }
    return generate()
  } finally {
    for (const schema of schemas) delete schema._zod
  }
}
