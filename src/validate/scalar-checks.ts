// Checks of text, booleans and bytes.
import type { ColumnOf } from '../model/column-kinds.js'
import { characters } from '../schema/validator-keywords.js'
import { badFormat, type Check, HAS_NUL, LONE_SURROGATE, ValidationIssue, type Source, wrongType } from './check.js'

const NOT_STRING = wrongType('a string', 'string')

/** A number past 2^53 has already lost digits, so its text is not what the client sent. */
export function asText(value: unknown, source: Source): string | undefined {
  if (typeof value === 'string') return value
  const keepsMeaning =
    typeof value === 'boolean' || (typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER)
  return keepsMeaning && source !== 'exact' ? String(value) : undefined
}

/** A character takes one or two code units, so most lengths need no counting. */
function hasMoreCharacters(text: string, limit: number): boolean {
  return text.length > limit && (text.length > 2 * limit || [...text].length > limit)
}

/** A code unit takes at most three bytes of UTF-8. */
const hasMoreBytes = (text: string, limit: number): boolean =>
  text.length * 3 > limit && Buffer.byteLength(text) > limit

export function textCheck({
  maxLength = Infinity,
  maxBytes = Infinity,
  allowsNul,
  nulEndsSql
}: Omit<ColumnOf<'text'>, 'kind'>): Check {
  const tooLong = new ValidationIssue('maxLength', `must have at most ${characters(maxLength)}`, '', {
    limit: maxLength
  })
  const tooLarge = new ValidationIssue('maxLength', `must take at most ${maxBytes} bytes as UTF-8`, '', {
    limit: maxBytes
  })
  return (value, source) => {
    const text = asText(value, source)
    if (text === undefined) return NOT_STRING
    if (hasMoreCharacters(text, maxLength)) return tooLong
    if (hasMoreBytes(text, maxBytes)) return tooLarge
    // A value from a path or a query is there to be looked for.
    const refusesNul = !allowsNul || (nulEndsSql && source === 'text')
    if (refusesNul && text.includes('\0')) return HAS_NUL
    return text.isWellFormed() ? text : LONE_SURROGATE
  }
}

export function formatCheck(format: string, expected: string, fits: (text: string) => boolean): Check {
  const issue = badFormat(format, `must be ${expected}`)
  return (value) => (typeof value === 'string' && fits(value) ? value : issue)
}

export function enumCheck({ values }: ColumnOf<'enum'>): Check {
  const allowed = new Set(values)
  const issue = new ValidationIssue('enum', `must be one of ${values.join(', ')}`, '', { allowedValues: values })
  return (value, source) => {
    const text = asText(value, source)
    return text !== undefined && allowed.has(text) ? text : issue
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
const NOT_BOOLEAN = wrongType('true or false', 'boolean')

export const booleanCheck: Check = (value, source) => {
  if (typeof value === 'boolean') return value
  if (source === 'exact') return NOT_BOOLEAN
  return BOOLEANS.get(value) ?? NOT_BOOLEAN
}

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/

function bytesOf(value: unknown, source: Source): Buffer | undefined {
  if (source === 'form' && Buffer.isBuffer(value)) return value
  const isBase64 = typeof value === 'string' && value.length % 4 === 0 && BASE64.test(value)
  return isBase64 ? Buffer.from(value, 'base64') : undefined
}

export function blobCheck({ maxBytes = Infinity }: ColumnOf<'blob'>): Check {
  return (value, source) => {
    const bytes = bytesOf(value, source)
    if (bytes === undefined) return badFormat('byte', 'must be base64')
    if (bytes.length <= maxBytes) return bytes
    return new ValidationIssue('maxLength', `must hold at most ${maxBytes} bytes`, '', { limit: maxBytes })
  }
}
