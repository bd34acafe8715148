// The table of filter operators, and the check of the values that a path or a query string gives for an attribute.
import type { WhereOptions } from 'sequelize'
import { clip, Invalid } from '../errors.js'
import type { Attribute, Column, Kind } from '../model/description.js'
import { cached } from '../util.js'
import { type Check, Refusal } from '../validate/check.js'
import { columnCheck } from '../validate/columns.js'
import type { Resource } from './resources.js'

const MAX_LIST_VALUES = 1000
const MAX_SEARCH_LENGTH = 1000

export const invalid = (context: 'params' | 'querystring' | 'body', message: string): Error =>
  Object.assign(new Invalid(`${context}${message.startsWith('/') ? '' : ' '}${message}`), {
    validationContext: context
  })

export const badParameter = (name: string, message: string): Error =>
  invalid('querystring', `/${clip(name)} ${message}`)

const EQUALITY = ['eq', 'ne', 'in', 'notIn']
const ORDER = [...EQUALITY, 'gt', 'gte', 'lt', 'lte']
const OPERATORS: Partial<Record<Kind, string[]>> = {
  text: [...ORDER, 'contains', 'startsWith'],
  ...Object.fromEntries(
    ['integer', 'bigint', 'decimal', 'float', 'datetime', 'date', 'time'].map((kind) => [kind, ORDER])
  ),
  ...Object.fromEntries(['boolean', 'enum', 'uuid', 'inet', 'cidr', 'macaddr'].map((kind) => [kind, EQUALITY]))
}

export const operatorsOf = ({ column }: Attribute): string[] => [...(OPERATORS[column.kind] ?? []), 'isNull']
export const isSortable = ({ column }: Attribute): boolean => column.kind in OPERATORS

/** A value to compare with need not fit into the column, nor pass its validators. */
export function comparable(column: Column): Column {
  if (column.kind === 'text') return { kind: 'text', allowsNul: false }
  return column.kind === 'decimal' ? { kind: 'decimal', wholeDigits: 1000, unsigned: false } : column
}

const checks = new WeakMap<Column, Check>()

export function comparedValue(column: Column, text: unknown, refuse: (message: string) => Error): unknown {
  const value = cached(checks, column, () => columnCheck(comparable(column)))(text, 'text')
  if (value instanceof Refusal) throw refuse(value.message)
  return value
}

export function single(name: string, given: unknown): string {
  if (typeof given !== 'string') throw badParameter(name, 'must be given once, as text')
  return given
}

const BOOLEAN: Column = { kind: 'boolean' }
const SEARCH_TEXT: Column = { kind: 'text', allowsNul: false }

export const flagOf = (name: string, given: unknown): boolean =>
  comparedValue(BOOLEAN, single(name, given), (message) => badParameter(name, message)) as boolean

export function searchText(name: string, given: unknown): string {
  const text = comparedValue(SEARCH_TEXT, single(name, given), (message) => badParameter(name, message)) as string
  if (text.length > MAX_SEARCH_LENGTH) throw badParameter(name, `must have at most ${MAX_SEARCH_LENGTH} characters`)
  return text
}

/** A repeated parameter gives each value whole. A single one is split at commas, where `\,` is a comma and `\\` a backslash. */
function listOf(name: string, given: unknown): string[] {
  if (Array.isArray(given)) return given.map((value) => single(name, value))
  const values = ['']
  for (const [token] of single(name, given).matchAll(/\\[\\,]|[^]/g)) {
    if (token === ',') values.push('')
    else values[values.length - 1] += token.at(-1)
  }
  return values
}

export function filterOf(
  { sql }: Resource,
  attribute: Attribute,
  operator: string,
  name: string,
  given: unknown
): WhereOptions {
  const { Op } = sql
  const { column } = attribute
  const valueOf = (text: string): unknown => {
    const value = comparedValue(column, text, (message) => badParameter(name, message))
    // MariaDB compares a FLOAT with the double that it stands for.
    return sql.mysql && column.kind === 'float' && column.single ? Math.fround(value as number) : value
  }
  if (operator === 'isNull') return sql.literal(`${sql.column(attribute)} IS ${flagOf(name, given) ? '' : 'NOT '}NULL`)
  if (operator === 'contains' || operator === 'startsWith') {
    return sql.literal(sql.holdsText(attribute, searchText(name, given), { atStart: operator === 'startsWith' }))
  }
  if (operator !== 'in' && operator !== 'notIn') {
    return { [attribute.name]: { [Op[operator as 'eq']]: valueOf(single(name, given)) } }
  }
  const values = listOf(name, given)
  if (values.length > MAX_LIST_VALUES) throw badParameter(name, `must have at most ${MAX_LIST_VALUES} values`)
  return { [attribute.name]: { [Op[operator]]: values.map(valueOf) } }
}
