// The pieces of SQL for the table of one model, in its dialect. Values reach them only through `text`.
import type { Op, Sequelize, Utils, WhereOptions } from 'sequelize'
import { UnsupportedSetup } from '../../errors.js'
import { isMysql } from '../../model/describe-columns.js'
import type { Attribute } from '../../model/description.js'
import { dialectNameOf, queryInterfaceOf } from '../../sequelize/model-facts.js'
import { generatorOf, operatorsOf } from '../../sequelize/private-parts.js'
import type { ModelClass } from '../../sequelize/types.js'
import { adapterOf } from '../../sequelize/versions.js'
import { cached } from '../../util.js'
import type { Resource } from '../resources/resource.js'

export interface Sql {
  /** `mysql` stands for MariaDB too. */
  dialect: 'postgres' | 'mysql' | 'sqlite'
  Op: typeof Op
  /** It must not have an OR outside brackets. */
  literal(sql: string): Utils.Literal
  and(...parts: Array<WhereOptions | undefined>): WhereOptions
  or(parts: WhereOptions[]): WhereOptions
  /** The table, under the alias that `column` uses. */
  table(): string
  column(attribute: Pick<Attribute, 'field'>): string
  asText(expression: string): string
  /** A value, escaped. */
  text(value: string): string
  /** A value as a column holds it, such as a key that was read from a row. */
  value(value: unknown): string
}

export function dialectOf(sequelize: Sequelize): Sql['dialect'] {
  const dialect = dialectNameOf(sequelize)
  if (isMysql(dialect)) return 'mysql'
  if (dialect === 'postgres' || dialect === 'sqlite') return dialect
  throw new UnsupportedSetup(`The REST routes run on PostgreSQL, MariaDB, MySQL and SQLite, not on ${dialect}.`)
}

/** A NUL would end SQLite's statement, and Sequelize takes one that holds those words for one that gives no rows. */
export const needsHex = (dialect: Sql['dialect'], value: unknown): boolean =>
  dialect === 'sqlite' && typeof value === 'string' && /\0|create temporary table/.test(value.toLowerCase())

const hexText = (value: string): string => `CAST(X'${Buffer.from(value).toString('hex')}' AS TEXT)`

/** Conditions that were made here, each with the parts that it stands for in an AND. */
const ownParts = new WeakMap<object, WhereOptions[]>()

function asOwn<Condition extends WhereOptions>(condition: Condition, parts: WhereOptions[] = [condition]): Condition {
  ownParts.set(condition, parts)
  return condition
}

function createSql(model: ModelClass): Sql {
  const sequelize = model.sequelize!
  const dialect = dialectOf(sequelize)
  const operators = operatorsOf(sequelize)
  const quote = (name: string): string => queryInterfaceOf(sequelize).quoteIdentifier(name)
  const alias = quote(model.name)
  const textType = dialect === 'mysql' ? 'CHAR' : 'TEXT'
  const text = (value: string): string => (needsHex(dialect, value) ? hexText(value) : sequelize.escape(value))

  /** Sequelize puts no brackets round a literal, whose OR would then escape the AND. It does round an inner AND. */
  function and(...given: Array<WhereOptions | undefined>): WhereOptions {
    const bracketed = (part: WhereOptions): WhereOptions[] => ownParts.get(part) ?? [{ [operators.and]: [part] }]
    // In an array inside an array, Sequelize would not turn attributes into columns.
    const conditions = (given as unknown[]).flat(Infinity).filter((part) => part != null) as WhereOptions[]
    const parts = conditions.flatMap(bracketed)
    return asOwn({ [operators.and]: [...parts] }, parts)
  }

  return {
    dialect,
    Op: operators,
    literal: (sql) => asOwn(sequelize.literal(sql)),
    and,
    or: (parts) => (parts.length === 1 ? parts[0] : asOwn({ [operators.or]: parts })),
    table: () => `${generatorOf(sequelize).quoteTable(adapterOf(model).qualifiedTable(model))} AS ${alias}`,
    column: ({ field }) => `${alias}.${quote(field)}`,
    asText: (expression) => `CAST(${expression} AS ${textType})`,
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
