// The pieces of SQL for the table of one resource, in its dialect. Values reach them only through `text`.
import type { Op, Sequelize, Utils, WhereOptions } from 'sequelize'
import { UnsupportedSetup } from '../../errors.js'
import { isMysql } from '../../model/columns.js'
import type { Attribute, ModelClass } from '../../model/description.js'
import { cached } from '../../util.js'
import type { Resource } from '../resources/resource.js'

export interface Sql {
  /** `mysql` stands for MariaDB too. */
  dialect: 'postgres' | 'mysql' | 'sqlite'
  Op: typeof Op
  literal(sql: string): Utils.Literal
  and(...parts: Array<WhereOptions | undefined>): WhereOptions
  /** The table, under the alias that `column` uses. */
  table(): string
  column(attribute: Attribute): string
  asText(expression: string): string
  /** A value, escaped. */
  text(value: string): string
}

function dialectOf(sequelize: Sequelize): Sql['dialect'] {
  const dialect = sequelize.getDialect()
  if (isMysql(dialect)) return 'mysql'
  if (dialect === 'postgres' || dialect === 'sqlite') return dialect
  throw new UnsupportedSetup(`The REST routes run on PostgreSQL, MariaDB, MySQL and SQLite, not on ${dialect}.`)
}

/** A NUL would end SQLite's statement. */
export const needsHex = (dialect: Sql['dialect'], value: unknown): boolean =>
  dialect === 'sqlite' && typeof value === 'string' && value.includes('\0')

const hexText = (value: string): string => `CAST(X'${Buffer.from(value).toString('hex')}' AS TEXT)`

function createSql(model: ModelClass): Sql {
  const sequelize = model.sequelize!
  const dialect = dialectOf(sequelize)
  const operators: typeof Op = (sequelize.constructor as typeof Sequelize & { Op: typeof Op }).Op
  const quote = (name: string): string => sequelize.getQueryInterface().quoteIdentifier(name)
  const textType = dialect === 'mysql' ? 'CHAR' : 'TEXT'
  return {
    dialect,
    Op: operators,
    literal: (sql) => sequelize.literal(sql),
    and: (...parts) => ({ [operators.and]: parts.filter((part) => part !== undefined) }),
    table() {
      const generator = sequelize.getQueryInterface().queryGenerator as { quoteTable(name: unknown): string }
      return `${generator.quoteTable(model.getTableName())} AS ${quote(model.name)}`
    },
    column: ({ field }) => `${quote(model.name)}.${quote(field)}`,
    asText: (expression) => `CAST(${expression} AS ${textType})`,
    text: (value) => (needsHex(dialect, value) ? hexText(value) : sequelize.escape(value))
  }
}

const made = new WeakMap<Resource, Sql>()

export const sqlOf = (resource: Resource): Sql => cached(made, resource, () => createSql(resource.entity.model))

export function assertSupportedDialect({ entity }: Resource): void {
  dialectOf(entity.model.sequelize!)
}
