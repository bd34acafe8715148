// The parts of Sequelize 7 that its adapter uses. Its own types are not named, as it may not be installed.
import type { Association, ModelAttributeColumnOptions, QueryInterface, Sequelize, Transaction } from 'sequelize'
import type { Dictionary } from '../util.js'
import type { Timestamps, UniqueKey } from './adapter.js'
import type { GeneratorParts, IndexParts } from './private-types.js'
import type { ModelClass } from './types.js'

interface Hooks {
  hasListeners(name: string): boolean
  runAsync(name: string, ...args: unknown[]): Promise<void>
}

interface Model7 {
  name: string
  modelDefinition: {
    attributes: ReadonlyMap<string, ModelAttributeColumnOptions>
    attributesWithGetters: ReadonlySet<string>
    attributesWithSetters: ReadonlySet<string>
    timestampAttributeNames: Timestamps
    versionAttributeName?: string
  }
  table: { tableName: string }
  hooks: Hooks
  isInitialized(): boolean
  getInitialModel(): ModelClass
  getIndexes(): Array<IndexParts & UniqueKey>
  getAssociationWithModel(target: unknown, alias?: string): Association
}

interface Sequelize7 {
  models: Iterable<Model7>
  dialect: { name: string }
  options: { replication: { write: { database?: string } } }
  hooks: Hooks
  queryInterface: QueryInterface
  normalizeDataType(type: unknown): DataType7
  getCurrentClsTransaction(): Transaction | undefined
  startUnmanagedTransaction(options: object): Promise<Transaction>
}

export interface DataType7 {
  options?: Dictionary
  getDataTypeId(): string
  toSql(): string
  sanitize(value: unknown): unknown
  validate(value: unknown): void
  parseDatabaseValue(value: unknown): unknown
}

/** What its class has for making SQL. */
interface Expressions {
  Attribute: new (name: string) => object
  sql: {
    where(left: unknown, comparison: unknown): object
    cast(value: unknown, type: string): object
    jsonPath(value: unknown, path: string[]): object
    unquote(value: unknown): object
  }
}

export const model7 = (model: ModelClass): Model7 => model as unknown as Model7
export const sequelize7 = (sequelize: Sequelize): Sequelize7 => sequelize as unknown as Sequelize7
export const expressionsOf = (sequelize: Sequelize): Expressions => sequelize.constructor as unknown as Expressions

/** Undefined for a type that is given as SQL. */
export function dataType7(type: unknown): DataType7 | undefined {
  const hasId = typeof (type as Partial<DataType7> | undefined)?.getDataTypeId === 'function'
  return hasId ? (type as DataType7) : undefined
}

/** `sequelize.models` lists a model's latest scoped class in its place. */
export const initialModels = (sequelize: Sequelize): Record<string, ModelClass> =>
  Object.fromEntries([...sequelize7(sequelize).models].map((model) => [model.name, model.getInitialModel()]))

export const generator7 = (sequelize: Sequelize): GeneratorParts =>
  sequelize7(sequelize).queryInterface.queryGenerator as GeneratorParts
