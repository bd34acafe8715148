// Checks of integers, decimals and floating-point numbers.
import { type Decimal, DECIMAL_PATTERN, parseDecimal, roundDecimal } from '../decimal.js'
import type { ColumnOf } from '../model/column-kinds.js'
import { INTEGER_PATTERN } from '../schema/type-schemas.js'
import { badFormat, type Check, ValidationIssue, type Source, wrongType } from './check.js'

const INTEGER = new RegExp(INTEGER_PATTERN)
const DECIMAL = new RegExp(DECIMAL_PATTERN)
const FLOAT = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i

export const asNumber = (value: unknown, source: Source, form = FLOAT): unknown =>
  typeof value === 'string' && source !== 'exact' && form.test(value) ? Number(value) : value

const tooLow = (limit: number | bigint): ValidationIssue =>
  new ValidationIssue('minimum', `must be at least ${limit}`, '', { comparison: '>=', limit: Number(limit) })
const tooHigh = (limit: number | bigint): ValidationIssue =>
  new ValidationIssue('maximum', `must be at most ${limit}`, '', { comparison: '<=', limit: Number(limit) })

export function integerCheck({ min, max }: ColumnOf<'integer'>): Check {
  return (value, source) => {
    const number = asNumber(value, source, INTEGER) as number
    if (!Number.isInteger(number)) return wrongType('an integer', 'integer')
    if (number < min) return tooLow(min)
    if (number > max) return tooHigh(max)
    return number
  }
}

export function bigintCheck({ min, max }: ColumnOf<'bigint'>): Check {
  return (value) => {
    if (Number.isInteger(value) && !Number.isSafeInteger(value)) {
      return wrongType('sent as a string of digits beyond 2^53, where a JSON number is not exact', 'string')
    }
    const isWhole = Number.isInteger(value) || (typeof value === 'string' && INTEGER.test(value))
    if (!isWhole) return wrongType('an integer or a string of digits', 'integer,string')
    // BigInt() takes more than linear time, so it gets no more digits than it takes to be out of range.
    const { negative, whole } = parseDecimal(String(value))!
    const number = BigInt(`${negative ? '-' : ''}0${whole.slice(0, 21)}`)
    if (number < min) return tooLow(min)
    if (number > max) return tooHigh(max)
    return String(number)
  }
}

const MAX_FRACTION_DIGITS = 16383
/** Past this, a number that is stored as a double is too near 0 to keep its digits. */
const MAX_DOUBLE_FRACTION_DIGITS = 300

/** As written, so with trailing zeros. */
function digitsAfterPoint(text: string): number {
  const point = text.indexOf('.')
  return point === -1 ? 0 : text.length - point - 1
}

function losesDigits({ whole, fraction }: Decimal, exactDigits: number): boolean {
  const significant = (whole + fraction).replace(/^0+/, '')
  return significant.length > exactDigits || fraction.length > MAX_DOUBLE_FRACTION_DIGITS
}

export function decimalCheck({ wholeDigits, scale, unsigned, exactDigits }: ColumnOf<'decimal'>): Check {
  return (value) => {
    const isDecimal = Number.isFinite(value) || (typeof value === 'string' && DECIMAL.test(value))
    if (!isDecimal) return wrongType('a number or a decimal string', 'number,string')
    const text = String(value)
    const parsed = parseDecimal(text)!
    if (unsigned && parsed.negative) return tooLow(0)
    const rounded = scale === undefined ? parsed : roundDecimal(parsed, scale)
    if (rounded.whole.length > wholeDigits) {
      const keyword = parsed.negative ? 'minimum' : 'maximum'
      const bound = 10 ** wholeDigits
      const params = parsed.negative ? { comparison: '>', limit: -bound } : { comparison: '<', limit: bound }
      return new ValidationIssue(
        keyword,
        `must have at most ${wholeDigits} digits before the decimal point, once rounded`,
        '',
        params
      )
    }
    if (digitsAfterPoint(text) > MAX_FRACTION_DIGITS) {
      return badFormat('decimal', `must have at most ${MAX_FRACTION_DIGITS} digits after the decimal point`)
    }
    if (exactDigits !== undefined && losesDigits(parsed, exactDigits)) {
      return badFormat('decimal', `must have at most ${exactDigits} significant digits, as the database keeps no more`)
    }
    return text
  }
}

export function floatCheck({ single, min, max }: ColumnOf<'float'>): Check {
  return (value, source) => {
    const number = asNumber(value, source) as number
    if (!Number.isFinite(number)) return wrongType('a finite number', 'number')
    const underflows = single && number !== 0 && Math.fround(number) === 0
    if (underflows) return badFormat('float', 'must be 0, or far enough from 0 for a single-precision column')
    if (number < min) return tooLow(min)
    if (number > max) return tooHigh(max)
    return number
  }
}
