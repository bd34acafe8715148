// The table of checks: a column → whether it would take a value, and the value as Sequelize should get it.
import { boundAt, compareInstants, compareNumbers, rangeFault } from '../ajv/ranges.js'
import { clip } from '../errors.js'
import { MAX_JSON_DEPTH } from '../model/columns.js'
import { byKind, type Column, type ColumnOf, type PerKind } from '../model/description.js'
import { TIME_PATTERN } from '../schema/types.js'
import { isObject } from '../util.js'
import { type Check, checkItems, HAS_NUL, LONE_SURROGATE, NOT_NULL, Refusal, wrongType } from './check.js'
import { geometryCheck } from './geometry.js'
import { isCidr, isInet, isMacaddr, isTsvector } from './postgres-text.js'
import {
  bigintCheck,
  blobCheck,
  booleanCheck,
  dateTimeCheck,
  decimalCheck,
  enumCheck,
  floatCheck,
  formatCheck,
  integerCheck,
  isCalendarDate,
  textCheck
} from './scalars.js'

const UUID = /^[\da-f]{8}-[\da-f]{4}-[\da-f]{4}-[\da-f]{4}-[\da-f]{12}$/i
const TIME = new RegExp(TIME_PATTERN)

function jsonCheck({
  maxDepth,
  allowsNul,
  allowsLoneSurrogates,
  unencoded
}: Omit<ColumnOf<'json'>, 'kind' | 'readAsText'>): Check {
  const textFault = (text: string): Refusal | undefined =>
    !allowsNul && text.includes('\0')
      ? HAS_NUL
      : !allowsLoneSurrogates && !text.isWellFormed()
        ? LONE_SURROGATE
        : undefined
  function fault(value: any, depth: number): Refusal | undefined {
    if (typeof value === 'string') return textFault(value)
    if (typeof value === 'number') {
      return Number.isFinite(value) ? undefined : new Refusal('type', 'must hold only finite numbers')
    }
    if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return undefined
    if (depth >= maxDepth) return new Refusal('format', `must not be nested more than ${maxDepth} levels deep`)
    for (const item of Array.isArray(value) ? value : Object.entries(value).flat()) {
      const found = fault(item, depth + 1)
      if (found !== undefined) return found
    }
    return undefined
  }
  // `pg` would send a string as JSON text and an array as a PostgreSQL array.
  return (value) =>
    unencoded && (typeof value === 'string' || Array.isArray(value))
      ? wrongType('an object, a number or a boolean')
      : (fault(value, 0) ?? value)
}

const shapeOf = (value: unknown, column: Column): string =>
  column.kind === 'array' && Array.isArray(value) ? `${value.length},${shapeOf(value[0], column.item)}` : ''

function arrayCheck({ item, nullItems }: ColumnOf<'array'>): Check {
  const checkItem = columnCheck(item)
  return (value, source) => {
    const given = source === 'text' && typeof value === 'string' ? [value] : value
    if (!Array.isArray(given)) return wrongType('an array')
    const items = checkItems(given, (entry) =>
      entry === null ? (nullItems ? null : NOT_NULL) : checkItem(entry, source)
    )
    if (items instanceof Refusal || item.kind !== 'array') return items
    const isRectangular = items.every(
      (entry) => (entry as unknown[]).length > 0 && shapeOf(entry, item) === shapeOf(items[0], item)
    )
    return isRectangular ? items : new Refusal('format', 'must hold arrays of one length, none of them empty')
  }
}

function hstoreCheck(): Check {
  const checkText = textCheck({ allowsNul: false })
  return (value) => {
    if (!isObject(value)) return wrongType('an object of strings and nulls')
    for (const [key, entry] of Object.entries(value)) {
      const keyResult = checkText(key, 'exact')
      if (keyResult instanceof Refusal) return keyResult
      const result = entry === null ? null : checkText(entry, 'exact')
      if (result instanceof Refusal) return result.under(clip(key))
    }
    // Sequelize wants a plain object, which a parsed form is not.
    return { ...value }
  }
}

/** PostgreSQL stores a range of whole steps as `[lower, upper)`, which can take a bound one step past its type. */
function overflows(range: readonly unknown[], bound: Column): boolean {
  if (range.length === 0 || (bound.kind !== 'integer' && bound.kind !== 'bigint')) return false
  return [0, 1].some((index) => {
    const { value, inclusive } = boundAt(range, index)
    return inclusive === (index === 1) && String(value) === String(bound.max)
  })
}

function rangeCheck({ bound }: ColumnOf<'range'>): Check {
  const checkValue = columnCheck(bound)
  const isDates = bound.kind === 'datetime' || bound.kind === 'date'
  const checkBound: Check = (given, source) => {
    if (!isObject(given)) return given === null ? null : checkValue(given, source)
    if (given.value === undefined || Object.keys(given).some((key) => key !== 'value' && key !== 'inclusive')) {
      return wrongType('a value, null or { value, inclusive }')
    }
    const value = given.value === null ? null : checkValue(given.value, source)
    if (value instanceof Refusal) return value.under('value')
    if (given.inclusive === undefined) return { value }
    const inclusive = booleanCheck(given.inclusive, source)
    return inclusive instanceof Refusal ? inclusive.under('inclusive') : { value, inclusive }
  }
  return (value, source) => {
    if (!Array.isArray(value)) return wrongType('an array of two bounds, or an empty one')
    const range = value.length === 2 ? checkItems(value, (given) => checkBound(given, source)) : value
    if (range instanceof Refusal) return range
    const fault = rangeFault(range, isDates ? compareInstants : compareNumbers)
    if (fault !== undefined) return new Refusal(isDates ? 'daterange' : 'range', fault)
    return overflows(range, bound) ? new Refusal('range', 'must end before the largest value of its type') : range
  }
}

const CHECKS: PerKind<Check> = {
  text: textCheck,
  integer: integerCheck,
  bigint: bigintCheck,
  decimal: decimalCheck,
  float: floatCheck,
  boolean: () => booleanCheck,
  enum: enumCheck,
  uuid: () => formatCheck('a UUID', (text) => UUID.test(text)),
  datetime: dateTimeCheck,
  date: () => formatCheck('a real date in the form YYYY-MM-DD', isCalendarDate),
  time: () => formatCheck('a time in the form HH:MM or HH:MM:SS, with no zone', (text) => TIME.test(text)),
  blob: blobCheck,
  json: jsonCheck,
  array: arrayCheck,
  hstore: hstoreCheck,
  tsvector: () => formatCheck('a tsvector: words, bare or in single quotes, with optional :positions', isTsvector),
  inet: () => formatCheck('an IP address with an optional /prefix', isInet),
  cidr: () => formatCheck('a network address with no bits set past its /prefix', isCidr),
  macaddr: () => formatCheck('a MAC address', isMacaddr),
  range: rangeCheck,
  geometry: geometryCheck,
  // Sequelize copies values recursively, so even an untyped one needs a limit on its depth.
  any: () => jsonCheck({ maxDepth: MAX_JSON_DEPTH, allowsNul: true, allowsLoneSurrogates: true })
}

export const columnCheck = (column: Column): Check => byKind(CHECKS, column)
