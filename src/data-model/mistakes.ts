// A mistake in a data model, and the checks that both forms share.
import { clip, hint } from '../errors.js'
import { type Dictionary, isObject } from '../util.js'

/** The keys that lead to a place in the file. */
export type Place = ReadonlyArray<string | number>

export class Mistake extends Error {
  constructor(
    readonly place: Place,
    message: string
  ) {
    super(message)
  }
}

export const LIMITS = { bytes: 1_000_000, models: 500, properties: 200, allProperties: 20_000, depth: 8 }

/** The file's own text, on one line. */
export const quoted = (text: unknown): string => clip(JSON.stringify(text) ?? String(text))

export const unknownWord = (place: Place, kind: string, word: string, known: Iterable<string>): Mistake =>
  new Mistake(place, `there is no ${kind} ${quoted(word)}. ${hint(word, known)}`)

export function objectAt(place: Place, value: unknown, expected: string): Dictionary {
  if (!isObject(value)) throw new Mistake(place, `expected ${expected}`)
  return value
}

export function textAt(place: Place, value: unknown): string {
  if (typeof value !== 'string' || value.trim() === '') throw new Mistake(place, 'expected text')
  return value
}

export const optionalText = (place: Place, value: unknown): string | undefined =>
  value == null || value === '' ? undefined : textAt(place, value)

export function flagAt(place: Place, value: unknown): boolean {
  if (value !== undefined && typeof value !== 'boolean') throw new Mistake(place, 'expected true or false')
  return value === true
}

export function assertAtMost(place: Place, count: number, limit: number, what: string): void {
  if (count > limit) throw new Mistake(place, `there may be at most ${limit} ${what}`)
}

/** Sequelize reads the others as paths, casts or quotes. */
const NAME = /^[\p{L}\p{M}\p{N}_][\p{L}\p{M}\p{N}_ -]*(?<! )$/u
/** PostgreSQL cuts a longer one short. */
const MAX_NAME_BYTES = 63
/** Every instance has these. */
const TAKEN =
  /^(__proto__|constructor|dataValues|isNewRecord|sequelize|uniqno|rawAttributes|_(options|changed|previousDataValues))$/

/** For the name of a table or a column. */
export function assertName(place: Place, name: string): void {
  if (!NAME.test(name)) throw new Mistake(place, `${quoted(name)} may hold only letters, digits, spaces, _ and -`)
  if (Buffer.byteLength(name) > MAX_NAME_BYTES)
    throw new Mistake(place, `a name may take at most ${MAX_NAME_BYTES} bytes`)
  if (TAKEN.test(name)) throw new Mistake(place, `Sequelize uses the name ${quoted(name)} itself. Choose another`)
}

/** Claims a name. Databases and file systems may not tell names apart by their case. */
export function assertNew(place: Place, name: string, taken: Set<string>): void {
  if (taken.has(name.toLowerCase())) throw new Mistake(place, `the name ${quoted(name)} is used twice`)
  taken.add(name.toLowerCase())
}
