// Reads PostgreSQL's text for an instant as its driver does, in a fraction of the time.
import { pairAt, utc } from '../../clocks.js'
import { dialectNameOf } from '../../sequelize/model-facts.js'
import type { ModelClass } from '../../sequelize/types.js'
import { adapterOf } from '../../sequelize/versions.js'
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

/** Under another DateStyle, `Date` would take the day for the month. */
const STARTS_WITH_YEAR = /^\d{4}/

/** For a Sequelize that leaves the text in a raw row. What `parse` cannot read stays text, so no value is lost. */
function readerOfAnyText(parse: InstantReader): InstantReader {
  function byType(text: string): unknown {
    const parsed = parse(text)
    return parsed instanceof Date && Number.isNaN(parsed.getTime()) ? text : parsed
  }
  const byUsualType = (text: string): unknown => (STARTS_WITH_YEAR.test(text) ? byType(text) : text)
  return isUsual(parse) ? (text) => parseInstant(text) ?? byUsualType(text) : byType
}

const verdicts = new WeakMap<InstantReader, boolean>()
const readers = new WeakMap<InstantReader, InstantReader>()

/** What gives a raw row the value that an instance would have. Undefined where that is left to the driver. */
export function instantReaderOf(model: ModelClass, name: string): InstantReader | undefined {
  const sequelize = model.sequelize!
  if (dialectNameOf(sequelize) !== 'postgres') return undefined

  const adapter = adapterOf(model)
  const parse = adapter.instantParser(model, name)
  if (parse === undefined) return undefined
  if (adapter.convertsDates) return cached(readers, parse, () => readerOfAnyText(parse))
  return cached(verdicts, parse, () => isUsual(parse)) ? parseInstant : undefined
}
