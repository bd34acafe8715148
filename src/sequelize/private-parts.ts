// The ways to the parts that `private-shapes.ts` names, in either version of Sequelize. Each cast is made here, once.
import type {
  Association,
  Model,
  ModelAttributeColumnOptions,
  Op,
  QueryInterface,
  Sequelize,
  Transaction
} from 'sequelize'
import type { ModelClass } from '../model/description.js'
import { type Dictionary, isObject } from '../util.js'
import type {
  AssociationParts,
  ErrorParts,
  GeneratorParts,
  IndexParts,
  InstanceParts,
  ModelParts,
  TransactionParts,
  TypeParts
} from './private-types.js'
import { sevenModelOf, sevenModelParts, sevenOf, sevenTypeOf, sevenTypeParts } from './version-7.js'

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

export const operatorsOf = (sequelize: Sequelize): typeof Op => Reflect.get(sequelize.constructor, 'Op')
