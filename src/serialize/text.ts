// The pieces of JSON text that all writers are made of.
import { DAY } from '../clocks.js'
import { TooDeep } from '../errors.js'
import type { Row } from '../sequelize/types.js'

/** Never called with undefined. */
export type Writer = (value: Row, depth: number) => string

/** A row of the REST routes carries the way to write it, so that a hook may put it anywhere in the payload. */
export const WRITTEN_BY = Symbol('written by')

const MAX_DEPTH = 300

export function deeper(depth: number): number {
  if (depth >= MAX_DEPTH) throw new TooDeep(MAX_DEPTH)
  return depth + 1
}

// eslint-disable-next-line no-control-regex
const NEEDS_ESCAPE = /["\\\u0000-\u001f\ud800-\udfff]/

export const needsEscape = (text: string): boolean => NEEDS_ESCAPE.test(text)

export const writeString = (text: string): string => (needsEscape(text) ? JSON.stringify(text) : `"${text}"`)

/** NaN and the infinities go out as strings. */
export const writeNumber = (number: number): string => (Number.isFinite(number) ? `${number}` : `"${number}"`)

const writtenDays = new Map<number, string>()

/** `toISOString` is the slowest step of a typical row, so each day is formatted once and the time is added to it. */
function dayText(day: number): string {
  let text = writtenDays.get(day)
  if (text === undefined) {
    if (writtenDays.size >= 10_000) writtenDays.clear()
    text = `"${new Date(day * DAY).toISOString().slice(0, -'HH:MM:SS.sssZ'.length)}`
    writtenDays.set(day, text)
  }
  return text
}

const [ZERO, COLON, DOT, Z] = [...'0:.Z'].map((character) => character.charCodeAt(0))
const tens = (number: number): number => ZERO + (((number / 10) | 0) % 10)
const ones = (number: number): number => ZERO + (number % 10)

/** Made from character codes, which gives one piece of text in one step. */
function timeText(sinceMidnight: number): string {
  const hour = (sinceMidnight / 3_600_000) | 0
  const minute = ((sinceMidnight / 60_000) | 0) % 60
  const second = ((sinceMidnight / 1000) | 0) % 60
  const ms = sinceMidnight % 1000
  // prettier-ignore
  return String.fromCharCode(
    tens(hour), ones(hour), COLON, tens(minute), ones(minute), COLON, tens(second), ones(second),
    DOT, ZERO + ((ms / 100) | 0), tens(ms), ones(ms), Z
  )
}

/** The text of a valid date's `getTime()`, up to the closing quote. */
export function openDate(time: number): string {
  const day = Math.floor(time / DAY) | 0
  return dayText(day) + timeText((time - day * DAY) | 0)
}

export function writeDate(date: Date): string {
  const time = date.getTime()
  return Number.isNaN(time) ? 'null' : `${openDate(time)}"`
}

export function writeList(items: readonly unknown[], write: Writer, depth: number): string {
  let json = '['
  for (let index = 0; index < items.length; index++) {
    const item = items[index]
    if (index > 0) json += ','
    json += item == null ? 'null' : write(item, depth)
  }
  return `${json}]`
}

/** Adds members, each written as `,"name":value`, to the text of an object. */
export function withMembers(json: string, members: string): string {
  if (members === '') return json
  return json === '{}' ? `{${members.slice(1)}}` : `${json.slice(0, -1)}${members}}`
}
