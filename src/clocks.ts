// Wall-clock times, which columns without a zone hold, and the instants that they stand for.

/** How many milliseconds a wall clock is ahead of UTC at an instant. */
export type Clock = (time: number) => number

export const DAY = 86_400_000

/** From 1 March of the year 0. */
const DAYS_BEFORE_1970 = 719_468

/** As Date.UTC, which is slower and would read the year 50 as 1950. */
export function utc(year: number, month = 1, day = 1, hour = 0, minute = 0, second = 0): number {
  // Counted from March, a year has its leap day last, and every five months have 153 days.
  const years = month > 2 ? year : year - 1
  const months = (month + 9) % 12
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400)
  const days = years * 365 + leapDays + Math.floor((months * 153 + 2) / 5) + day - 1 - DAYS_BEFORE_1970
  return days * DAY + ((hour * 60 + minute) * 60 + second) * 1000
}

export const UTC: Clock = () => 0

/** From the fields, as drivers take them: `getTimezoneOffset` drops the seconds of an old offset. */
export const PROCESS_CLOCK: Clock = (time) => {
  const date = new Date(time)
  const day = utc(date.getFullYear(), date.getMonth() + 1, date.getDate())
  const seconds = (date.getHours() * 60 + date.getMinutes()) * 60 + date.getSeconds()
  return day + seconds * 1000 + date.getMilliseconds() - time
}

const OFFSET = /^([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?$/

/** In milliseconds; undefined for the name of a zone whose offset may change. */
export function offsetOf(zone: string): number | undefined {
  if (/^(Z|(Etc\/)?(UTC|GMT))$/i.test(zone)) return 0
  const parts = OFFSET.exec(zone)
  if (parts === null) return undefined
  const [, sign, hours, minutes = 0, seconds = 0] = parts
  const size = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000
  return sign === '-' ? -size : size
}

export const fixedClock = (offset: number): Clock => (offset === 0 ? UTC : () => offset)

/** For a clock that is slow to ask. A day that starts and ends with one offset has it throughout. */
export function rememberingDays(clock: Clock): Clock {
  const offsets = new Map<number, number>()
  function atStartOf(day: number): number {
    if (offsets.size >= 10_000) offsets.clear()
    if (!offsets.has(day)) offsets.set(day, clock(day * DAY))
    return offsets.get(day)!
  }
  return (time) => {
    const day = Math.floor(time / DAY)
    const offset = atStartOf(day)
    return offset === atStartOf(day + 1) ? offset : clock(time)
  }
}

/** As Sequelize and the drivers read it: a repeated time is its first occurrence, and a skipped one moves forward. */
export function instantAt(clock: Clock, wall: number): number {
  const before = clock(wall - DAY)
  if (clock(wall - before) === before) return wall - before
  const after = clock(wall + DAY)
  return clock(wall - after) === after ? wall - after : wall - before
}

/** `YYYY-MM-DD HH:MM:SS.mmm` */
export const wallText = (clock: Clock, time: number): string =>
  new Date(time + clock(time)).toISOString().slice(0, -1).replace('T', ' ')

/** The number in two digits, read without making a string. */
export const pairAt = (text: string, at: number): number =>
  (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48

const SQL_TIME = /^\+?(\d{4,6})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(?:\.(\d{1,3})\d*)? ?(Z|[+-][\d:]+)?$/i

/** A date and time as databases print it: its wall time counted as if in UTC, and its offset if it has one. */
export function parseSqlTime(text: string): { wall: number; offset?: number } | undefined {
  const parts = SQL_TIME.exec(text)
  if (parts === null) return undefined
  const [year, month, day, hour, minute, second] = parts.slice(1, 7).map(Number)
  const { 7: fraction = '', 8: zone } = parts
  // MariaDB's zero date, like any month or day that no calendar has, is no time at all.
  const isOnCalendar = month >= 1 && month <= 12 && day >= 1 && day <= 31
  const wall = isOnCalendar ? utc(year, month, day, hour, minute, second) + Number(fraction.padEnd(3, '0')) : NaN
  return { wall, offset: zone === undefined ? undefined : (offsetOf(zone) ?? NaN) }
}
