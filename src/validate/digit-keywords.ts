// JSON Schema's keywords for numbers, on a BIGINT or a DECIMAL. Those are text, which Ajv would pass over, and as a
// double "19.99" is no multiple of 0.01.
import { asDecimal, compareDecimals, type Decimal } from '../decimal.js'
import { pickKeywords, type JsonSchema } from '../json-schema.js'
import type { Column } from '../model/column-kinds.js'
import { isObject, mapValues, type Dictionary } from '../util.js'
import { ValidationIssue, wrongType } from './check.js'

type Test = (value: unknown) => ValidationIssue | undefined

export const holdsDigits = ({ kind }: Column): boolean => kind === 'bigint' || kind === 'decimal'

function isMultiple(value: Decimal, step: Decimal): boolean {
  if (value.fraction.length > step.fraction.length) return false
  const divisor = BigInt(step.whole + step.fraction)
  const digits = value.whole + value.fraction.padEnd(step.fraction.length, '0')
  // Piece by piece, as BigInt() takes more than linear time.
  let remainder = 0n
  for (const piece of digits.match(/.{1,15}/g) ?? []) remainder = BigInt(`${remainder}${piece}`) % divisor
  return remainder === 0n
}

const LIMITS: Record<string, [comparison: string, holds: (order: number) => boolean]> = {
  minimum: ['>=', (order) => order >= 0],
  maximum: ['<=', (order) => order <= 0],
  exclusiveMinimum: ['>', (order) => order > 0],
  exclusiveMaximum: ['<', (order) => order < 0]
}

/** It passes what is no number, as the keywords do. */
function numberTest(fits: (value: Decimal) => boolean, issue: ValidationIssue): Test {
  return (value) => {
    const decimal = asDecimal(value)
    return decimal === undefined || fits(decimal) ? undefined : issue
  }
}

function listTest(allowed: unknown[], issue: ValidationIssue): Test {
  const numbers = allowed.flatMap((item) => asDecimal(item) ?? [])
  return (value) => {
    const decimal = asDecimal(value)
    const isListed = decimal ? numbers.some((item) => compareDecimals(item, decimal) === 0) : allowed.includes(value)
    return isListed ? undefined : issue
  }
}

/** The handler gets text, also where a number was sent. */
function testOfText(keyword: string, operand: unknown): Test | undefined {
  const test = (fits: (text: string) => boolean, message: string, params: Dictionary): Test => {
    const issue = new ValidationIssue(keyword, message, '', params)
    return (value) => (asDecimal(value) === undefined || fits(String(value)) ? undefined : issue)
  }
  if (keyword === 'pattern' && typeof operand === 'string') {
    const expression = new RegExp(operand, 'u')
    return test((text) => expression.test(text), `must match pattern "${operand}"`, { pattern: operand })
  }
  if (typeof operand !== 'number') return undefined
  const params = { limit: operand }
  if (keyword === 'minLength') {
    return test(({ length }) => length >= operand, `must NOT have fewer than ${operand} characters`, params)
  }
  if (keyword === 'maxLength') {
    return test(({ length }) => length <= operand, `must NOT have more than ${operand} characters`, params)
  }
  return undefined
}

/** In Ajv's words. Nothing, for a keyword that is left to Ajv. */
function testOf(keyword: string, operand: unknown): Test | undefined {
  const issue = (message: string, params: Dictionary): ValidationIssue =>
    new ValidationIssue(keyword, message, '', params)
  if (keyword === 'enum' && Array.isArray(operand)) {
    return listTest(operand, issue('must be equal to one of the allowed values', { allowedValues: operand }))
  }
  const textTest = testOfText(keyword, operand)
  if (textTest !== undefined) return textTest
  const number = asDecimal(operand)
  if (number === undefined) return undefined
  if (keyword === 'const') return listTest([operand], issue('must be equal to constant', { allowedValue: operand }))
  if (typeof operand !== 'number') return undefined
  if (keyword === 'multipleOf' && operand > 0) {
    return numberTest(
      (value) => isMultiple(value, number),
      issue(`must be multiple of ${operand}`, { multipleOf: operand })
    )
  }
  if (!Object.hasOwn(LIMITS, keyword)) return undefined
  const [comparison, holds] = LIMITS[keyword]
  const outside = issue(`must be ${comparison} ${operand}`, { comparison, limit: operand })
  return numberTest((value) => holds(compareDecimals(value, number)), outside)
}

export function speaksOfNumbers(schema: JsonSchema): boolean {
  const listed: unknown[] = [schema.const, schema.enum].flat()
  return [...Object.keys(LIMITS), 'multipleOf'].some((keyword) => keyword in schema) || listed.some(Number.isFinite)
}

function firstIssue(tests: Test[]): Test {
  return (value) => tests.reduce<ReturnType<Test>>((issue, test) => issue ?? test(value), undefined)
}

export interface DigitKeywords {
  /** What is left for Ajv. */
  rest: JsonSchema
  test?: Test
}

/** Takes them out of the schema of a column's value, or of its items. */
export function digitKeywords(column: Column, schema: JsonSchema): DigitKeywords {
  if (column.kind === 'array' && isObject(schema.items)) {
    const { rest: items, test } = digitKeywords(column.item, schema.items)
    if (test === undefined) return { rest: schema }
    const testAt = (list: unknown[], index: number): ReturnType<Test> => test(list[index])?.under(index)
    const testItems: Test = (list) =>
      Array.isArray(list) ? list.map((_, index) => testAt(list, index)).find(Boolean) : undefined
    return { rest: { ...schema, items }, test: testItems }
  }
  if (!holdsDigits(column)) return { rest: schema }
  const tests = mapValues(schema, (operand, keyword) => testOf(keyword, operand))
  const found = Object.values(tests).filter((test) => test !== undefined)
  const rest = pickKeywords(schema, (keyword) => tests[keyword] === undefined)
  return found.length === 0 ? { rest } : { rest, test: firstIssue(found) }
}

/** Digits are a string or a number, whichever `type` asks for. */
export function digitTypeTest(types: string[]): Test {
  const issue = wrongType(types.join(), types.join())
  return (value) => {
    const decimal = asDecimal(value)
    if (decimal === undefined) return types.includes(value === null ? 'null' : typeof value) ? undefined : issue
    const isInteger = types.includes('integer') && decimal.fraction === ''
    return isInteger || types.includes('number') || types.includes('string') ? undefined : issue
  }
}
