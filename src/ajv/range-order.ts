// The order of a range's bounds, for the `range` and `daterange` keywords and for RANGE columns.
import { asDecimal, compareDecimals } from '../decimal.js'
import { isObject } from '../util.js'

/** Compares two bounds; NaN where one cannot be read. */
export type Compare = (lower: unknown, upper: unknown) => number

export const compareNumbers: Compare = (lower, upper) => {
  const [a, b] = [asDecimal(lower), asDecimal(upper)]
  return a === undefined || b === undefined ? NaN : compareDecimals(a, b)
}

const INSTANT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:\.(\d+))?)?(Z|[+-]\d\d:\d\d)?)?$/i

/** Milliseconds, and the digits below them that a Date would lose. */
function asInstant(value: unknown): [number, string] {
  if (value instanceof Date) return [value.getTime(), '0']
  const parts = typeof value === 'string' ? INSTANT.exec(value) : null
  if (parts === null) return [NaN, '0']
  const [, day, time = '00:00', seconds = ':00', fraction = '', zone = 'Z'] = parts
  const milliseconds = fraction.slice(0, 3).padEnd(3, '0')
  return [Date.parse(`${day}T${time}${seconds}.${milliseconds}${zone.toUpperCase()}`), `0.${fraction.slice(3)}`]
}

export const compareInstants: Compare = (lower, upper) => {
  const [a, b] = [asInstant(lower), asInstant(upper)]
  return a[0] === b[0] ? compareNumbers(a[1], b[1]) : a[0] - b[0]
}

/** As in Sequelize, a bare lower bound is inclusive and a bare upper one is not. */
export function boundAt(range: readonly unknown[], index: number): { value: unknown; inclusive: boolean } {
  const bound = range[index]
  const isLower = index === 0
  const isDescribed = isObject(bound) && !(bound instanceof Date)
  if (!isDescribed) return { value: bound, inclusive: isLower }
  return { value: bound.value, inclusive: Boolean(bound.inclusive ?? isLower) }
}

/** What is wrong with a range, in words; undefined where nothing is. */
export function rangeFault(range: readonly unknown[], compare: Compare): string | undefined {
  if (range.length === 0) return undefined
  if (range.length !== 2) return 'must have two bounds, or none for an empty range'
  const [lower, upper] = [boundAt(range, 0), boundAt(range, 1)]
  if (lower.value === null || upper.value === null) return undefined
  const order = compare(lower.value, upper.value)
  if (Number.isNaN(order)) return `must have ${compare === compareNumbers ? 'numbers' : 'dates'} as its bounds`
  if (order < 0 || (order === 0 && lower.inclusive && upper.inclusive)) return undefined
  return order === 0
    ? 'must have its lower bound below its upper bound, or both bounds inclusive'
    : 'must have its lower bound below its upper bound'
}
