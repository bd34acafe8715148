// The pieces of SQL for the table of one model, in its dialect. Values reach them only through `text`.
import type { Op, Sequelize, Utils, WhereOptions } from 'sequelize'
import { UnsupportedSetup } from '../../errors.js'
import type { Attribute } from '../../model/description.js'
import { dialectNameOf, queryInterfaceOf } from '../../sequelize/model-facts.js'
import { generatorOf, operatorsOf } from '../../sequelize/private-parts.js'
import type { ModelClass } from '../../sequelize/types.js'
import { adapterOf } from '../../sequelize/versions.js'
import { cached } from '../../util.js'
import type { Resource } from '../resources/resource.js'
import type { Dialect } from './dialect.js'
import { mysql } from './mysql.js'
import { postgres } from './postgres.js'
import { sqlite } from './sqlite.js'

export interface Sql {
  dialect: Dialect
  Op: typeof Op
  /** It must not have an OR outside brackets. */
  literal(sql: string): Utils.Literal
  and(...parts: Array<WhereOptions | undefined>): WhereOptions
  or(parts: WhereOptions[]): WhereOptions
  equals(attribute: Attribute, value: unknown): WhereOptions
  /** The text of a condition, or of a literal. Empty for no condition. */
  condition(where: WhereOptions): string
  /** The table, under the alias that `column` uses. */
  table(): string
  quote(name: string): string
  column(attribute: Pick<Attribute, 'field'>): string
  asText(expression: string): string
  /** A value, escaped. */
  text(value: string): string
  /** A value as a column holds it, such as a key that was read from a row. */
  value(value: unknown): string
}

const DIALECTS: Record<string, Dialect> = { postgres, mysql, mariadb: mysql, sqlite }

export function dialectOf(sequelize: Sequelize): Dialect {
  const name = dialectNameOf(sequelize)
  if (Object.hasOwn(DIALECTS, name)) return DIALECTS[name]
  throw new UnsupportedSetup(`The REST routes run on PostgreSQL, MariaDB, MySQL and SQLite, not on ${name}.`)
}

/** Whether Sequelize would get this value wrong in the text of a statement. */
export const needsEncoding = (dialect: Dialect, value: unknown): boolean =>
  typeof value === 'string' && dialect.encodedText?.(value) !== undefined

/** Conditions that were made here, each with the parts that it stands for in an AND. */
const ownParts = new WeakMap<object, WhereOptions[]>()

function asOwn<Condition extends WhereOptions>(condition: Condition, parts: WhereOptions[] = [condition]): Condition {
  ownParts.set(condition, parts)
  return condition
}

/** The SQL of those conditions for which it is known without Sequelize's generator. */
const knownTexts = new WeakMap<object, string>()

function createSql(model: ModelClass): Sql {
  const sequelize = model.sequelize!
  const dialect = dialectOf(sequelize)
  const operators = operatorsOf(sequelize)
  const quoted = new Map<string, string>()
  const quote = (name: string): string => cached(quoted, name, () => queryInterfaceOf(sequelize).quoteIdentifier(name))
  const alias = quote(model.name)
  const text = (value: string): string => dialect.encodedText?.(value) ?? sequelize.escape(value)

  /** Sequelize puts no brackets round a literal, whose OR would then escape the AND. It does round an inner AND. */
  function and(...given: Array<WhereOptions | undefined>): WhereOptions {
    const parts: WhereOptions[] = []
    for (const part of given) {
      // In an array inside an array, Sequelize would not turn attributes into columns.
      const condition = Array.isArray(part) ? and(...part) : part
      if (condition != null) parts.push(...(ownParts.get(condition) ?? [{ [operators.and]: [condition] }]))
    }
    return asOwn({ [operators.and]: [...parts] }, parts)
  }

  function literal(sql: string): Utils.Literal {
    const made = asOwn(sequelize.literal(sql))
    knownTexts.set(made, sql)
    return made
  }

  const column: Sql['column'] = ({ field }) => `${alias}.${quote(field)}`

  function equals(attribute: Attribute, value: unknown): WhereOptions {
    const where = { [attribute.name]: { [operators.eq]: value } }
    if (attribute.column.kind !== 'integer' || !Number.isSafeInteger(value)) return where
    knownTexts.set(where, `${column(attribute)} = ${value}`)
    return asOwn(where)
  }

  /** Sequelize 7 puts no brackets round a lone OR, which would then escape the AND. */
  function partText(part: WhereOptions): string {
    const text = adapterOf(model).conditionText(model, { [operators.and]: [part] })
    return text === '' ? text : `(${text})`
  }

  function condition(where: WhereOptions): string {
    const texts = (ownParts.get(where) ?? [where]).map((part) => knownTexts.get(part) ?? partText(part))
    return texts.filter((part) => part !== '').join(' AND ')
  }

  return {
    dialect,
    Op: operators,
    literal,
    equals,
    condition,
    and,
    or: (parts) => (parts.length === 1 ? parts[0] : asOwn({ [operators.or]: parts })),
    table: () => `${generatorOf(sequelize).quoteTable(adapterOf(model).qualifiedTable(model))} AS ${alias}`,
    quote,
    column,
    asText: (expression) => `CAST(${expression} AS ${dialect.textType})`,
    text,
    value: (value) => (typeof value === 'string' ? text(value) : sequelize.escape(value as number))
  }
}

const made = new WeakMap<ModelClass, Sql>()

export const sqlFor = (model: ModelClass): Sql => cached(made, model, () => createSql(model))
export const sqlOf = ({ entity }: Resource): Sql => sqlFor(entity.model)

/** The condition that these columns are among the rows of a query. MariaDB takes a LIMIT only in a derived table. */
export function amongRowsOf(columns: string[], query: string, { hasLimit = false } = {}): string {
  const rows = hasLimit ? `SELECT * FROM (${query}) AS picked` : query
  return `(${columns.join(', ')}) IN (${rows})`
}
