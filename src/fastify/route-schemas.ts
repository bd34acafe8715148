// The schemas in a route's `schema` option.
import type { JsonSchema } from '../json-schema.js'

/** The schemas of one part of a route: one for each content type, or else the one. */
export function schemasIn(given: JsonSchema | undefined): unknown[] {
  if (given?.content) return Object.values<JsonSchema>(given.content).flatMap((media) => schemasIn(media?.schema))
  return [given?.isFluentSchema ? given.valueOf() : given]
}

export const requestSchemasOf = ({ params, query, querystring, headers, body }: JsonSchema): unknown[] =>
  [params, query, querystring, headers, body].flatMap(schemasIn)

export const responseSchemasOf = ({ response }: JsonSchema): unknown[] =>
  Object.values<JsonSchema>(response ?? {}).flatMap(schemasIn)
