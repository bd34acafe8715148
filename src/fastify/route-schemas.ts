// The schemas in a route's `schema` option.
import type { JsonSchema } from '../json-schema.js'

export const REQUEST_PARTS = ['params', 'querystring', 'headers', 'body'] as const
export type RequestPart = (typeof REQUEST_PARTS)[number]

/** `query` is another name for `querystring`. */
export const partOf = (schema: JsonSchema, part: RequestPart): JsonSchema | undefined =>
  part === 'querystring' ? (schema.querystring ?? schema.query) : schema[part]

/** The schemas of one part of a route: one for each content type, or else the one. */
export function schemasIn(given: JsonSchema | undefined): unknown[] {
  if (given?.content) return Object.values<JsonSchema>(given.content).flatMap((media) => schemasIn(media?.schema))
  return [given?.isFluentSchema ? given.valueOf() : given]
}

export const requestSchemasOf = (schema: JsonSchema): unknown[] =>
  REQUEST_PARTS.flatMap((part) => schemasIn(partOf(schema, part)))

export const responseSchemasOf = ({ response }: JsonSchema): unknown[] =>
  Object.values<JsonSchema>(response ?? {}).flatMap(schemasIn)
