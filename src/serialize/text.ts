// The pieces of JSON text that all writers are made of.
import { TooDeep } from '../errors.js'
import type { Row } from '../model/description.js'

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

export const writeString = (text: string): string => (NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`)

/** NaN and the infinities go out as strings. */
export const writeNumber = (number: number): string => (Number.isFinite(number) ? `${number}` : `"${number}"`)

const table = (length: number, entry: (index: number) => string): string[] =>
  Array.from({ length }, (_, index) => entry(index))
const digits = (number: number, count: number): string => String(Math.floor(number)).padStart(count, '0')
const MINUTES = table(1440, (minute) => `${digits(minute / 60, 2)}:${digits(minute % 60, 2)}:`)
const SECONDS = table(60, (second) => `${digits(second, 2)}.`)
const MILLISECONDS = table(1000, (ms) => `${digits(ms, 3)}Z"`)
const DAY = 86_400_000
const writtenDays = new Map<number, string>()

/** `toISOString` is the slowest step of a typical row, so each day is formatted once and the time is added to it. */
export function writeDate(date: Date): string {
  const time = date.getTime()
  if (Number.isNaN(time)) return 'null'
  const day = Math.floor(time / DAY)
  let prefix = writtenDays.get(day)
  if (prefix === undefined) {
    if (writtenDays.size >= 10_000) writtenDays.clear()
    writtenDays.set(day, (prefix = `"${date.toISOString().slice(0, -13)}`))
  }
  const ms = (time - day * DAY) | 0
  const seconds = (ms / 1000) | 0
  return prefix + (MINUTES[(seconds / 60) | 0] + SECONDS[seconds % 60]) + MILLISECONDS[ms % 1000]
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
