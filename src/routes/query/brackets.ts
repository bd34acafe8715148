// HTTP clients write `stars[gte]` and `id.in[]`, and some parsers make objects of those. Here all become dotted names.
import { cached, type Dictionary, isObject } from '../../util.js'
import { badParameter } from './refusals.js'

/** By name: text, or a list of texts that are each taken whole. */
export type Parameters = Map<string, unknown>

const BRACKETED = /^([^[\]]+)((?:\[[^[\]]*\])+)$/
/** `qs` leaves what lies past its depth as one key, such as `[name][eq]`. */
const ONLY_BRACKETS = /^(\[[^[\]]*\])+$/
const TAKES_GROUPS = /(^|\.)or$/
const TAKES_LIST = /(^|\.)(in|notIn|fields|embed|sort)$/

type Entry = [segments: string[], value: unknown]

const insideBrackets = (brackets: string): string[] => brackets.slice(1, -1).split('][')

function segmentsOf(name: string): string[] {
  const parts = BRACKETED.exec(name)
  return parts === null ? [name] : [parts[1], ...insideBrackets(parts[2])]
}

const innerSegmentsOf = (key: string): string[] => (ONLY_BRACKETS.test(key) ? insideBrackets(key) : segmentsOf(key))

function leavesOf([segments, value]: Entry): Entry[] {
  const listsObjects = Array.isArray(value) && value.some(isObject)
  // `qs` closes the gaps in a list, so that `sizes[1][ne]` arrives as `sizes[0][ne]`. Only for groups is that the same.
  if (listsObjects && !TAKES_GROUPS.test(segments.at(-1)!)) {
    throw badParameter(segments.join('.'), 'was parsed into a list, which loses its positions. Write it with dots')
  }
  const holdsMore = isObject(value) || listsObjects
  const inner = holdsMore ? Object.entries(value) : []
  if (inner.length === 0) return [[segments, value]]
  return inner.flatMap(([key, held]) => leavesOf([[...segments, ...innerSegmentsOf(key)], held]))
}

/** As in `id.in[]` and `id.in[0]`. */
function isListItem(segments: string[]): boolean {
  return segments.length > 1 && /^\d*$/.test(segments.at(-1)!) && TAKES_LIST.test(segments.at(-2)!)
}

/** `isOwnName` is asked of a name with brackets, which an attribute's may have. */
export function parametersOf(query: Dictionary, isOwnName: (name: string) => boolean): Parameters {
  const entries = Object.entries(query)
  const isFlat = entries.every(([name, value]) => typeof value === 'string' && !name.includes('['))
  if (isFlat) return new Map(entries)

  const leaves = entries.flatMap(([name, value]) => leavesOf([isOwnName(name) ? [name] : segmentsOf(name), value]))
  const given = new Map<string, unknown[]>()
  for (const [segments, value] of leaves) {
    const isItem = isListItem(segments)
    const name = (isItem ? segments.slice(0, -1) : segments).join('.')
    cached(given, name, (): unknown[] => []).push(isItem ? [value].flat() : value)
  }
  return new Map([...given].map(([name, values]) => [name, values.length === 1 ? values[0] : values.flat()]))
}
