// Checks of dates and instants.
import type { ColumnOf } from '../model/description.js'
import { type Check, Refusal } from './check.js'

const DATE = /^\d{4}-\d\d-\d\d$/
const DATE_TIME =
  /^\d{4}-\d\d-\d\d[Tt ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.(\d{1,3})\d*)?([Zz]|[+-](?:[01]\d|2[0-3]):[0-5]\d)?$/
const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]

/** The number in two digits, read without making a string. */
const pairAt = (text: string, at: number): number => (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48
const yearOf = (text: string): number => pairAt(text, 0) * 100 + pairAt(text, 2)
const isLeapYear = (year: number): boolean => year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0)

/** For text that starts with YYYY-MM-DD. */
function isRealDay(text: string): boolean {
  const year = yearOf(text)
  const month = pairAt(text, 5)
  const day = pairAt(text, 8)
  const leapDay = month === 2 && isLeapYear(year) ? 1 : 0
  return year > 0 && day > 0 && day <= DAYS_IN_MONTH[month - 1] + leapDay
}

export const isCalendarDate = (text: string): boolean => DATE.test(text) && isRealDay(text)

/** The calendar repeats every 400 years. Shifting by that keeps Date.UTC from reading the year 50 as 1950. */
const FOUR_CENTURIES = 146_097 * 86_400_000
const utc = (year: number, month = 1, day = 1, hour = 0, minute = 0, second = 0): number =>
  Date.UTC(year + 400, month - 1, day, hour, minute, second) - FOUR_CENTURIES

/** For `Z` or ±HH:MM. */
function offsetMinutes(zone: string): number {
  if (zone.length === 1) return 0
  const minutes = pairAt(zone, 1) * 60 + pairAt(zone, 4)
  return zone[0] === '-' ? -minutes : minutes
}

/** Milliseconds since 1970, for the parts that DATE_TIME finds. */
function timeOf(text: string, fraction: string | undefined, zone: string): number {
  const month = pairAt(text, 5)
  const day = pairAt(text, 8)
  const hour = pairAt(text, 11)
  const minute = pairAt(text, 14) - offsetMinutes(zone)
  const second = pairAt(text, 17)
  const milliseconds = fraction === undefined ? 0 : Number(fraction.padEnd(3, '0'))
  return utc(yearOf(text), month, day, hour, minute, second) + milliseconds
}

const asSqlText = (date: Date): string => date.toISOString().replace('T', ' ').replace('Z', ' +00:00')

const NOT_DATE_TIME = new Refusal('format', 'must be a real date and time in RFC 3339 form, YYYY-MM-DDTHH:MM:SSZ')
const NO_ZONE = new Refusal('format', 'must have a time zone: end it with Z or an offset such as +01:00')

export function dateTimeCheck({ minYear, boundAsText }: ColumnOf<'datetime'>): Check {
  const earliest = utc(minYear)
  const end = utc(10000)
  return (value) => {
    const parts = typeof value === 'string' ? DATE_TIME.exec(value) : null
    if (parts === null || !isRealDay(parts[0])) return NOT_DATE_TIME
    const { 0: text, 1: fraction, 2: zone } = parts
    if (zone === undefined) return NO_ZONE
    const time = timeOf(text, fraction, zone)
    if (time < earliest || time >= end) return new Refusal('format', `must lie in the years ${minYear} to 9999`)
    const date = new Date(time)
    return boundAsText ? asSqlText(date) : date
  }
}
