// Walks JSON Schemas by their keywords, so that a property named `type` or `$ref` is never taken for one.
import { type Dictionary, isObject, mapValues } from './util.js'

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- each keyword has its own shape, and users add theirs
export type JsonSchema = Record<string, any>

const HOLD_SCHEMAS = new Set([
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
])
const HOLD_TABLES = new Set([
  'properties',
  'patternProperties',
  'dependencies',
  'dependentSchemas',
  'definitions',
  '$defs'
])

export const holdsSchemas = (keyword: string): boolean => HOLD_SCHEMAS.has(keyword) || HOLD_TABLES.has(keyword)

/** Each holds schemas of which only some apply to a value. */
export const BRANCHES = ['anyOf', 'oneOf', 'then', 'else']
/** Each holds schemas of the same value as its own. */
export const SAME_VALUE = ['allOf', 'not', 'if', ...BRANCHES]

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
    if (HOLD_SCHEMAS.has(keyword)) result[keyword] = Array.isArray(held) ? held.map(apply) : apply(held)
    else if (HOLD_TABLES.has(keyword) && isObject(held)) result[keyword] = mapValues(held, apply)
  }
  return result
}

function valuesUnder(keyword: string, held: unknown): unknown[] {
  if (HOLD_SCHEMAS.has(keyword)) return Array.isArray(held) ? held : [held]
  if (HOLD_TABLES.has(keyword) && isObject(held)) return Object.values(held)
  return []
}

/** The schemas directly inside a schema, each with the keyword that holds it. */
export function subschemasOf(schema: JsonSchema): Array<[subschema: JsonSchema, keyword: string]> {
  const found: Array<[JsonSchema, string]> = []
  for (const keyword of Object.keys(schema)) {
    for (const value of valuesUnder(keyword, schema[keyword])) if (isObject(value)) found.push([value, keyword])
  }
  return found
}

/** Whether the schema, or one at any depth inside it, fits. References are not followed. */
export const someSchema = (schema: JsonSchema, fits: (node: JsonSchema) => boolean): boolean =>
  fits(schema) || subschemasOf(schema).some(([inner]) => someSchema(inner, fits))

export const marksWriteOnly = (schema: JsonSchema): boolean => someSchema(schema, ({ writeOnly }) => writeOnly === true)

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
export function pointerKeys(fragment: string): string[] {
  if (fragment === '/') return []
  const keys = fragment.split('/').slice(1)
  return keys.map((key) => decode(key).replaceAll('~1', '/').replaceAll('~0', '~'))
}

/** What the keys lead to, through own properties only. */
export function follow(root: unknown, keys: readonly string[]): unknown {
  let node = root
  for (const key of keys) {
    if (typeof node !== 'object' || node === null || !Object.hasOwn(node, key)) return undefined
    node = (node as Dictionary)[key]
  }
  return node
}

/** `true` and `false` as objects. */
export function asSchema(schema: unknown): JsonSchema {
  if (isObject(schema)) return schema
  return schema === false ? { not: {} } : {}
}

export const isDefinitions = (keyword: string): boolean => keyword === 'definitions' || keyword === '$defs'

/** The JSON types that a schema lists. None, where it takes any. */
export const typesOf = ({ type = [] }: JsonSchema): string[] => [type].flat()
export const typesBesideNull = (schema: JsonSchema): string[] => typesOf(schema).filter((type) => type !== 'null')

/** Another library's schema, such as Zod's, is an instance of a class. */
export const isJsonSchema = (schema: unknown): schema is JsonSchema =>
  isObject(schema) && Object.getPrototypeOf(schema) === Object.prototype

export const isZod = (schema: unknown): boolean => isObject(schema) && isObject(schema._zod)

/** A response may also be `{ description, properties: zodSchema }`. */
export const isForZod = (schema: JsonSchema): boolean => isZod(schema) || isZod(schema.properties)

/** A schema without what only describes it, so that a strict Ajv compiles it. */
export const withoutAnnotations = (schema: JsonSchema): JsonSchema =>
  rewrite(schema, (node) => pickKeywords(node, (keyword) => !isAnnotation(keyword)))

/** Such as ajv-formats' `formatMinimum`, which needs a `format` beside it. */
export const isFormatLimit = (keyword: string): boolean => /^format[A-Z]/.test(keyword)
