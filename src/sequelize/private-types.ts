// The parts of Sequelize that its own types leave out, and that both versions have.
import type { Association, Model, Sequelize, Transaction, WhereOptions } from 'sequelize'
import type { Dictionary } from '../util.js'
import type { ModelClass } from './types.js'

/** An entry of `include`, in any of the forms that Sequelize takes, seen as the longest one. */
export interface IncludeParts {
  all?: boolean
  association?: string | Association
  associationType?: string
  model?: ModelClass
  as?: string
  separate?: boolean
  required?: boolean
  where?: WhereOptions
}

/** A name, or an expression with the name that it is selected as. */
export type Selected = string | [expression: unknown, name: string]

export interface ScopeParts {
  where?: WhereOptions
  include?: IncludeParts | IncludeParts[]
  attributes?: Selected[] | { include?: Selected[]; exclude?: string[] }
  paranoid?: boolean
  order?: unknown
  limit?: number
  offset?: number
}

export interface IndexParts {
  name: string
  unique?: boolean
  where?: unknown
  fields: Array<string | { name?: string; attribute?: string }>
}

export interface InstanceParts {
  _options: { attributes?: string[]; includeNames?: string[] }
}

export interface AssociationParts {
  sourceKey: string
  /** On a `hasOne` or `hasMany`, `sourceKey` may be a column's name. */
  sourceKeyAttribute?: string
  targetKey: string
  otherKey: string
  /** The names of its methods on an instance, such as `setTags`. */
  accessors: Record<string, string>
  scope?: WhereOptions
  through?: { model: ModelClass; scope?: Dictionary }
  options: { name?: { singular?: string }; useHooks?: boolean }
}

/** The options of `findAll` as they reach the query interface. */
export interface SelectParts {
  attributes: unknown[]
  originalAttributes: unknown[]
  where?: WhereOptions
  include?: unknown
  order?: unknown
  limit?: number
  offset?: number
  subQuery?: boolean
  hasMultiAssociation?: boolean
}

export interface GeneratorParts {
  options: {
    minifyAliases?: boolean
    quoteIdentifiers?: boolean
    omitNull?: boolean
    isolationLevel?: string | null
    timezone?: string
  }
  quoteTable(name: unknown): string
  whereItemsQuery(where: WhereOptions, options?: object): string
  selectQuery(table: unknown, options: object, model: ModelClass): string
}

export interface TransactionParts {
  sequelize: Sequelize
  /** A savepoint has one. */
  parent?: Transaction
  finished?: 'commit' | 'rollback'
}

export interface ReferenceParts {
  model?: string | { tableName: string }
  /** In place of `model`, in Sequelize 7. */
  table?: string | { tableName: string }
  key?: string
}

/** One entry in a ValidationError's `errors`. */
export interface ErrorItemParts {
  path: string
  type?: string
  message: string
  value?: unknown
  instance?: Model
  validatorKey?: string
  validatorName?: string
  validatorArgs?: unknown[]
  /** What a function validator threw. */
  original?: unknown
}

/** An error of pg, mariadb, mysql2 or sqlite3. */
export interface DriverErrorParts {
  message?: string
  code?: string
  sql?: string
  // PostgreSQL.
  detail?: string
  table?: string
  column?: string
  constraint?: string
  // MariaDB and MySQL.
  errno?: number
  sqlState?: string
  sqlMessage?: string
  /** The connection is gone. */
  fatal?: boolean
}

/** Any of Sequelize's errors. `parent` is the driver's own. */
export interface ErrorParts {
  name?: string
  message?: string
  sql?: string
  reltype?: string
  fields?: string[] | Dictionary
  errors?: ErrorItemParts[]
  parent?: DriverErrorParts
  cause?: Partial<ErrorItemParts>
}

export interface OptionParts {
  timezone: string
  /** 0 until the first connection. */
  databaseVersion?: string | number
  dialectOptions?: DriverOptionParts
}

/** The options of mariadb and mysql2. */
export interface DriverOptionParts {
  timezone?: string
  dateStrings?: boolean | string[]
  typeCast?: TypeCast | boolean
  supportBigNumbers?: boolean
  bigNumberStrings?: boolean
  decimalAsNumber?: boolean
}

export type TypeCast = (column: { type: string; decimal(): string | null }, next: () => unknown) => unknown

/** A connection of mariadb or mysql2. */
export interface ConnectionParts {
  query(sql: unknown, ...rest: unknown[]): unknown
  execute(sql: unknown, ...rest: unknown[]): unknown
}
