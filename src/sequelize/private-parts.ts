// The ways to the parts that `private-types.ts` names. Each cast is made here, once.
import type { Association, Model, Op, Sequelize, Transaction } from 'sequelize'
import { type Dictionary, isObject } from '../util.js'
import type {
  AssociationParts,
  ErrorParts,
  GeneratorParts,
  IndexParts,
  InstanceParts,
  OptionParts,
  ScopeParts,
  TransactionParts
} from './private-types.js'
import type { ModelClass } from './types.js'
import { adapterOf } from './versions.js'

export const instanceParts = (instance: Model): InstanceParts => instance as unknown as InstanceParts
export const associationParts = (association: Association): AssociationParts =>
  association as unknown as AssociationParts

/** Sequelize 7 has the driver's error in `cause`, and warns where `parent` is read. */
export function errorParts(error: unknown): ErrorParts {
  const hasDeprecatedParent = isObject(error) && 'parent' in error && !Object.hasOwn(error, 'parent')
  return hasDeprecatedParent ? Object.create(error, { parent: { value: error.cause } }) : (error ?? {})
}

export const columnOfIndex = (field: IndexParts['fields'][number]): string | undefined =>
  typeof field === 'string' ? field : (field.name ?? field.attribute)

export const generatorOf = (sequelize: Sequelize): GeneratorParts =>
  adapterOf(sequelize).queryInterface(sequelize).queryGenerator as GeneratorParts

export const transactionParts = (transaction: Transaction): TransactionParts =>
  transaction as unknown as TransactionParts

/** What `sequelize.where(…)` compares with. Sequelize 6 has it in `logic`, and 7 in `where.whereValue`. */
export const comparedIn = (condition: Dictionary): unknown[] =>
  ['logic', 'where', 'whereValue'].filter((key) => Object.hasOwn(condition, key)).map((key) => condition[key])

export const operatorsOf = (sequelize: Sequelize): typeof Op => Reflect.get(sequelize.constructor, 'Op')

/** What `model.scope(…)` has put in place of the default scope, or else that one. */
export const scopeParts = (model: ModelClass): ScopeParts | undefined => Reflect.get(model, '_scope')
export const isScoped = (model: ModelClass): boolean => Boolean(Reflect.get(model, 'scoped'))

export const optionParts = (sequelize: Sequelize): OptionParts => Reflect.get(sequelize, 'options')

/** Runs a SELECT of the model's table that is ready, with what `findAll` would tell the dialect of it. */
export function selectRaw(model: ModelClass, text: string, options: object): Promise<Dictionary[]> {
  const sequelize = model.sequelize!
  const adapter = adapterOf(model)
  const tableNames = [String(adapter.qualifiedTable(model))]
  const own = { type: 'SELECT', model, raw: true, plain: false, nest: false, tableNames }
  return Reflect.get(sequelize, adapter.entryPoints.query).call(sequelize, text, Object.assign(own, options))
}
