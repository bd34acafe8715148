// The text of one parameter → a checked value.
import type { Column } from '../../model/column-kinds.js'
import { cached } from '../../util.js'
import { type Check, ValidationIssue } from '../../validate/check.js'
import { columnCheck } from '../../validate/column-checks.js'
import { badParameter } from './refusals.js'

const MAX_LIST_VALUES = 1000
const MAX_SEARCH_LENGTH = 1000

const BOOLEAN: Column = { kind: 'boolean' }
export const ANY_TEXT: Column = { kind: 'text', allowsNul: false }
const ANY_DECIMAL: Column = { kind: 'decimal', wholeDigits: 1000, unsigned: false }

/** A value to compare with need not fit into the column, nor pass its validators. */
export function comparable(column: Column): Column {
  if (column.kind === 'text') return ANY_TEXT
  // In a condition, Sequelize would write a Date by its own clock, which need not be the column's.
  if (column.kind === 'datetime' && column.takesText) return { ...column, boundAsText: true, limits: undefined }
  return column.kind === 'decimal' ? ANY_DECIMAL : column
}

/** The lowest first octet of each class, and the bits of its prefix. */
const NETWORK_CLASSES = [
  [240, 32],
  [224, 8],
  [192, 24],
  [128, 16],
  [0, 8]
]

/** PostgreSQL stores `10` as `10.0.0.0/8`, by the old classes of networks, but cannot compare a column with `10`. */
function fullCidr(text: string): string {
  const [address, prefix] = text.split('/')
  if (address.includes(':')) return `${address}/${prefix ?? 128}`
  const octets = address.split('.').map(Number)
  const [, classBits] = NETWORK_CLASSES.find(([first]) => octets[0] >= first)!
  const isAllMulticast = octets.length === 1 && octets[0] === 224
  const impliedBits = isAllMulticast ? 4 : Math.max(classBits, octets.length * 8)
  return `${[...octets, 0, 0, 0].slice(0, 4).join('.')}/${prefix ?? impliedBits}`
}

const checks = new WeakMap<Column, Check>()

export const comparedOrIssue = (column: Column, text: unknown): unknown =>
  cached(checks, column, () => columnCheck(comparable(column)))(text, 'text')

export function comparedValue(column: Column, text: unknown, refuse: (message: string) => Error): unknown {
  const value = comparedOrIssue(column, text)
  if (value instanceof ValidationIssue) throw refuse(value.message)
  return column.kind === 'cidr' ? fullCidr(value as string) : value
}

export function single(name: string, given: unknown): string {
  if (typeof given !== 'string') throw badParameter(name, 'must be given once, as text')
  return given
}

export const valueOf = (name: string, given: unknown, column: Column): unknown =>
  comparedValue(column, single(name, given), (message) => badParameter(name, message))

export const flagOf = (name: string, given: unknown): boolean => valueOf(name, given, BOOLEAN) as boolean

export function searchText(name: string, given: unknown): string {
  const text = valueOf(name, given, ANY_TEXT) as string
  if (text.length > MAX_SEARCH_LENGTH) throw badParameter(name, `must have at most ${MAX_SEARCH_LENGTH} characters`)
  return text
}

export function wholeNumber(name: string, given: unknown, min: number, max: number): number {
  const text = single(name, given)
  const number = Number(text)
  const isValid = /^\d{1,16}$/.test(text) && number >= min && number <= max
  if (!isValid) throw badParameter(name, `must be a whole number from ${min} to ${max}`)
  return number
}

/** Names separated by commas, in a parameter that may be repeated or absent. */
export function namesIn(name: string, given: unknown): string[] {
  if (given === undefined) return []
  return [given].flat().flatMap((value) => single(name, value).split(','))
}

/** `\,` is a comma and `\\` a backslash. */
function splitAtCommas(text: string): string[] {
  const parts = ['']
  for (const [token] of text.matchAll(/\\[\\,]|[^]/g)) {
    if (token === ',') parts.push('')
    else parts[parts.length - 1] += token.at(-1)
  }
  return parts
}

/** A repeated parameter gives each value whole. A single one is split at commas. */
export function listOf(name: string, given: unknown): string[] {
  const texts = Array.isArray(given) ? given.map((value) => single(name, value)) : splitAtCommas(single(name, given))
  if (texts.length > MAX_LIST_VALUES) throw badParameter(name, `must have at most ${MAX_LIST_VALUES} values`)
  return texts
}
