// PostgreSQL's text forms → the values that its driver gives when it knows the type. It does not know a type that
// was created after it connected, nor some built-in arrays. Text of any other form is left as it is.
import type { Column } from '../model/column-kinds.js'

const QUOTED = String.raw`"(?:[^"\\]|\\[^])*"`
const unquoted = (text: string): string => (text[0] === '"' ? text.slice(1, -1).replace(/\\([^])/g, '$1') : text)

const ARRAY_TOKENS = new RegExp(`[{}]|${QUOTED}|[^{},"]+`, 'g')
/** Printed before an array whose first index is not 1. */
const DIMENSIONS = /^(\[-?\d+:-?\d+\])+=/

export function parseArray(text: string, item: Column): unknown {
  const body = text.replace(DIMENSIONS, '')
  if (!body.startsWith('{') || !body.endsWith('}')) return text
  const outermost: unknown[] = []
  const open = [outermost]
  for (const [token] of body.matchAll(ARRAY_TOKENS)) {
    const current = open.at(-1)
    if (current === undefined) return text
    if (token === '{') {
      const inner: unknown[] = []
      current.push(inner)
      open.push(inner)
    } else if (token === '}') open.pop()
    else current.push(token === 'NULL' ? null : parseItem(unquoted(token), item))
  }
  const isOneArray = open.length === 1 && outermost.length === 1
  return isOneArray ? outermost[0] : text
}

const PAIR = `(${QUOTED})=>(${QUOTED}|NULL)(?:, |$)`
const PAIRS = new RegExp(PAIR, 'gy')

/** `pg-hstore` doubles apostrophes when it writes, and halves them when it reads. */
const hstoreText = (quoted: string): string => unquoted(quoted).replaceAll("''", "'")

export function parseHstore(text: string): unknown {
  const pairs = [...text.matchAll(PAIRS)]
  const matchedLength = pairs.reduce((length, [pair]) => length + pair.length, 0)
  if (matchedLength !== text.length) return text
  const entries = pairs.map(([, key, value]) => [hstoreText(key), value === 'NULL' ? null : hstoreText(value)])
  return Object.fromEntries(entries)
}

const RANGE = /^([[(])"?([^",]*)"?,"?([^",]*)"?([\])])$/

export function parseRange(text: string): unknown {
  if (text === 'empty') return []
  const parts = RANGE.exec(text)
  if (parts === null) return text
  const [, opening, lower, upper, closing] = parts
  return [
    { value: lower || null, inclusive: opening === '[' },
    { value: upper || null, inclusive: closing === ']' }
  ]
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return text
  }
}

/** The writers of the other kinds take text. */
function parseItem(text: string, column: Column): unknown {
  switch (column.kind) {
    case 'array':
      return parseItem(text, column.item)
    case 'boolean':
      return text[0] === 't'
    case 'blob':
      return Buffer.from(text.slice('\\x'.length), 'hex')
    case 'json':
      return parseJson(text)
    default:
      return text
  }
}
