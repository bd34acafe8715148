// The whole check of one attribute: null, its column, the user's own keywords, then Sequelize's validators.
import { isDeepStrictEqual } from 'node:util'
import {
  isAnnotation,
  isFormatLimit,
  pickKeywords,
  someSchema,
  typesBesideNull,
  type JsonSchema
} from '../json-schema.js'
import type { Column } from '../model/column-kinds.js'
import type { Attribute, Rule } from '../model/description.js'
import { generatedSchema, requestForm } from '../schema/entity-schemas.js'
import { typeSchema } from '../schema/type-schemas.js'
import { ruleInWords } from '../schema/validator-keywords.js'
import { wireValue } from '../serialize/value-writers.js'
import { badType, keywordOfValidator, ValidationIssue, wrongType, type Check, type Source } from './check.js'
import { columnCheck } from './column-checks.js'
import { digitKeywords, holdsDigits, speaksOfNumbers } from './digit-keywords.js'
import { asNumber } from './numbers.js'
import { booleanCheck } from './scalar-checks.js'
import type { SetterChecks } from './setter-checks.js'

const setterChecks = (): typeof import('./setter-checks.js') => require('./setter-checks.js')

/** Gives an issue, or else the value, which a keyword such as `transform` may have replaced. */
export type KeywordCheck = (value: unknown) => unknown
type Compile = (schema: JsonSchema) => KeywordCheck

/** Compiles a user's schema with an Ajv that does not coerce. */
export type CompileExact = (schema: JsonSchema, place: string) => KeywordCheck

const issueOf = (result: unknown): ValidationIssue | undefined =>
  result instanceof ValidationIssue ? result : undefined

function compileFor(column: Column, schema: JsonSchema, compile: Compile): KeywordCheck {
  const { rest, test } = digitKeywords(column, schema)
  const checkSent = compile(rest)
  // Deeper ones, as in an `anyOf`, get the nearest number.
  const needsNumber = holdsDigits(column) && someSchema(rest, speaksOfNumbers)
  const checkRest: KeywordCheck = needsNumber
    ? (value) => issueOf(checkSent(asNumber(value, 'text'))) ?? value
    : checkSent
  if (test === undefined) return checkRest
  return (value) => {
    const result = checkRest(value)
    return issueOf(result) ?? test(result) ?? result
  }
}

/** Only text can be mended by a keyword. Any other value may be too deep for Ajv. */
const isBeyondRepair = (given: unknown, stored: unknown): boolean =>
  stored instanceof ValidationIssue && typeof given !== 'string'

/** Runs the user's keywords, and then the column's check on what they made of the value. */
function keywordsThenColumn(
  checkKeywords: KeywordCheck,
  judged: unknown,
  stored: unknown,
  again: KeywordCheck
): unknown {
  const result = checkKeywords(judged)
  if (result === judged) return stored
  // `' a '` may be too long for a column that takes what `trim` leaves of it.
  return result instanceof ValidationIssue ? (issueOf(stored) ?? result) : again(result)
}

/** Handlers get these as a Date, a Buffer or a string of digits, which is not what a schema describes. */
function changesForm(column: Column): boolean {
  if (column.kind === 'array') return changesForm(column.item)
  if (column.kind === 'range') return changesForm(column.bound)
  return ['datetime', 'blob', 'bigint', 'decimal'].includes(column.kind)
}

/** Paths, query strings and forms can only send text for a number or a boolean. */
function fromText(value: unknown, types: string[], source: Source): unknown {
  if (typeof value !== 'string' || types.includes('string')) return value
  if (types.includes('integer') || types.includes('number')) return asNumber(value, source)
  if (!types.includes('boolean')) return value
  const flag = booleanCheck(value, source)
  return flag instanceof ValidationIssue ? value : flag
}

/** Whether the column still has its say under a user's schema: it does on a value that reaches it unchanged. */
function columnDecides({ column, hasSetter }: Attribute, schema: JsonSchema): boolean {
  if (column.kind === 'json') return true
  if (column.kind === 'blob') return schema.contentEncoding === 'base64' || schema.format === 'byte'
  if (hasSetter || column.kind === 'datetime' || column.kind === 'date') return false
  const types = typesBesideNull(schema)
  const columnTypes = typesBesideNull(typeSchema(column, 'request'))
  return columnTypes.some((type) => types.length === 0 || types.includes(type))
}

/** The user's keywords speak of a BLOB as base64, so they judge a file by that. */
export function inBase64(value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => (Buffer.isBuffer(item) ? inBase64(item) : item))
  return Buffer.isBuffer(value) ? value.toString('base64') : value
}

/** The user's schema stands in for the type's. */
function replacedCheck(attribute: Attribute, schema: JsonSchema, compile: Compile): Check {
  const { column } = attribute
  const checkKeywords = compileFor(column, schema, compile)
  const types = typesBesideNull(schema)
  const nulEndsSql = column.kind === 'text' && column.nulEndsSql
  // An untyped column only limits the depth.
  const checkStored = columnCheck(columnDecides(attribute, schema) ? column : { kind: 'any', nulEndsSql })
  const checkFile = column.kind === 'blob' && !attribute.hasSetter ? columnCheck(column) : checkStored
  return (value, source) => {
    const given = column.kind === 'json' ? value : fromText(value, types, source)
    // The user's schema judges the JSON type, so the column may always convert.
    const isFile = source === 'form' && Buffer.isBuffer(given)
    const checkColumn = isFile ? checkFile : checkStored
    const store = (result: unknown): unknown => checkColumn(result, source === 'exact' ? 'json' : source)
    const stored = store(given)
    if (isBeyondRepair(given, stored)) return stored
    const isJudgedAsText = source === 'form' && !types.includes('object')
    return keywordsThenColumn(checkKeywords, isJudgedAsText ? inBase64(given) : given, stored, store)
  }
}

/** The client's value, as a list where the column read a lone item as one. */
const asList = (value: unknown, stored: unknown): unknown => (Array.isArray(stored) ? [value].flat() : value)

/** The user's keywords come on top of the column's check. */
function narrowedCheck({ column }: Attribute, added: JsonSchema, compile: Compile): Check {
  const checkColumn = columnCheck(column)
  const checkKeywords = compileFor(column, added, compile)
  const testsOriginal = changesForm(column)
  return (value, source) => {
    const store = (result: unknown): unknown => checkColumn(result, source)
    const stored = store(value)
    if (isBeyondRepair(value, stored)) return stored
    const judged = testsOriginal || stored instanceof ValidationIssue ? asList(value, stored) : stored
    return keywordsThenColumn(checkKeywords, source === 'form' ? inBase64(judged) : judged, stored, store)
  }
}

/** The keywords that the user added or changed, apart from those that only describe. */
function changedKeywords(shown: JsonSchema, generated: JsonSchema): JsonSchema {
  const differs = (keyword: string): boolean => !isDeepStrictEqual(shown[keyword], generated[keyword])
  const isNeeded = (keyword: string): boolean => keyword === 'format' && Object.keys(shown).some(isFormatLimit)
  return pickKeywords(shown, (keyword) => !isAnnotation(keyword) && (differs(keyword) || isNeeded(keyword)))
}

interface ValueCheck {
  check: Check
  takesNull: boolean
  /** The user's own keywords alone. */
  userKeywords?: JsonSchema
}

function valueCheck(attribute: Attribute, compile: Compile): ValueCheck {
  const { column, schema, adjust } = attribute
  const isCustomised = schema !== undefined || adjust !== undefined
  if (!isCustomised) return { check: columnCheck(column), takesNull: attribute.takesNull }

  const generated = generatedSchema(attribute, 'params')
  const shown = requestForm(attribute)
  const changed = changedKeywords(shown, generated)
  const takesNull = attribute.takesNull && compileFor(column, changed, compile)(null) === null
  const keepsType = schema === undefined && isDeepStrictEqual(typesBesideNull(shown), typesBesideNull(generated))
  if (keepsType) return { check: narrowedCheck(attribute, changed, compile), takesNull, userKeywords: changed }

  // Without the validators' keywords, which only come near to what Sequelize decides.
  const withoutRules = requestForm({ ...attribute, rules: [], takesNull: false })
  return { check: replacedCheck(attribute, withoutRules, compile), takesNull, userKeywords: withoutRules }
}

/** Sequelize validates `String(value)`, and counts an object that cannot be made a string as invalid. */
function textOf(value: unknown): string | undefined {
  try {
    return String(value)
  } catch {
    return undefined
  }
}

function brokenRule(rules: readonly Rule[], value: unknown): ValidationIssue | undefined {
  const text = typeof value === 'string' ? value : textOf(value)
  for (const rule of rules) {
    if (text !== undefined && rule.passes(text)) continue
    return new ValidationIssue(keywordOfValidator(rule.name), rule.message ?? ruleInWords(rule))
  }
  return undefined
}

/** As Ajv names it in an error. */
const typeName = (column: Column): string => typesBesideNull(typeSchema(column, 'request')).join() || 'JSON'

const nullIssue = ({ column, nullMessage = 'must not be null' }: Attribute): ValidationIssue =>
  badType(typeName(column), nullMessage)

/** Judges what a setter stored: by the column, the validators and the user's keywords, which speak of what is sent. */
function storedCheck(
  attribute: Attribute,
  testUser: KeywordCheck | undefined,
  onNull: ValidationIssue | null
): SetterChecks['stored'] {
  const { column, rules } = attribute
  const checkColumn = columnCheck(column)
  return (stored, sent, isTidied) => {
    if (stored === null) return onNull ?? undefined
    // An invalid Date has no form on the wire.
    const wire = wireValue(column, stored)
    const fit = wire === null ? wrongType('a value that can be stored', typeName(column)) : checkColumn(wire, 'json')
    if (fit instanceof ValidationIssue) return fit
    return issueOf(testUser?.(isTidied ? wire : sent)) ?? brokenRule(rules, stored)
  }
}

function withRules(check: Check, rules: readonly Rule[]): Check {
  if (rules.length === 0) return check
  return (value, source) => {
    const result = check(value, source)
    if (result === null || result instanceof ValidationIssue) return result
    return brokenRule(rules, result) ?? result
  }
}

function withTypeTest(check: Check, { column, fitsType }: Attribute): Check {
  if (fitsType === undefined) return check
  const unfit = wrongType("a value that Sequelize's check of its type allows", typeName(column))
  return (value, source) => {
    const result = check(value, source)
    return result === null || result instanceof ValidationIssue || fitsType(result) ? result : unfit
  }
}

/** Unlike a column's check, this one takes null. Only the values of a body go on to a setter. */
export function attributeCheck(
  attribute: Attribute,
  compileExact: CompileExact,
  place: string,
  inBody: boolean
): Check {
  const compile: Compile = (schema) => compileExact(schema, place)
  const { check, takesNull, userKeywords } = valueCheck(attribute, compile)
  const onNull = takesNull ? null : nullIssue(attribute)
  const convert: Check = (value, source) => (value === null ? onNull : check(value, source))
  const asSent = withRules(withTypeTest(convert, attribute), attribute.rules)
  if (!attribute.hasSetter || !inBody) return asSent
  return setterChecks().setterCheck(attribute, {
    asSent,
    convert,
    stored: storedCheck(attribute, userKeywords && compileFor(attribute.column, userKeywords, compile), onNull),
    rules: (value) => brokenRule(attribute.rules, value)
  })
}
