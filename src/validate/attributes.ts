// The whole check of one attribute: null, its column, the user's own keywords, then Sequelize's validators.
import { isDeepStrictEqual } from 'node:util'
import { isAnnotation, type JsonSchema, pickKeywords } from '../json-schema.js'
import type { Attribute, Column } from '../model/description.js'
import { typeSchema } from '../schema/types.js'
import { ruleInWords } from '../schema/validators.js'
import { generatedSchema, requestForm } from '../schema/variants.js'
import { type Check, NOT_NULL, Refusal, type Source } from './check.js'
import { columnCheck } from './columns.js'
import { asNumber, booleanCheck } from './scalars.js'

/** Compiles a user's schema into a test that changes nothing. */
export type CompileExact = (schema: JsonSchema, place: string) => (value: unknown) => Refusal | undefined

const typesOf = (schema: JsonSchema): string[] => [schema.type ?? []].flat().filter((type) => type !== 'null')

/** Handlers get these as a Date, a Buffer or a string of digits, which is not what a schema describes. */
const changesForm = (column: Column): boolean =>
  column.kind === 'array'
    ? changesForm(column.item)
    : column.kind === 'range'
      ? changesForm(column.bound)
      : ['datetime', 'blob', 'bigint', 'decimal'].includes(column.kind)

/** Paths, query strings and forms can only send text for a number or a boolean. */
function fromText(value: unknown, types: string[], source: Source): unknown {
  if (typeof value !== 'string' || types.includes('string')) return value
  if (types.includes('integer') || types.includes('number')) return asNumber(value, source)
  const flag = types.includes('boolean') ? booleanCheck(value, source) : value
  return flag instanceof Refusal ? value : flag
}

/** The user's schema stands in for the type's. The column still has its say on a value that reaches it unchanged. */
function replacedCheck({ column, hasSetter }: Attribute, schema: JsonSchema, test: ReturnType<CompileExact>): Check {
  const types = typesOf(schema)
  const checkColumn = columnCheck(column)
  const checkDepth = columnCheck({ kind: 'any' })
  const isBytes = column.kind === 'blob' && (schema.contentEncoding === 'base64' || schema.format === 'byte')
  const sharesType = typesOf(typeSchema(column, 'request')).some((type) => types.length === 0 || types.includes(type))
  const columnDecides =
    isBytes ||
    column.kind === 'json' ||
    (sharesType && !hasSetter && !['blob', 'datetime', 'date'].includes(column.kind))
  return (value, source) => {
    const given = column.kind === 'json' ? value : fromText(value, types, source)
    const stored = columnDecides ? checkColumn(given, source === 'exact' ? 'json' : source) : checkDepth(given, source)
    return stored instanceof Refusal ? stored : (test(given) ?? stored)
  }
}

const NUMERIC_KEYWORDS = ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf']

function narrowedCheck(
  { column }: Attribute,
  added: JsonSchema,
  compile: (schema: JsonSchema) => ReturnType<CompileExact>
): Check {
  const checkColumn = columnCheck(column)
  const test = compile(added)
  // A limit on numbers must also hold for one sent as a string.
  const testNumber =
    column.kind === 'bigint' || column.kind === 'decimal'
      ? compile(pickKeywords(added, (keyword) => NUMERIC_KEYWORDS.includes(keyword)))
      : undefined
  const testsOriginal = changesForm(column)
  return (value, source) => {
    const result = checkColumn(value, source)
    if (result instanceof Refusal) return result
    return (
      test(testsOriginal ? (Array.isArray(result) ? [value].flat() : value) : result) ??
      testNumber?.(Number(result)) ??
      result
    )
  }
}

function valueCheck(
  attribute: Attribute,
  compile: (schema: JsonSchema) => ReturnType<CompileExact>
): { check: Check; nullable: boolean } {
  const { schema, adjust, nullable } = attribute
  if (schema === undefined && adjust === undefined) return { check: columnCheck(attribute.column), nullable }
  const [generated, shown] = [generatedSchema(attribute, 'params'), requestForm(attribute)]
  const changed = pickKeywords(
    shown,
    (keyword) => !isAnnotation(keyword) && !isDeepStrictEqual(shown[keyword], generated[keyword])
  )
  const takesNull = nullable && compile(changed)(null) === undefined
  if (schema === undefined && isDeepStrictEqual(typesOf(shown), typesOf(generated))) {
    return { check: narrowedCheck(attribute, changed, compile), nullable: takesNull }
  }
  // Without the validators' keywords, which only come near to what Sequelize decides.
  const own = requestForm({ ...attribute, rules: [], nullable: false })
  return { check: replacedCheck(attribute, own, compile(own)), nullable: takesNull }
}

/** Sequelize validates `String(value)`, and counts an object that cannot be made a string as invalid. */
function textOf(value: unknown): string | undefined {
  try {
    return String(value)
  } catch {
    return undefined
  }
}

/** Unlike a column's check, this one takes null. */
export function attributeCheck(attribute: Attribute, compileExact: CompileExact, place: string): Check {
  const { check, nullable } = valueCheck(attribute, (schema) => compileExact(schema, place))
  const onNull = nullable
    ? null
    : attribute.nullMessage === undefined
      ? NOT_NULL
      : new Refusal('type', attribute.nullMessage)
  const { rules } = attribute
  if (rules.length === 0) return (value, source) => (value === null ? onNull : check(value, source))
  return (value, source) => {
    if (value === null) return onNull
    const result = check(value, source)
    if (result instanceof Refusal) return result
    const text = typeof result === 'string' ? result : textOf(result)
    for (const rule of rules) {
      if (text === undefined || !rule.passes(text)) return new Refusal(rule.name, rule.message ?? ruleInWords(rule))
    }
    return result
  }
}
