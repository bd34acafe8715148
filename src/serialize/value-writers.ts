// One stored value → its JSON text, by column. Drivers, raw rows and unsaved instances hold the same value in
// different forms; each writer turns all of them into the one wire form, and sends anything else as it is.
import { instantAt, parseSqlTime } from '../clocks.js'
import { formatDecimal, parseDecimal, roundDecimal } from '../decimal.js'
import { byKind, type Column, type ColumnOf, type PerKind } from '../model/column-kinds.js'
import { isObject } from '../util.js'
import { writeBare } from './any.js'
import { parseArray, parseHstore, parseRange } from './postgres-parsers.js'
import { writeDate, writeList, writeNumber, type Writer, writeString } from './text.js'

const writeInfinity = (value: number): string => (value > 0 ? '"infinity"' : '"-infinity"')
const isInfinite = (value: unknown): value is number => value === Infinity || value === -Infinity

/** The form in raw SQLite rows, which Date reads twice as fast as `parseSqlTime`. */
const ZONED_DATE_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?) ?(Z|[+-]\d\d:\d\d)$/i

/** What `Date()` gives. */
const DATE_TEXT = /^\w{3} \w{3} \d\d \d{4} [\d:]{8} GMT[+-]\d{4}/

/** An instance that was not read back holds a default as it came: from `Date.now`, `Date` or `moment`. */
function timeOf(value: unknown): number | undefined {
  if (typeof value === 'string') return DATE_TEXT.test(value) ? Date.parse(value) : undefined
  const time: unknown = isObject(value) ? value.valueOf?.() : value
  return typeof time === 'number' ? time : undefined
}

function dateTimeWriter({ clock, readAsText }: ColumnOf<'datetime'>, other: Writer): Writer {
  return (value, depth) => {
    if (value instanceof Date) return writeDate(value)
    if (isInfinite(value)) return writeInfinity(value)
    const time = timeOf(value)
    if (time !== undefined) return writeDate(new Date(time))
    if (typeof value !== 'string') return other(value, depth)
    const parts = ZONED_DATE_TIME.exec(value)
    if (parts !== null) return writeDate(new Date(`${parts[1]}T${parts[2]}${parts[3]}`))
    const parsed = parseSqlTime(value)
    if (parsed === undefined) return other(value, depth)
    const { wall, offset } = parsed
    if (offset !== undefined) return writeDate(new Date(wall - offset))
    return readAsText ? writeDate(new Date(instantAt(clock!, wall))) : other(value, depth)
  }
}

function dayWriter({ clock }: ColumnOf<'date'>, other: Writer): Writer {
  const writeDay = (wall: number): string => writeDate(new Date(wall)).replace(/T.*/, '"')
  const writeDayAt = (time: number): string => writeDay(time + clock(time))
  return (value, depth) => {
    if (typeof value === 'string' && value.length === 'YYYY-MM-DD'.length) return writeString(value)
    if (isInfinite(value)) return writeInfinity(value)
    const time = timeOf(value)
    if (time !== undefined) return writeDayAt(time)
    const parsed = typeof value === 'string' ? parseSqlTime(value) : undefined
    if (parsed === undefined) return other(value, depth)
    return parsed.offset === undefined ? writeDay(parsed.wall) : writeDayAt(parsed.wall - parsed.offset)
  }
}

function arrayWriter(item: Column, other: Writer): Writer {
  const writeItem = valueWriter(item, other)
  return (given, depth) => {
    const value = typeof given === 'string' ? parseArray(given, item) : given
    return Array.isArray(value) ? writeList(value, writeItem, depth) : other(value, depth)
  }
}

function fractionPattern(scale: number | undefined): string {
  if (scale === undefined) return '(\\.\\d+)?'
  return scale > 0 ? `\\.\\d{${scale}}` : ''
}

function decimalWriter({ scale, exactDigits }: ColumnOf<'decimal'>, other: Writer): Writer {
  const wireForm = new RegExp(`^-?(0|[1-9]\\d*)${fractionPattern(scale)}$`)
  return (value, depth) => {
    if (typeof value === 'string' && wireForm.test(value)) return `"${value}"`
    const parsed = typeof value === 'string' || typeof value === 'number' ? parseDecimal(String(value)) : undefined
    if (parsed === undefined) return other(value, depth)
    const isRounded = scale !== undefined && exactDigits === undefined
    return `"${formatDecimal(isRounded ? roundDecimal(parsed, scale) : parsed, scale)}"`
  }
}

function rangeWriter(writeBound: Writer, other: Writer): Writer {
  return (held, depth) => {
    const value = typeof held === 'string' ? parseRange(held) : held
    if (!Array.isArray(value)) return other(value, depth)
    const bounds = value.map((given, index) => {
      const bound = isObject(given) && 'value' in given ? given : { value: given, inclusive: undefined }
      if (bound.value == null) return '{"value":null,"inclusive":false}'
      return `{"value":${writeBound(bound.value, depth)},"inclusive":${Boolean(bound.inclusive ?? index === 0)}}`
    })
    return `[${bounds.join(',')}]`
  }
}

/** Raw SQLite rows hold JSON as text, except for numbers. */
function writeJsonText(value: string): string {
  if (!/^(["[{]|true$|false$|null$)/.test(value)) return JSON.stringify(value)
  try {
    return JSON.stringify(JSON.parse(value))
  } catch {
    return JSON.stringify(value)
  }
}

/** Makes a column's writer from the one for values of any other form. */
type MakeWriter = (other: Writer) => Writer

const asText: MakeWriter = (other) => (value, depth) =>
  typeof value === 'string' ? writeString(value) : other(value, depth)

const asTextOrDigits: MakeWriter = (other) => (value, depth) => {
  if (typeof value === 'string') return writeString(value)
  return typeof value === 'number' ? `"${value}"` : other(value, depth)
}

const asNumber: MakeWriter = (other) => (value, depth) => {
  if (typeof value === 'number') return writeNumber(value)
  // Aggregates and SQL-typed columns come as strings or bigints.
  const isNumeral = typeof value === 'bigint' || (typeof value === 'string' && parseDecimal(value) !== undefined)
  return isNumeral && Math.abs(Number(value)) <= Number.MAX_SAFE_INTEGER ? `${Number(value)}` : other(value, depth)
}

const asBigint: MakeWriter = (other) => (value, depth) => {
  if (typeof value === 'string') return writeString(value)
  return Number.isInteger(value) ? `"${BigInt(value)}"` : other(value, depth)
}

const asBoolean: MakeWriter = (other) => (value, depth) => {
  // Text is from a default such as '0', in an instance that was not read back.
  if (value === true || value === 1 || value === '1' || value === 'true') return 'true'
  const isFalse = value === false || value === 0 || value === '0' || value === 'false'
  return isFalse ? 'false' : other(value, depth)
}

const asTime: MakeWriter = (other) => (value, depth) => {
  const lacksSeconds = typeof value === 'string' && /^\d\d:\d\d$/.test(value)
  return other(lacksSeconds ? `${value}:00` : value, depth)
}

const asBytes: MakeWriter = (other) => (value, depth) =>
  other(typeof value === 'string' || value instanceof Uint8Array ? Buffer.from(value as string) : value, depth)

const asHstore: MakeWriter = (other) => (value, depth) =>
  other(typeof value === 'string' ? parseHstore(value) : value, depth)

const asItIs: MakeWriter = (other) => other

const WRITERS: PerKind<MakeWriter> = {
  text: () => asTextOrDigits,
  enum: () => asText,
  uuid: () => asText,
  tsvector: () => asText,
  inet: () => asText,
  cidr: () => asText,
  macaddr: () => asText,
  integer: () => asNumber,
  float: () => asNumber,
  bigint: () => asBigint,
  decimal: (column) => (other) => decimalWriter(column, other),
  boolean: () => asBoolean,
  datetime: (column) => (other) => dateTimeWriter(column, other),
  date: (column) => (other) => dayWriter(column, other),
  time: () => asTime,
  blob: () => asBytes,
  json: () => asItIs,
  array:
    ({ item }) =>
    (other) =>
      arrayWriter(item, other),
  range:
    ({ bound }) =>
    (other) =>
      rangeWriter(valueWriter(bound, other), other),
  hstore: () => asHstore,
  geometry: () => asItIs,
  any: ({ item }) => (item === undefined ? asItIs : (other) => arrayWriter(item, other))
}

export const valueWriter = (column: Column, other: Writer): Writer => byKind(WRITERS, column)(other)

/** For a value in a plain object, which Sequelize may not have parsed. Undefined where that makes no difference. */
export function rawValueWriter(column: Column, other: Writer): Writer | undefined {
  if (column.kind !== 'json' || !column.readAsText) return undefined
  return (value, depth) => (typeof value === 'string' ? writeJsonText(value) : other(value, depth))
}

/** The form that nearly every value of a column has, and that its writer sends with no conversion. */
export type UsualForm = 'string' | 'number' | 'boolean' | 'date'

export const USUAL_FORMS: Partial<Record<Column['kind'], UsualForm>> = {
  text: 'string',
  enum: 'string',
  uuid: 'string',
  bigint: 'string',
  integer: 'number',
  float: 'number',
  boolean: 'boolean',
  datetime: 'date'
}

/** A value's wire form as plain JSON. */
export const wireValue = (column: Column, value: unknown): unknown =>
  JSON.parse(valueWriter(column, writeBare)(value, 0))
