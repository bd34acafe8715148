// The `transform` of fastify-type-provider-zod takes each part of a route for a Zod schema, and throws on any other.
// So the JSON Schemas of a route that names a model get the hook by which a Zod schema gives its own JSON Schema.
import { requestSchemasOf, responseSchemasOf } from '../../fastify/route-schemas.js'
import { isForZod, type JsonSchema } from '../../json-schema.js'
import { isObject } from '../../util.js'

const schemasOf = (route: JsonSchema): unknown[] => [...requestSchemasOf(route), ...responseSchemasOf(route)]

const needsHook = (schema: unknown): schema is JsonSchema =>
  isObject(schema) && !isForZod(schema) && Object.isExtensible(schema)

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
