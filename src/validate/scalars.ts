// Checks of text, numbers, dates and bytes.
import { DECIMAL_PATTERN, parseDecimal, roundDecimal } from '../decimal.js'
import type { ColumnOf } from '../model/description.js'
import { INTEGER_PATTERN } from '../schema/types.js'
import { type Check, HAS_NUL, LONE_SURROGATE, Refusal, type Source, wrongType } from './check.js'

const INTEGER = new RegExp(INTEGER_PATTERN)
const DECIMAL = new RegExp(DECIMAL_PATTERN)
const FLOAT = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i
const NOT_STRING = wrongType('a string')

/** A number past 2^53 has already lost digits, so its text is not what the client sent. */
export function asText(value: unknown, source: Source): string | undefined {
  if (typeof value === 'string') return value
  const keepsMeaning =
    typeof value === 'boolean' || (typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER)
  return keepsMeaning && source !== 'exact' ? String(value) : undefined
}

export const asNumber = (value: unknown, source: Source, form = FLOAT): unknown =>
  typeof value === 'string' && source !== 'exact' && form.test(value) ? Number(value) : value

function hasMoreCharacters(text: string, limit: number): boolean {
  return text.length > limit && (text.length > 2 * limit || [...text].length > limit)
}

export function textCheck({
  maxLength = Infinity,
  maxBytes = Infinity,
  allowsNul
}: Omit<ColumnOf<'text'>, 'kind'>): Check {
  const tooLong = new Refusal('maxLength', `must have at most ${maxLength} characters`, '', { limit: maxLength })
  const tooLarge = new Refusal('maxLength', `must take at most ${maxBytes} bytes as UTF-8`, '', { limit: maxBytes })
  return (value, source) => {
    const text = asText(value, source)
    if (text === undefined) return NOT_STRING
    if (hasMoreCharacters(text, maxLength)) return tooLong
    if (text.length * 3 > maxBytes && Buffer.byteLength(text) > maxBytes) return tooLarge
    if (!allowsNul && text.includes('\0')) return HAS_NUL
    return text.isWellFormed() ? text : LONE_SURROGATE
  }
}

export function formatCheck(expected: string, fits: (text: string) => boolean): Check {
  const refusal = new Refusal('format', `must be ${expected}`)
  return (value) => (typeof value === 'string' && fits(value) ? value : refusal)
}

export function enumCheck({ values }: ColumnOf<'enum'>): Check {
  const allowed = new Set(values)
  const refusal = new Refusal('enum', `must be one of ${values.join(', ')}`, '', { allowedValues: values })
  return (value, source) => {
    const text = asText(value, source)
    return text !== undefined && allowed.has(text) ? text : refusal
  }
}

const BOOLEANS = new Map<unknown, boolean>([
  ['true', true],
  ['false', false],
  [1, true],
  [0, false],
  ['1', true],
  ['0', false]
])
const NOT_BOOLEAN = wrongType('true or false')

export const booleanCheck: Check = (value, source) =>
  typeof value === 'boolean' ? value : ((source === 'exact' ? undefined : BOOLEANS.get(value)) ?? NOT_BOOLEAN)

const tooLow = (limit: number | bigint): Refusal =>
  new Refusal('minimum', `must be at least ${limit}`, '', { limit: Number(limit) })
const tooHigh = (limit: number | bigint): Refusal =>
  new Refusal('maximum', `must be at most ${limit}`, '', { limit: Number(limit) })

export function integerCheck({ min, max }: ColumnOf<'integer'>): Check {
  return (value, source) => {
    const number = asNumber(value, source, INTEGER) as number
    if (!Number.isInteger(number)) return wrongType('an integer')
    return number < min ? tooLow(min) : number > max ? tooHigh(max) : number
  }
}

export function bigintCheck({ min, max }: ColumnOf<'bigint'>): Check {
  return (value) => {
    if (Number.isInteger(value) && !Number.isSafeInteger(value)) {
      return wrongType('sent as a string of digits beyond 2^53, where a JSON number is not exact')
    }
    if (!Number.isInteger(value) && !(typeof value === 'string' && INTEGER.test(value))) {
      return wrongType('an integer or a string of digits')
    }
    // BigInt() takes more than linear time, so it gets no more digits than it takes to be out of range.
    const { negative, whole } = parseDecimal(String(value))!
    const number = BigInt(`${negative ? '-' : ''}0${whole.slice(0, 21)}`)
    return number < min ? tooLow(min) : number > max ? tooHigh(max) : String(number)
  }
}

const MAX_FRACTION_DIGITS = 16383

export function decimalCheck({ wholeDigits, scale, unsigned, exactDigits }: ColumnOf<'decimal'>): Check {
  return (value) => {
    const text =
      Number.isFinite(value) || (typeof value === 'string' && DECIMAL.test(value)) ? String(value) : undefined
    if (text === undefined) return wrongType('a number or a decimal string')
    const parsed = parseDecimal(text)!
    if (unsigned && parsed.negative) return tooLow(0)
    if ((scale === undefined ? parsed : roundDecimal(parsed, scale)).whole.length > wholeDigits) {
      return new Refusal(
        parsed.negative ? 'minimum' : 'maximum',
        `must have at most ${wholeDigits} digits before the decimal point, once rounded`
      )
    }
    if (text.includes('.') && text.length - text.indexOf('.') - 1 > MAX_FRACTION_DIGITS) {
      return new Refusal('format', `must have at most ${MAX_FRACTION_DIGITS} digits after the decimal point`)
    }
    if (
      exactDigits !== undefined &&
      ((parsed.whole + parsed.fraction).replace(/^0+/, '').length > exactDigits || parsed.fraction.length > 300)
    ) {
      return new Refusal('format', `must have at most ${exactDigits} significant digits, as the database keeps no more`)
    }
    return text
  }
}

export function floatCheck({ single, min, max }: ColumnOf<'float'>): Check {
  return (value, source) => {
    const number = asNumber(value, source) as number
    if (!Number.isFinite(number)) return wrongType('a finite number')
    if (single && number !== 0 && Math.fround(number) === 0) {
      return new Refusal('format', 'must be 0, or far enough from 0 for a single-precision column')
    }
    return number < min ? tooLow(min) : number > max ? tooHigh(max) : number
  }
}

const DATE = /^\d{4}-\d\d-\d\d$/
const DATE_TIME =
  /^\d{4}-\d\d-\d\d[Tt ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.(\d{1,3})\d*)?([Zz]|[+-](?:[01]\d|2[0-3]):[0-5]\d)?$/
const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]

const pairAt = (text: string, at: number): number => (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48
const yearOf = (text: string): number => pairAt(text, 0) * 100 + pairAt(text, 2)

/** For text that starts with YYYY-MM-DD. */
function isRealDay(text: string): boolean {
  const year = yearOf(text)
  const month = pairAt(text, 5)
  const day = pairAt(text, 8)
  const leapDay = month === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0
  return year > 0 && day > 0 && day <= DAYS_IN_MONTH[month - 1] + leapDay
}

export const isCalendarDate = (text: string): boolean => DATE.test(text) && isRealDay(text)

/** The calendar repeats every 400 years. Shifting by that keeps Date.UTC from reading the year 50 as 1950. */
const FOUR_CENTURIES = 146_097 * 86_400_000
const utc = (year: number, month = 1, day = 1, hour = 0, minute = 0, second = 0): number =>
  Date.UTC(year + 400, month - 1, day, hour, minute, second) - FOUR_CENTURIES

const NOT_DATE_TIME = new Refusal('format', 'must be a real date and time in RFC 3339 form, YYYY-MM-DDTHH:MM:SSZ')
const NO_ZONE = new Refusal('format', 'must have a time zone: end it with Z or an offset such as +01:00')

export function dateTimeCheck({ minYear, boundAsText }: ColumnOf<'datetime'>): Check {
  const [earliest, end] = [utc(minYear), utc(10000)]
  return (value) => {
    const parts = typeof value === 'string' ? DATE_TIME.exec(value) : null
    if (parts === null || !isRealDay(parts[0])) return NOT_DATE_TIME
    const { 0: text, 1: fraction, 2: zone } = parts
    if (zone === undefined) return NO_ZONE
    const offset = zone.length === 1 ? 0 : (zone[0] === '-' ? -1 : 1) * (pairAt(zone, 1) * 60 + pairAt(zone, 4))
    const time =
      utc(
        yearOf(text),
        pairAt(text, 5),
        pairAt(text, 8),
        pairAt(text, 11),
        pairAt(text, 14) - offset,
        pairAt(text, 17)
      ) + (fraction === undefined ? 0 : Number(fraction.padEnd(3, '0')))
    if (time < earliest || time >= end) return new Refusal('format', `must lie in the years ${minYear} to 9999`)
    return boundAsText ? new Date(time).toISOString().replace('T', ' ').replace('Z', ' +00:00') : new Date(time)
  }
}

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/

export function blobCheck({ maxBytes = Infinity }: ColumnOf<'blob'>): Check {
  return (value) => {
    if (typeof value !== 'string' || value.length % 4 !== 0 || !BASE64.test(value)) {
      return new Refusal('format', 'must be base64')
    }
    const bytes = Buffer.from(value, 'base64')
    return bytes.length > maxBytes
      ? new Refusal('maxLength', `must hold at most ${maxBytes} bytes`, '', { limit: maxBytes })
      : bytes
  }
}
