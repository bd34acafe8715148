// Draft-07 with the added keywords → the dialect that a document is written in.
import { pickKeywords, rewrite, someSchema, typesBesideNull, typesOf, type JsonSchema } from '../json-schema.js'
import { isObject } from '../util.js'

export const TARGETS = ['draft-07', '2020-12', 'openapi-3.0', 'openapi-3.1'] as const
export type Target = (typeof TARGETS)[number]
export type Dialect = Target | 'swagger-2.0'

/** Each step changes one schema in place; the schemas inside it are already done. */
type Step = (schema: JsonSchema) => void

function renameKeyword(schema: JsonSchema, from: string, to = `x-${from.replace('$', '')}`): void {
  if (!(from in schema)) return
  schema[to] = schema[from]
  delete schema[from]
}

function addToAllOf(schema: JsonSchema, member: JsonSchema): void {
  schema.allOf = [...(schema.allOf ?? []), member]
}

/** The `regexp` keyword holds either `{ pattern, flags }` or the text `/source/flags`. */
function parseRegexp(regexp: unknown): { source: string; flags: string } | undefined {
  if (isObject(regexp)) return { source: String(regexp.pattern), flags: String(regexp.flags ?? '') }
  const parts = /^\/(.*)\/([a-z]*)$/s.exec(String(regexp))
  return parts === null ? undefined : { source: parts[1], flags: parts[2] }
}

/** A `pattern` has no flags and is read with `u`. */
function patternOf(regexp: unknown): string | undefined {
  const parsed = parseRegexp(regexp)
  if (parsed === undefined) return undefined
  const { source, flags } = parsed
  const needsFlags = /[^gu]/.test(flags)
  const changesMeaning = !flags.includes('u') && /\\[pPu]\{/.test(source)
  if (needsFlags || changesMeaning) return undefined
  try {
    return new RegExp(source, 'u') && source
  } catch {
    return undefined
  }
}

const ADDED_KEYWORDS = ['regexp', 'range', 'daterange']
const usesExtension = (schema: JsonSchema): boolean =>
  someSchema(schema, (node) => ADDED_KEYWORDS.some((keyword) => `x-${keyword}` in node))

const addedKeywordsAsExtensions: Step = (schema) => {
  const pattern = 'regexp' in schema ? patternOf(schema.regexp) : undefined
  if (pattern !== undefined) {
    if (schema.pattern === undefined) schema.pattern = pattern
    else addToAllOf(schema, { pattern })
    delete schema.regexp
  }
  for (const keyword of ADDED_KEYWORDS) renameKeyword(schema, keyword)
  // ajv-errors' wording says nothing of the value.
  delete schema.errorMessage
  // Readers skip an extension, so a `not` around one would refuse everything.
  if (isObject(schema.not) && usesExtension(schema.not)) renameKeyword(schema, 'not')
}

const tuplesAsPrefixItems: Step = (schema) => {
  if (!Array.isArray(schema.items)) return
  renameKeyword(schema, 'items', 'prefixItems')
  renameKeyword(schema, 'additionalItems', 'items')
}

const nullableAsType: Step = (schema) => {
  if (schema.nullable === true && schema.type !== undefined) schema.type = [...new Set([schema.type, 'null'].flat())]
  delete schema.nullable
}

/** `sign` is the direction in which a limit gets tighter. */
export const LIMITS = [
  { exclusive: 'exclusiveMinimum', inclusive: 'minimum', sign: 1 },
  { exclusive: 'exclusiveMaximum', inclusive: 'maximum', sign: -1 }
]

/** Draft-04 has one limit on each side, and a flag that makes it exclusive. */
const exclusiveLimitsAsFlags: Step = (schema) => {
  for (const { exclusive, inclusive, sign } of LIMITS) {
    if (typeof schema[exclusive] !== 'number') continue
    const inclusiveIsTighter = sign * schema[inclusive] > sign * schema[exclusive]
    if (inclusiveIsTighter) delete schema[exclusive]
    else Object.assign(schema, { [inclusive]: schema[exclusive], [exclusive]: true })
  }
}

const KEPT_AS_EXTENSIONS = [
  '$comment',
  'if',
  'then',
  'else',
  'contains',
  'propertyNames',
  'patternProperties',
  'dependencies',
  'additionalItems',
  'contentMediaType'
]

/** What OpenAPI 3.0 and Swagger 2.0 both take from an older draft. */
const asDraft04: Step = (schema) => {
  if ('const' in schema) schema.enum = [schema.const]
  if (Array.isArray(schema.examples) && schema.examples.length > 0) schema.example ??= schema.examples[0]
  if (schema.contentEncoding === 'base64') schema.format = 'byte'
  for (const keyword of ['const', 'examples', 'contentEncoding', '$id', '$schema']) delete schema[keyword]
  exclusiveLimitsAsFlags(schema)
  if (Array.isArray(schema.items)) schema.items = { anyOf: schema.items }
  if (schema.type === 'array') schema.items ??= {}
  for (const keyword of KEPT_AS_EXTENSIONS) renameKeyword(schema, keyword)
}

const KEYWORDS_BY_TYPE: Record<string, string[]> = {
  string: ['pattern', 'minLength', 'maxLength', 'format', 'regexp'],
  number: ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf'],
  array: ['items', 'minItems', 'maxItems', 'uniqueItems'],
  object: ['properties', 'required', 'additionalProperties']
}
export const keywordsFor = (type: string): string[] => KEYWORDS_BY_TYPE[type === 'integer' ? 'number' : type] ?? []

/** Takes 'null' out of `type`, and gives the types that remain. */
function liftNull(schema: JsonSchema): string[] {
  if (typesOf(schema).includes('null')) schema.nullable = true
  return typesBesideNull(schema)
}

/** A branch for each type, which takes that type's keywords along. */
function typesAsAnyOf(schema: JsonSchema, types: string[]): void {
  const anyOf = types.map((type, index) => ({
    type,
    ...(index === 0 && schema.nullable && { nullable: true }),
    ...pickKeywords(schema, (keyword) => keywordsFor(type).includes(keyword))
  }))
  for (const keyword of ['type', 'nullable', ...types.flatMap(keywordsFor)]) delete schema[keyword]
  if (schema.anyOf === undefined) schema.anyOf = anyOf
  else addToAllOf(schema, { anyOf })
}

const typesAsOpenApi30: Step = (schema) => {
  if (schema.type === undefined) return
  const types = liftNull(schema)
  // `nullable` works only beside a `type`, so this is how 3.0 says "null alone".
  if (types.length === 0) Object.assign(schema, { type: 'object', enum: [null] })
  else if (types.length === 1) schema.type = types[0]
  else typesAsAnyOf(schema, types)
}

const isNullAlone = (schema: JsonSchema): boolean => schema['x-nullable'] === true && Object.keys(schema).length === 1

/** Swagger 2.0 has one type per value and no unions: the first type stands for the rest. */
const typesAsSwagger20: Step = (schema) => {
  const [first, ...others] = liftNull(schema)
  const kept = keywordsFor(first)
  const dropped = others.flatMap(keywordsFor).filter((keyword) => !kept.includes(keyword))
  for (const keyword of ['type', ...dropped]) delete schema[keyword]
  if (first !== undefined) schema.type = first
  if (first === 'array') schema.items ??= {}
  if (schema.anyOf?.length === 2 && isNullAlone(schema.anyOf[1])) {
    addToAllOf(schema, schema.anyOf[0])
    schema.nullable = true
    delete schema.anyOf
  }
  for (const keyword of ['nullable', 'writeOnly', 'deprecated', 'anyOf', 'oneOf', 'not']) renameKeyword(schema, keyword)
}

const refAlone: Step = (schema) => {
  if (!('$ref' in schema) || Object.keys(schema).length === 1) return
  schema.allOf = [{ $ref: schema.$ref }, ...(schema.allOf ?? [])]
  delete schema.$ref
}

const STEPS: Record<Dialect, Step[]> = {
  'draft-07': [nullableAsType],
  '2020-12': [nullableAsType, tuplesAsPrefixItems],
  'openapi-3.1': [nullableAsType, tuplesAsPrefixItems],
  'openapi-3.0': [asDraft04, typesAsOpenApi30, refAlone],
  'swagger-2.0': [asDraft04, typesAsSwagger20, refAlone]
}

const applying =
  (steps: Step[]) =>
  (schema: JsonSchema): JsonSchema =>
    rewrite(schema, (node) => {
      for (const step of steps) step(node)
      return node
    })

/** OpenAPI allows no unknown keyword: a `regexp` becomes a `pattern` where it can, and the rest start with `x-`. */
export const withoutAddedKeywords = applying([addedKeywordsAsExtensions])

export function toDialect(
  schema: JsonSchema,
  dialect: Dialect,
  keepsAddedKeywords = dialect === 'draft-07' || dialect === '2020-12'
): JsonSchema {
  return applying(STEPS[dialect])(keepsAddedKeywords ? schema : withoutAddedKeywords(schema))
}

/** OpenAPI allows only these characters in a component's name. */
export const componentName = (id: string): string =>
  id
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\w.-]/gu, (character) => (character < '\x7f' ? '_' : `u${character.codePointAt(0)!.toString(16)}`))
