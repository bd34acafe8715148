// Writes a schema out in place of a reference to it, so that it holds together with the keywords beside the reference.
import { isDeepStrictEqual } from 'node:util'
import { asSchema, isAnnotation, type JsonSchema, pickKeywords } from '../json-schema.js'
import { isObject, mapValues } from '../util.js'

/** The one value of a keyword that says what two say. Nothing, where there is none. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- each keyword has its own shape
type Merge = (inner: any, outer: any) => unknown

const unlessEmpty = (values: unknown[]): unknown[] | undefined => (values.length > 0 ? values : undefined)

const limit =
  (tighter: (a: number, b: number) => number): Merge =>
  (inner, outer) =>
    typeof inner === 'number' && typeof outer === 'number' ? tighter(inner, outer) : undefined

const commonTypes: Merge = (inner, outer) => {
  const lists: string[][] = [[inner].flat(), [outer].flat()]
  const takes = (types: string[], type: string): boolean =>
    types.includes(type) || (type === 'integer' && types.includes('number'))
  const common = [...new Set(lists.flat())].filter((type) => lists.every((types) => takes(types, type)))
  return common.length === 1 ? common[0] : unlessEmpty(common)
}

const mergeProperties: Merge = (inner, outer) =>
  mapValues({ ...inner, ...outer }, (schema, name) => {
    const isInBoth = Object.hasOwn(inner, name) && Object.hasOwn(outer, name)
    return isInBoth ? merged(asSchema(inner[name]), asSchema(outer[name])) : schema
  })

const LOWER_LIMITS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems', 'minProperties']
const UPPER_LIMITS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems', 'maxProperties']

const MERGES = new Map<string, Merge>([
  ...LOWER_LIMITS.map((keyword) => [keyword, limit(Math.max)] as const),
  ...UPPER_LIMITS.map((keyword) => [keyword, limit(Math.min)] as const),
  ['type', commonTypes],
  ['enum', (inner, outer) => unlessEmpty(inner.filter((value: unknown) => outer.includes(value)))],
  ['required', (inner, outer) => [...new Set([...inner, ...outer])]],
  ['allOf', (inner, outer) => [...outer, ...inner]],
  ['items', (inner, outer) => (isObject(inner) && isObject(outer) ? merged(inner, outer) : undefined)],
  ['properties', mergeProperties]
])

/** As `additionalProperties: false` does to `properties`, which must then not gain the other schema's. */
function closesAgainst(schema: JsonSchema, other: JsonSchema): boolean {
  const isClosed = (schema.additionalProperties ?? true) !== true
  return isClosed && Object.keys(other.properties ?? {}).some((name) => !Object.hasOwn(schema.properties ?? {}, name))
}

/** For two patterns, or whatever else one schema cannot say twice. */
function sideBySide(inner: JsonSchema, outer: JsonSchema): JsonSchema {
  const judging = pickKeywords(outer, (keyword) => !isAnnotation(keyword))
  return { ...inner, ...pickKeywords(outer, isAnnotation), allOf: [...(inner.allOf ?? []), judging] }
}

/** `minimum: 5` and `minimum: 0` give 5. Of two descriptions, the outer stays. */
export function merged(inner: JsonSchema, outer: JsonSchema): JsonSchema {
  if ('$ref' in inner && Object.keys(outer).length > 0) return merged(withReferenceAlone(inner), outer)
  if ('$ref' in outer) return merged(inner, withReferenceAlone(outer))
  if (closesAgainst(inner, outer) || closesAgainst(outer, inner)) return sideBySide(inner, outer)

  const result = { ...inner, ...outer }
  // OpenAPI 3.0 would show the inner one.
  if ('example' in outer && !('examples' in outer)) delete result.examples
  for (const keyword of Object.keys(outer)) {
    const differs = keyword in inner && !isDeepStrictEqual(inner[keyword], outer[keyword])
    if (!differs || isAnnotation(keyword)) continue
    result[keyword] = MERGES.get(keyword)?.(inner[keyword], outer[keyword])
    if (result[keyword] === undefined) return sideBySide(inner, outer)
  }
  return result
}

/** @fastify/swagger drops what stands beside a `$ref`. It goes last, so that pointers into `allOf` still hold. */
export function withReferenceAlone({ $ref, ...siblings }: JsonSchema): JsonSchema {
  return $ref === undefined ? siblings : { ...siblings, allOf: [...(siblings.allOf ?? []), { $ref }] }
}
