// The table of checks: a column → whether it would take a value, and the value as Sequelize should get it.
import { boundAt, compareInstants, compareNumbers, rangeFault } from '../ajv/range-order.js'
import { clip } from '../errors.js'
import { byKind, type Column, type ColumnOf, type PerKind } from '../model/column-kinds.js'
import { MAX_JSON_DEPTH } from '../model/describe-columns.js'
import { rangeKeyword, TIME_PATTERN } from '../schema/type-schemas.js'
import { isObject } from '../util.js'
import {
  badFormat,
  badType,
  checkItems,
  HAS_NUL,
  isText,
  LONE_SURROGATE,
  NOT_NULL,
  ValidationIssue,
  wrongType,
  type Check
} from './check.js'
import { dateCheck, dateTimeCheck } from './dates.js'
import { bigintCheck, decimalCheck, floatCheck, integerCheck } from './numbers.js'
import { blobCheck, booleanCheck, enumCheck, formatCheck, textCheck } from './scalar-checks.js'

const geometry = (): typeof import('./geometry.js') => require('./geometry.js')
const postgres = (): typeof import('./postgres-formats.js') => require('./postgres-formats.js')

const UUID = /^[\da-f]{8}-[\da-f]{4}-[\da-f]{4}-[\da-f]{4}-[\da-f]{12}$/i
const TIME = new RegExp(TIME_PATTERN)

function jsonCheck({
  maxDepth,
  allowsNul,
  allowsLoneSurrogates,
  unencoded
}: Omit<ColumnOf<'json'>, 'kind' | 'readAsText'>): Check {
  function textFault(text: string): ValidationIssue | undefined {
    if (!allowsNul && text.includes('\0')) return HAS_NUL
    if (!allowsLoneSurrogates && !text.isWellFormed()) return LONE_SURROGATE
    return undefined
  }

  function fault(value: unknown, depth: number): ValidationIssue | undefined {
    if (typeof value === 'string') return textFault(value)
    if (typeof value === 'number') {
      return Number.isFinite(value) ? undefined : badType('JSON', 'must hold only finite numbers')
    }
    if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return undefined
    if (depth >= maxDepth) return badFormat('depth', `must not be nested more than ${maxDepth} levels deep`)
    // An object's keys are text that is stored too.
    const items = Array.isArray(value) ? value : Object.entries(value).flat()
    for (const item of items) {
      const found = fault(item, depth + 1)
      if (found !== undefined) return found
    }
    return undefined
  }

  return (value) => {
    // `pg` would send a string as JSON text and an array as a PostgreSQL array.
    const isMisread = unencoded && (typeof value === 'string' || Array.isArray(value))
    if (isMisread) return wrongType('an object, a number or a boolean', 'object,number,boolean')
    return fault(value, 0) ?? value
  }
}

/** Sequelize copies values recursively, so even an untyped one needs a limit on its depth. */
function untypedCheck({ nulEndsSql }: ColumnOf<'any'>): Check {
  const limits = { maxDepth: MAX_JSON_DEPTH, allowsLoneSurrogates: true }
  const checkStored = jsonCheck({ ...limits, allowsNul: true })
  if (!nulEndsSql) return checkStored
  const checkSought = jsonCheck({ ...limits, allowsNul: false })
  return (value, source) => (source === 'text' ? checkSought : checkStored)(value, source)
}

/** The length of a nested array at each level, going by its first items. */
const dimensionsOf = (value: unknown, column: Column): string =>
  column.kind === 'array' && Array.isArray(value) ? `${value.length},${dimensionsOf(value[0], column.item)}` : ''

const isRectangular = (rows: readonly unknown[], column: Column): boolean =>
  rows.every((row) => (row as unknown[]).length > 0 && dimensionsOf(row, column) === dimensionsOf(rows[0], column))

function arrayCheck({ item, nullItems }: ColumnOf<'array'>): Check {
  const checkItem = columnCheck(item)
  const onNull = nullItems ? null : NOT_NULL
  return (value, source) => {
    const given = isText(source) && typeof value === 'string' ? [value] : value
    if (!Array.isArray(given)) return wrongType('an array', 'array')
    const items = checkItems(given, (entry) => (entry === null ? onNull : checkItem(entry, source)))
    if (items instanceof ValidationIssue || item.kind !== 'array') return items
    if (isRectangular(items, item)) return items
    return badFormat('matrix', 'must hold arrays of one length, none of them empty')
  }
}

function hstoreCheck(): Check {
  const checkText = textCheck({ allowsNul: false })
  return (value) => {
    if (!isObject(value)) return wrongType('an object of strings and nulls', 'object')
    for (const [key, entry] of Object.entries(value)) {
      const keyResult = checkText(key, 'exact')
      if (keyResult instanceof ValidationIssue) return keyResult
      const result = entry === null ? null : checkText(entry, 'exact')
      if (result instanceof ValidationIssue) return result.under(clip(key))
    }
    // Sequelize wants a plain object, which a parsed form is not.
    return { ...value }
  }
}

/** The largest value of a type that goes in whole steps. */
function lastStepOf(bound: Column): string | undefined {
  if (bound.kind === 'date') return '9999-12-31'
  return bound.kind === 'integer' || bound.kind === 'bigint' ? String(bound.max) : undefined
}

/** PostgreSQL stores a range of whole steps as `[lower, upper)`, which can take a bound one step past its type. */
function overflows(range: readonly unknown[], lastStep: string | undefined): boolean {
  if (range.length === 0 || lastStep === undefined) return false
  return [0, 1].some((index) => {
    const { value, inclusive } = boundAt(range, index)
    const isUpper = index === 1
    const isStepped = isUpper ? inclusive : !inclusive
    return isStepped && String(value) === lastStep
  })
}

const isBoundKey = (key: string): boolean => key === 'value' || key === 'inclusive'

function boundCheck(bound: Column): Check {
  const checkValue = columnCheck(bound)
  return (given, source) => {
    if (given === null) return null
    if (!isObject(given)) return checkValue(given, source)
    const isDescribed = given.value !== undefined && Object.keys(given).every(isBoundKey)
    if (!isDescribed) return wrongType('a value, null or { value, inclusive }', 'string,number,object,null')
    const value = given.value === null ? null : checkValue(given.value, source)
    if (value instanceof ValidationIssue) return value.under('value')
    if (given.inclusive === undefined) return { value }
    const inclusive = booleanCheck(given.inclusive, source)
    return inclusive instanceof ValidationIssue ? inclusive.under('inclusive') : { value, inclusive }
  }
}

function rangeCheck({ bound }: ColumnOf<'range'>): Check {
  const checkBound = boundCheck(bound)
  const keyword = rangeKeyword(bound)
  const lastStep = lastStepOf(bound)
  const compare = keyword === 'daterange' ? compareInstants : compareNumbers
  return (value, source) => {
    if (!Array.isArray(value)) return wrongType('an array of two bounds, or an empty one', 'array')
    const range = value.length === 2 ? checkItems(value, (given) => checkBound(given, source)) : value
    if (range instanceof ValidationIssue) return range
    const fault = rangeFault(range, compare)
    if (fault !== undefined) return new ValidationIssue(keyword, fault)
    if (!overflows(range, lastStep)) return range
    return new ValidationIssue(keyword, 'must end before the largest value of its type, or have null for no end')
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
  uuid: () => formatCheck('uuid', 'a UUID', (text) => UUID.test(text)),
  datetime: dateTimeCheck,
  date: dateCheck,
  time: () => formatCheck('time', 'a time in the form HH:MM or HH:MM:SS, with no zone', (text) => TIME.test(text)),
  blob: blobCheck,
  json: jsonCheck,
  array: arrayCheck,
  hstore: hstoreCheck,
  tsvector: () =>
    formatCheck(
      'tsvector',
      'a tsvector: words, bare or in single quotes, with optional :positions',
      postgres().isTsvector
    ),
  inet: () => formatCheck('inet', 'an IP address with an optional /prefix', postgres().isInet),
  cidr: () => formatCheck('cidr', 'a network address with no bits set past its /prefix', postgres().isCidr),
  macaddr: () => formatCheck('macaddr', 'a MAC address', postgres().isMacaddr),
  range: rangeCheck,
  geometry: (column) => geometry().geometryCheck(column),
  any: untypedCheck
}

export const columnCheck = (column: Column): Check => byKind(CHECKS, column)
