// Tells a record, whose keys the programmer wrote, from a map, whose keys may be users' data.
import { type Dictionary, isObject } from '../util.js'
import { MAX_DEPTH, MAX_NAMES } from './shape.js'

export const COMMON_NAMES = [
  'code count cursor data error errors fields filter from id include items limit message meta name next offset ok',
  'order page q results search sort status statusCode to total type value'
].flatMap((line) => line.split(' '))

export interface KeyRules {
  /** Names that are certain not to be data. */
  known: ReadonlySet<string>
  /** No other name is kept. */
  onlyKnown: boolean
  /** The properties that hold a map. */
  maps: readonly string[]
}

/** Words in camelCase, snake_case or kebab-case, with two digits at most. */
const NAME = /^[$_@]{0,2}[A-Za-z][A-Za-z_-]*\d{0,2}[A-Za-z_-]*$/
const MAX_NAME_LENGTH = 40
/** Hex, a run of letters too long for a word, or letter case that changes as no words' does. */
const TOKEN = /^[a-f\d]{8,}$|[a-z]{21}|[A-Z]{21}|(?:[A-Z][a-z]?[A-Z]+[a-z].*){2}/

const looksLikeName = (key: string): boolean => key.length <= MAX_NAME_LENGTH && NAME.test(key) && !TOKEN.test(key)

/** Adds the texts in `value` that could also stand as keys. They are held for one request only. */
export function addTexts(value: unknown, texts: Set<string>, depth = 0): void {
  if (typeof value === 'string' && value.length <= MAX_NAME_LENGTH) texts.add(value)
  const hasParts = typeof value === 'object' && value !== null && !ArrayBuffer.isView(value)
  if (!hasParts || depth > MAX_DEPTH) return
  for (const inner of Object.values(value)) addTexts(inner, texts, depth + 1)
}

/** The keys of an object, or of the first in a list. */
function layoutOf(value: unknown): string | undefined {
  const object = Array.isArray(value) ? value[0] : value
  return isObject(object) ? JSON.stringify(Object.keys(object).sort()) : undefined
}

function holdsLikeObjects(object: Dictionary): boolean {
  const layouts = Object.values(object).map(layoutOf)
  return layouts.length > 1 && layouts.every((layout) => layout !== undefined && layout === layouts[0])
}

/** `texts` are the values in the same request and its answer. */
export function isMap(object: Dictionary, { known, onlyKnown }: KeyRules, texts: ReadonlySet<string>): boolean {
  const unknown = Object.keys(object).filter((key) => !known.has(key))
  if (unknown.length === 0) return false
  if (onlyKnown || unknown.length > MAX_NAMES) return true
  return unknown.some((key) => !looksLikeName(key) || texts.has(key)) || holdsLikeObjects(object)
}
