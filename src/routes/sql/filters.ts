// One filter → its condition, by a table of the operators.
import type { Op, WhereOptions } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import type { Filter } from '../query/filter-types.js'
import type { Operator } from '../query/operators.js'
import type { Match } from './dialect.js'
import { needsEncoding, type Sql } from './sql.js'

/** A filter in SQL. `subject` is its column, or the value inside it. */
interface Operands {
  sql: Sql
  subject: string
  attribute: Attribute
  values: unknown[]
  /** The subject is no column that Sequelize could compare by its type. */
  isText: boolean
}

type Comparison = (operands: Operands) => WhereOptions

/** As text, which PostgreSQL reads as an array of whatever type the column has. */
function arrayOf(sql: Sql, item: unknown): string {
  const text = item instanceof Date ? item.toISOString() : String(item)
  return sql.text(`{"${text.replace(/["\\]/g, '\\$&')}"}`)
}

/** Sequelize writes the values where it can, as it knows each type's form. */
function compares(operator: keyof typeof Op & Operator, sign: string): Comparison {
  const takesList = operator === 'in' || operator === 'notIn'
  return ({ sql, subject, attribute, values, isText }) => {
    // Some parsers give an empty list. Sequelize writes nothing for `notIn`, which an OR would take for false.
    if (values.length === 0) return sql.literal(operator === 'in' ? '1 = 0' : '1 = 1')
    if (isText || values.some((value) => needsEncoding(sql.dialect, value))) {
      return sql.literal(`${subject} ${sign} (${values.map(sql.value).join(', ')})`)
    }
    const compared = values.map((value) => sql.dialect.compared?.(attribute.column, value) ?? value)
    if (operator === 'eq') return sql.equals(attribute, compared[0])
    return { [attribute.name]: { [sql.Op[operator]]: takesList ? compared : compared[0] } }
  }
}

function matches(match: Match): Comparison {
  return ({ sql, subject, attribute, values, isText }) => {
    const needsCast = sql.dialect.matchesOnlyText && !isText && attribute.column.kind !== 'text'
    const text = needsCast ? sql.asText(subject) : subject
    return sql.literal(sql.dialect.holdsText(sql.text, text, String(values[0]), match))
  }
}

const isNull: Comparison = ({ sql, subject, attribute: { column }, values: [wanted], isText }) => {
  const mayHoldJsonNull = !isText && column.kind === 'json' && column.encodesNull
  const nullable = mayHoldJsonNull ? `NULLIF(${sql.asText(subject)}, 'null')` : subject
  return sql.literal(`${nullable} ${wanted ? 'IS NULL' : 'IS NOT NULL'}`)
}

const COMPARISONS: Record<Operator, Comparison> = {
  eq: compares('eq', '='),
  ne: compares('ne', '<>'),
  gt: compares('gt', '>'),
  gte: compares('gte', '>='),
  lt: compares('lt', '<'),
  lte: compares('lte', '<='),
  in: compares('in', 'IN'),
  notIn: compares('notIn', 'NOT IN'),
  contains: matches({}),
  icontains: matches({ ignoreCase: true }),
  startsWith: matches({ atStart: true }),
  isNull,
  has: ({ sql, subject, values: [item] }) => sql.literal(`${subject} @> ${arrayOf(sql, item)}`)
}

/** For a number that an expression gives. */
export const expressionWhere = (sql: Sql, subject: string, { attribute, operator, values }: Filter): WhereOptions =>
  COMPARISONS[operator]({ sql, subject, attribute, values, isText: true })

const isAscii = (value: unknown): boolean => typeof value !== 'string' || /^\p{ASCII}*$/u.test(value)

/** `widens`: MariaDB has refused to compare a column with text that its character set cannot hold. */
export function filterWhere(sql: Sql, { attribute, keys, operator, values }: Filter, widens: boolean): WhereOptions {
  const column = sql.column(attribute)
  let text: string | undefined
  if (keys !== undefined) text = sql.dialect.textAtKeys(sql.text, column, attribute.column, keys)
  else if (widens && !values.every(isAscii)) text = `CONVERT(${column} USING utf8mb4)`
  return COMPARISONS[operator]({ sql, subject: text ?? column, attribute, values, isText: text !== undefined })
}
