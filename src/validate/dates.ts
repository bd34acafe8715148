// Checks of dates and instants.
import { type Clock, DAY, instantAt, pairAt, PROCESS_CLOCK, utc, UTC, wallText } from '../clocks.js'
import type { ColumnOf } from '../model/column-kinds.js'
import { badFormat, type Check, type ValidationIssue } from './check.js'

const DATE = /^\d{4}-\d\d-\d\d$/
const DATE_TIME =
  /^\d{4}-\d\d-\d\d[Tt ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.(\d{1,3})\d*)?([Zz]|[+-](?:[01]\d|2[0-3]):[0-5]\d)?$/
const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]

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

const NOT_DATE = badFormat('date', 'must be a real date in the form YYYY-MM-DD')

export function dateCheck({ minYear = 1 }: ColumnOf<'date'>): Check {
  const tooEarly = badFormat('date', `must lie in the years ${minYear} to 9999`)
  return (value) => {
    if (typeof value !== 'string' || !isCalendarDate(value)) return NOT_DATE
    return yearOf(value) < minYear ? tooEarly : value
  }
}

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

const NOT_DATE_TIME = badFormat('date-time', 'must be a real date and time in RFC 3339 form, YYYY-MM-DDTHH:MM:SSZ')
const NO_ZONE = badFormat('date-time', 'must have a time zone: end it with Z or an offset such as +01:00')
const REPEATED = badFormat(
  'date-time',
  'must not lie in the hour that is repeated when clocks go back: the column has no time zone to tell the two apart'
)

type DateTime = ColumnOf<'datetime'>

/** Why the column would not give an instant back. */
function instantFault({
  minYear,
  clock = UTC,
  zoneless,
  limits
}: DateTime): (time: number) => ValidationIssue | undefined {
  const earliest = utc(minYear)
  const end = utc(10000)
  const isInYears = (time: number): boolean => time >= earliest && time < end
  const years = `must lie in the years ${minYear} to 9999`
  const mayRepeat = zoneless && clock !== UTC
  return (time) => {
    if (limits !== undefined) {
      const [first, last] = limits()
      if (time < first || time > last) {
        return badFormat('date-time', `must lie between ${new Date(first).toJSON()} and ${new Date(last).toJSON()}`)
      }
    }
    if (!isInYears(time)) return badFormat('date-time', years)
    const isNearEdge = time < earliest + DAY || time >= end - DAY
    if (!isNearEdge && !mayRepeat) return undefined
    const wall = time + clock(time)
    if (!isInYears(wall)) return badFormat('date-time', `${years} in the time zone that it is stored in`)
    return mayRepeat && instantAt(clock, wall) !== time ? REPEATED : undefined
  }
}

/** The `mariadb` driver tells a Date by its tag, and asks any other object for `toSqlString`. */
function dateWithOwnText(clock: Clock, time: number): Date {
  const date = new Date(time)
  if (clock(time) === PROCESS_CLOCK(time)) return date
  return Object.defineProperties(date, {
    // Writable, since lodash lifts the tag for a moment to see that this is a Date.
    [Symbol.toStringTag]: { value: 'SqlDate', writable: true },
    toSqlString: { value: () => wallText(clock, date.getTime()) }
  })
}

/** An instant in the form that reaches the column unchanged. */
function boundForm({ clock, boundAsText, boundByOwnText }: DateTime): (time: number) => Date | string {
  if (boundAsText) return (time) => (clock ? wallText(clock, time) : `${wallText(UTC, time)} +00:00`)
  if (boundByOwnText) return (time) => dateWithOwnText(clock!, time)
  return (time) => new Date(time)
}

export function dateTimeCheck(column: DateTime): Check {
  const faultOf = instantFault(column)
  const bind = boundForm(column)
  return (value) => {
    const parts = typeof value === 'string' ? DATE_TIME.exec(value) : null
    if (parts === null || !isRealDay(parts[0])) return NOT_DATE_TIME
    const { 0: text, 1: fraction, 2: zone } = parts
    if (zone === undefined) return NO_ZONE
    const time = timeOf(text, fraction, zone)
    return faultOf(time) ?? bind(time)
  }
}
