// The SQL that Sequelize's options cannot say, for each dialect. Values reach it only through `text`.
import type { Op as Operators, QueryTypes, Sequelize, Utils, WhereOptions } from 'sequelize'
import { UnsupportedSetup } from '../errors.js'
import { isMysql } from '../model/columns.js'
import type { Attribute, ModelClass } from '../model/description.js'

export interface Sql {
  Op: typeof Operators
  mysql: boolean
  sqlite: boolean
  /** Where NULL goes in ascending order. The database's own order is kept, so that its indexes serve. */
  nullsLast: boolean
  literal(sql: string): Utils.Literal
  and(...parts: Array<WhereOptions | undefined>): WhereOptions
  column(attribute: Attribute): string
  /** What a row is sorted by. */
  sortKey(attribute: Attribute): string
  /** The sort key as the database prints it, with the digits that a Date or a number would lose. */
  sortKeyText(attribute: Attribute): string
  /** The way back from `sortKeyText`. */
  sortKeyValue(attribute: Attribute, text: string): string
  /** An entry for a query's `attributes`. */
  selected(attribute: Attribute): string | [Utils.Literal, string]
  among(attribute: Attribute, values: readonly unknown[]): WhereOptions
  /** The conditions that some row of the table meets, learnt in one query. */
  metBySomeRow(conditions: string[]): Promise<string[]>
  holdsText(attribute: Attribute, text: string, how: { atStart?: boolean; ignoreCase?: boolean }): string
}

const NUMERAL = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i
/** MariaDB sorts by the start of a long text only, so comparisons must use the same part. */
const SORTED_CHARACTERS = 255

const likeText = (text: string): string => text.replace(/[!%_]/g, '!$&')

/** SQLite's LIKE ignores the case of ASCII letters only, and always does. GLOB can be exact either way. */
const globText = (text: string, ignoreCase: boolean): string =>
  [...text]
    .map((character) => {
      const forms = new Set(
        ignoreCase
          ? [character, character.toLowerCase(), character.toUpperCase()].filter((form) => [...form].length === 1)
          : [character]
      )
      return forms.size > 1 || '*?['.includes(character) ? `[${[...forms].join('')}]` : character
    })
    .join('')

export function sqlFor(model: ModelClass): Sql {
  const sequelize = model.sequelize!
  const dialect = sequelize.getDialect()
  const mysql = isMysql(dialect)
  const sqlite = dialect === 'sqlite'
  if (!mysql && !sqlite && dialect !== 'postgres') {
    throw new UnsupportedSetup(`The REST routes run on PostgreSQL, MariaDB, MySQL and SQLite, not on ${dialect}.`)
  }
  const Op: typeof Operators = (sequelize.constructor as typeof Sequelize & { Op: typeof Operators }).Op
  const quote = (name: string): string => sequelize.getQueryInterface().quoteIdentifier(name)
  const literal = (sql: string): Utils.Literal => sequelize.literal(sql)
  const column = ({ field }: Attribute): string => `${quote(model.name)}.${quote(field)}`
  const asText = (expression: string): string => `CAST(${expression} AS ${mysql ? 'CHAR' : 'TEXT'})`
  /** A NUL would end SQLite's statement. */
  const text = (value: string): string =>
    sqlite && value.includes('\0') ? `CAST(X'${Buffer.from(value).toString('hex')}' AS TEXT)` : sequelize.escape(value)

  function sortKey(attribute: Attribute): string {
    const type = attribute.column
    // MariaDB sorts an ENUM by position, but compares it with text as text.
    if (mysql && type.kind === 'enum') return `(${column(attribute)} + 0)`
    if (mysql && type.kind === 'text' && !attribute.primaryKey && (type.maxLength ?? Infinity) > SORTED_CHARACTERS) {
      return `LEFT(${column(attribute)}, ${SORTED_CHARACTERS})`
    }
    return column(attribute)
  }

  return {
    Op,
    mysql,
    sqlite,
    literal,
    column,
    sortKey,
    nullsLast: dialect === 'postgres',

    and: (...parts) => ({ [Op.and]: parts.filter((part) => part !== undefined) }),

    sortKeyText(attribute) {
      const key = sortKey(attribute)
      if (sqlite) return `CASE typeof(${key}) WHEN 'real' THEN quote(${key}) ELSE ${asText(key)} END`
      return asText(mysql && attribute.column.kind === 'float' ? `${key} + 0e0` : key)
    },

    sortKeyValue: ({ column: { kind } }, value) =>
      mysql && ['integer', 'bigint', 'decimal', 'float', 'boolean', 'enum'].includes(kind) && NUMERAL.test(value)
        ? value
        : text(value),

    // SQLite's driver would round a large integer.
    selected: (attribute) =>
      sqlite && attribute.column.kind === 'bigint' && !attribute.virtual
        ? [literal(asText(column(attribute))), attribute.name]
        : attribute.name,

    among(attribute, values) {
      if (sqlite && values.some((value) => typeof value === 'string' && value.includes('\0'))) {
        return literal(`${column(attribute)} IN (${values.map((value) => text(String(value))).join(', ')})`)
      }
      return { [attribute.name]: values.length === 1 ? { [Op.eq]: values[0] } : { [Op.in]: values } }
    },

    async metBySomeRow(conditions) {
      const table = (sequelize.getQueryInterface().queryGenerator as { quoteTable(name: unknown): string }).quoteTable(
        model.getTableName()
      )
      const probes = conditions.map(
        (condition, index) =>
          `EXISTS (SELECT 1 FROM ${table} AS ${quote(model.name)} WHERE ${condition}) AS met${index}`
      )
      // With no table named, Sequelize spares SQLite a look-up of column types.
      const options = { type: 'SELECT' as QueryTypes.SELECT, tableNames: [] }
      const [row] = await sequelize.query<Record<string, unknown>>(`SELECT ${probes.join(', ')}`, options)
      return conditions.filter((_, index) => row[`met${index}`])
    },

    holdsText(attribute, value, { atStart = false, ignoreCase = false }) {
      if (sqlite) return `${column(attribute)} GLOB ${text(`${atStart ? '' : '*'}${globText(value, ignoreCase)}*`)}`
      const pattern = text(`${atStart ? '' : '%'}${likeText(value)}%`)
      if (mysql) {
        return ignoreCase
          ? `LOWER(${column(attribute)}) LIKE LOWER(${pattern}) ESCAPE '!'`
          : `${column(attribute)} LIKE ${pattern} ESCAPE '!'`
      }
      return `${attribute.column.kind === 'text' ? column(attribute) : asText(column(attribute))} ${ignoreCase ? 'ILIKE' : 'LIKE'} ${pattern} ESCAPE '!'`
    }
  }
}
