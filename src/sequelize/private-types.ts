// Names for the parts of Sequelize 6 that its own types leave out, and for the same parts of Sequelize 7.
import type { Association, Model, Sequelize, Transaction, WhereOptions } from 'sequelize'
import type { ModelClass } from '../model/description.js'
import type { Dictionary } from '../util.js'

/** An entry of `include`, in any of the forms that Sequelize takes, seen as the longest one. */
export interface IncludeParts {
  all?: boolean
  association?: string | Association
  associationType?: string
  model?: ModelClass
  as?: string
  include?: IncludeParts | IncludeParts[]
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

export interface ModelParts {
  prototype: Omit<InstanceParts, '_options'>
  scoped?: boolean
  uniqueKeys?: Record<string, { msg?: string; fields: string[] }>
  _scope?: ScopeParts
  _indexes?: IndexParts[]
  _timestampAttributes: { createdAt?: string; updatedAt?: string; deletedAt?: string }
  _versionAttribute?: string
  _getIncludedAssociation(target: unknown, alias?: string): Association
}

export interface InstanceParts {
  _customGetters: Dictionary
  _customSetters: Dictionary
  _hasCustomGetters: number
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
  /** From the target of a many-to-many to its join row. */
  oneFromTarget: Association
  /** Its name in Sequelize 7. */
  fromTargetToThroughOne?: Association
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
  name?: string
  /** Sequelize 7 keeps them to itself. */
  savepoints?: Transaction[]
  finished?: 'commit' | 'rollback'
}

/** An instance of one of `DataTypes`. */
export interface TypeParts {
  key?: string
  options?: { length?: number }
  values?: unknown[]
  /** An ARRAY's item, or the name of a GEOMETRY's shape. */
  type?: unknown
  srid?: number | string
  returnType?: unknown
  toSql?(): unknown
  _subtype?: string
  _length?: number | string
  _precision?: number
  _scale?: number
  _decimals?: number
  _unsigned?: boolean
  _zerofill?: boolean
  _binary?: boolean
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
