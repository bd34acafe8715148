// Names for the parts of Sequelize 6 that its own types leave out, and the same parts of Sequelize 7. Each cast to them
// is made here, once.
import type {
  Association,
  Model,
  QueryInterface,
  ModelAttributeColumnOptions,
  Sequelize,
  Transaction,
  WhereOptions
} from 'sequelize'
import { type Dictionary, isObject } from '../util.js'
import type { ModelClass } from './description.js'
import { sevenModelOf, sevenModelParts, sevenOf, sevenTypeOf, sevenTypeParts } from './seven.js'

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
  options: { minifyAliases?: boolean; omitNull?: boolean; isolationLevel?: string | null; timezone?: string }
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

export function modelParts(model: ModelClass): ModelParts {
  const seven = sevenModelOf(model)
  return seven ? sevenModelParts(seven) : (model as unknown as ModelParts)
}

/** For a data type or its class. */
export function typeParts(type: unknown, sequelize: Sequelize): TypeParts {
  const seven = sevenOf(sequelize)
  if (seven && sevenTypeOf(type)) return sevenTypeParts(type, seven)
  return typeof type === 'function' ? Reflect.construct(type, []) : (type as TypeParts)
}

/** Such as `VIRTUAL`. Undefined for a type that is given as SQL. */
export function typeKeyOf(type: unknown): string | undefined {
  const seven = sevenTypeOf(type)
  // There, an application's own type may have no id, and reading `key` throws.
  return seven ? seven.getDataTypeId() : (type as TypeParts).key
}

export const instanceParts = (instance: Model): InstanceParts => instance as unknown as InstanceParts
export const associationParts = (association: Association): AssociationParts =>
  association as unknown as AssociationParts

/** Sequelize 7 has the driver's error in `cause`, and warns where `parent` is read. */
export function errorParts(error: unknown): ErrorParts {
  const isOfSeven = isObject(error) && 'parent' in error && !Object.hasOwn(error, 'parent')
  return isOfSeven ? Object.create(error, { parent: { value: error.cause } }) : (error ?? {})
}

/** By name. Sequelize 7 lists a model's latest scoped class in its place. */
export function modelsOf(sequelize: Sequelize): Record<string, ModelClass> {
  const seven = sevenOf(sequelize)
  if (seven === undefined) return sequelize.models
  return Object.fromEntries([...seven.models].map((model) => [model.name, model.getInitialModel()]))
}

export function dialectNameOf(sequelize: Sequelize): string {
  const name = sevenOf(sequelize)?.dialect.name ?? sequelize.getDialect()
  return name === 'sqlite3' ? 'sqlite' : name
}

export function databaseNameOf(sequelize: Sequelize): string | undefined {
  const seven = sevenOf(sequelize)
  return seven ? seven.options.replication.write.database : sequelize.getDatabaseName()
}

export const queryInterfaceOf = (sequelize: Sequelize): QueryInterface =>
  sevenOf(sequelize)?.queryInterface ?? sequelize.getQueryInterface()

/** With its schema, as a query takes it. */
export const qualifiedTableOf = (model: ModelClass): ReturnType<ModelClass['getTableName']> =>
  (sevenModelOf(model)?.table as never) ?? model.getTableName()

export const tableNameOf = (model: ModelClass): string => sevenModelOf(model)?.table.tableName ?? model.tableName

/** As `save` runs them. Sequelize 6 has a save hook among those of each kind of write, and 7 has it apart. */
export async function runHooks(model: ModelClass, name: string, ...args: unknown[]): Promise<void> {
  const seven = sevenModelOf(model)
  if (seven === undefined) return Reflect.get(model, 'runHooks').call(model, name, ...args)
  await seven.hooks.runAsync(name, ...args)
  if (name.endsWith('Create')) await seven.hooks.runAsync(name.replace('Create', 'Save'), ...args)
}

export const definitionsOf = (model: ModelClass): Array<[name: string, definition: ModelAttributeColumnOptions]> =>
  Object.entries<ModelAttributeColumnOptions>(model.getAttributes())

export const columnOfIndex = (field: IndexParts['fields'][number]): string | undefined =>
  typeof field === 'string' ? field : (field.name ?? field.attribute)

export const generatorOf = (sequelize: Sequelize): GeneratorParts =>
  queryInterfaceOf(sequelize).queryGenerator as GeneratorParts

export const transactionParts = (transaction: Transaction): TransactionParts =>
  transaction as unknown as TransactionParts

/** What `sequelize.where(…)` compares with. Sequelize 6 has it in `logic`, and 7 in `where.whereValue`. */
export const comparedIn = (condition: Dictionary): unknown[] =>
  ['logic', 'where', 'whereValue'].filter((key) => Object.hasOwn(condition, key)).map((key) => condition[key])
