// Walks JSON Schemas by their keywords, so that a property named `type` or `$ref` is never taken for one.
import { isObject, mapValues } from './util.js'

export type JsonSchema = Record<string, any>

const HOLD_SCHEMAS = [
  'items',
  'prefixItems',
  'additionalItems',
  'unevaluatedItems',
  'contains',
  'additionalProperties',
  'unevaluatedProperties',
  'propertyNames',
  'not',
  'if',
  'then',
  'else',
  'allOf',
  'anyOf',
  'oneOf'
]
const HOLD_TABLES = ['properties', 'patternProperties', 'dependencies', 'dependentSchemas', 'definitions', '$defs']

/** Keywords that say nothing about which values pass. */
const ANNOTATIONS = new Set([
  'title',
  'description',
  '$comment',
  'default',
  'example',
  'examples',
  'readOnly',
  'writeOnly',
  'deprecated',
  'externalDocs',
  'xml'
])
export const isAnnotation = (keyword: string): boolean => ANNOTATIONS.has(keyword) || keyword.startsWith('x-')

export const pickKeywords = (schema: JsonSchema, keeps: (keyword: string) => boolean): JsonSchema =>
  Object.fromEntries(Object.entries(schema).filter(([keyword]) => keeps(keyword)))

/** A copy of a schema with `map` applied to each schema directly inside it. */
export function mapSubschemas(
  schema: JsonSchema,
  map: (subschema: JsonSchema, keyword: string) => JsonSchema
): JsonSchema {
  const result = { ...schema }
  for (const keyword of Object.keys(schema)) {
    const held = schema[keyword]
    const apply = (value: unknown): unknown => (isObject(value) ? map(value, keyword) : value)
    if (HOLD_SCHEMAS.includes(keyword)) result[keyword] = Array.isArray(held) ? held.map(apply) : apply(held)
    else if (HOLD_TABLES.includes(keyword) && isObject(held)) result[keyword] = mapValues(held, apply)
  }
  return result
}

/** The schemas directly inside a schema, each with the keyword that holds it. */
export function subschemasOf(schema: JsonSchema): Array<[subschema: JsonSchema, keyword: string]> {
  return Object.keys(schema).flatMap((keyword) => {
    const held = schema[keyword]
    const values = HOLD_SCHEMAS.includes(keyword)
      ? [held].flat()
      : HOLD_TABLES.includes(keyword) && isObject(held)
        ? Object.values(held)
        : []
    return values.filter(isObject).map((value): [JsonSchema, string] => [value, keyword])
  })
}

/** Rewrites every schema in a tree, innermost first. */
export const rewrite = (schema: JsonSchema, change: (node: JsonSchema) => JsonSchema): JsonSchema =>
  change(mapSubschemas(schema, (subschema) => rewrite(subschema, change)))

export function decode(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}

export const escapePointer = (key: string): string => key.replaceAll('~', '~0').replaceAll('/', '~1')

/** The keys in a reference's fragment, such as `/properties/a~1b`. */
export const pointerKeys = (fragment: string): string[] =>
  fragment === '/'
    ? []
    : fragment
        .split('/')
        .slice(1)
        .map((key) => decode(key).replaceAll('~1', '/').replaceAll('~0', '~'))

export const follow = (root: unknown, keys: readonly string[]): any =>
  keys.reduce<any>(
    (node, key) => (typeof node === 'object' && node !== null && Object.hasOwn(node, key) ? node[key] : undefined),
    root
  )
