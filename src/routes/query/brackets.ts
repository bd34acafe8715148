// HTTP clients write `stars[gte]` and `id.in[]`, and some parsers make objects of those. Here all become dotted names.
import { cached, type Dictionary, isObject } from '../../util.js'

/** By name: text, or a list of texts that are each taken whole. */
export type Parameters = Map<string, unknown>

const BRACKETED = /^([^[\]]+)((?:\[[^[\]]*\])+)$/
const TAKES_LIST = /(^|\.)(in|notIn|fields|embed|sort)$/

type Entry = [segments: string[], value: unknown]

function segmentsOf(name: string): string[] {
  const parts = BRACKETED.exec(name)
  return parts === null ? [name] : [parts[1], ...parts[2].slice(1, -1).split('][')]
}

function leavesOf([segments, value]: Entry): Entry[] {
  const holdsMore = isObject(value) || (Array.isArray(value) && value.some(isObject))
  const inner = holdsMore ? Object.entries(value) : []
  if (inner.length === 0) return [[segments, value]]
  return inner.flatMap(([key, held]) => leavesOf([[...segments, ...segmentsOf(key)], held]))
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
