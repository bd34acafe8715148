// Reads PostgreSQL's text for an instant as its driver does, in a fraction of the time.
import type { Sequelize } from 'sequelize'
import { pairAt, utc } from '../../clocks.js'
import type { ModelClass } from '../../model/description.js'
import { hasHooks } from '../../sequelize/hooks.js'
import { dialectNameOf } from '../../sequelize/private-parts.js'
import { sevenOf, sevenTypeOf } from '../../sequelize/version-7.js'
import { cached } from '../../util.js'

const USUAL_FORM = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d{1,6})?[+-]\d\d(?::\d\d)?$/
const AFTER_SECONDS = 'YYYY-MM-DD HH:MM:SS'.length

function millisecondsOf(text: string, zoneAt: number): number {
  let milliseconds = 0
  for (let at = AFTER_SECONDS + 1; at <= AFTER_SECONDS + 3; at++) {
    milliseconds = milliseconds * 10 + (at < zoneAt ? text.charCodeAt(at) - 48 : 0)
  }
  return milliseconds
}

/** Undefined for any other form, such as `infinity`, a year BC or a time with no zone. */
function parseInstant(text: string): Date | undefined {
  if (!USUAL_FORM.test(text)) return undefined

  const hasZoneMinutes = text[text.length - 3] === ':'
  const zoneAt = text.length - (hasZoneMinutes ? '+HH:MM' : '+HH').length
  const zoneSize = pairAt(text, zoneAt + 1) * 60 + (hasZoneMinutes ? pairAt(text, zoneAt + 4) : 0)
  const minute = pairAt(text, 14) + (text[zoneAt] === '-' ? zoneSize : -zoneSize)
  const year = pairAt(text, 0) * 100 + pairAt(text, 2)
  const time = utc(year, pairAt(text, 5), pairAt(text, 8), pairAt(text, 11), minute, pairAt(text, 17))
  return new Date(time + millisecondsOf(text, zoneAt))
}

const SAMPLE = '2001-07-03 04:05:06.789999+05:30'
const SAMPLE_TIME = parseInstant(SAMPLE)!.getTime()

/** Gives undefined for text that only the driver can read, as it alone knows the column's real type. */
export type InstantReader = (text: string) => unknown

/** An application may have a parser of its own. */
function isUsual(read: InstantReader): boolean {
  const parsed = read(SAMPLE)
  return parsed?.constructor === Date && (parsed as Date).getTime() === SAMPLE_TIME
}

const TIMESTAMPTZ = 1184

function driversReader({ connectionManager }: Sequelize): InstantReader {
  const parserOf = Reflect.get(connectionManager, 'getTypeParser') as (oid: number) => InstantReader
  return parserOf.call(connectionManager, TIMESTAMPTZ)
}

/** Under another DateStyle, `Date` would take the day for the month. */
const STARTS_WITH_YEAR = /^\d{4}/

/** Sequelize 7 leaves the text in a raw row. What its type cannot read stays text, so that no value is lost. */
function sevensReader(type: object): InstantReader {
  const parse = (Reflect.get(type, 'parseDatabaseValue') as InstantReader).bind(type)
  function byType(text: string): unknown {
    const parsed = parse(text)
    return parsed instanceof Date && Number.isNaN(parsed.getTime()) ? text : parsed
  }
  const byUsualType = (text: string): unknown => (STARTS_WITH_YEAR.test(text) ? byType(text) : text)
  return isUsual(parse) ? (text) => parseInstant(text) ?? byUsualType(text) : byType
}

const verdicts = new WeakMap<InstantReader, boolean>()
const sevensReaders = new WeakMap<object, InstantReader>()

/** What gives a raw row the value that an instance would have. Undefined where that is left to the driver. */
export function instantReaderOf(model: ModelClass, name: string): InstantReader | undefined {
  const sequelize = model.sequelize!
  if (dialectNameOf(sequelize) !== 'postgres') return undefined

  const seven = sevenTypeOf(model.getAttributes()[name].type)
  if (seven !== undefined) return cached(sevensReaders, seven, () => sevensReader(seven))
  // Such a hook may give each connection a parser of its own, which cannot be seen from here.
  if (sevenOf(sequelize) || hasHooks(model, ['afterConnect'])) return undefined

  const read = driversReader(sequelize)
  return cached(verdicts, read, () => isUsual(read)) ? parseInstant : undefined
}
