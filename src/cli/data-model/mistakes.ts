// A mistake in a data model, and the checks that both forms share.
import { clip, hint } from '../../errors.js'
import { type Dictionary, isObject } from '../../util.js'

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

export const LIMITS = { bytes: 1_000_000, models: 500, properties: 200, allProperties: 20_000, depth: 8, mistakes: 200 }

/** Ends the reading, as a YAML alias can repeat a part without end. */
export class TooMuch extends Error {
  constructor(readonly mistake: Mistake) {
    super(mistake.message)
  }
}

/** Notes a mistake and goes on, so that one run names them all. Gives undefined after one. */
export function attempt<T>(mistakes: Mistake[], read: () => T): T | undefined {
  if (mistakes.length >= LIMITS.mistakes) throw new TooMuch(new Mistake([], 'the rest was not read'))
  try {
    return read()
  } catch (error) {
    if (!(error instanceof Mistake)) throw error
    mistakes.push(error)
    return undefined
  }
}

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
