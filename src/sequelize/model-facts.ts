// What the package asks of a Sequelize instance and its models, in either version.
// Nothing here imports sequelize: the application's copy may be another one.
import type { Association, ModelAttributeColumnOptions, QueryInterface, Sequelize } from 'sequelize'
import { cached, type Dictionary, isObject } from '../util.js'
import { associationParts } from './private-parts.js'
import type { ScopeParts, Selected } from './private-types.js'
import type { ModelClass, Row } from './types.js'
import { adapterOf } from './versions.js'

export const isSequelize = (value: unknown): value is Sequelize =>
  isObject(value) && typeof value.getDialect === 'function' && isObject(value.models)

export const isModelClass = (value: unknown): value is ModelClass =>
  typeof value === 'function' && adapterOf(value as ModelClass).isInitialized(value as ModelClass)

export const isInstance = (value: Row): boolean =>
  typeof value?.getDataValue === 'function' && value.dataValues !== undefined

/** The model behind a class. Scoped classes, and subclasses that were not initialized themselves, are their model. */
export const baseModel = (model: ModelClass): ModelClass => adapterOf(model).baseModel(model)

export const modelsOf = (sequelize: Sequelize): Record<string, ModelClass> => adapterOf(sequelize).models(sequelize)
export const dialectNameOf = (sequelize: Sequelize): string => adapterOf(sequelize).dialectName(sequelize)
export const queryInterfaceOf = (sequelize: Sequelize): QueryInterface => adapterOf(sequelize).queryInterface(sequelize)
export const tableNameOf = (model: ModelClass): string => adapterOf(model).tableName(model)

export const definitionsOf = (model: ModelClass): Array<[name: string, definition: ModelAttributeColumnOptions]> =>
  Object.entries<ModelAttributeColumnOptions>(model.getAttributes())

export const isVirtual = (model: ModelClass, name: string): boolean =>
  adapterOf(model).typeKey(model.getAttributes()[name].type) === 'VIRTUAL'

export const modelOfInstance = (instance: Row): ModelClass => baseModel(instance.constructor)

/** Sequelize's copy of validator.js, with the application's additions. */
export const validatorOf = (model: ModelClass): Dictionary => Reflect.get(model.sequelize!, 'Validator')

export const hasGetter = (model: ModelClass, name: string): boolean =>
  Object.hasOwn(adapterOf(model).getters(model), name)

export const hasSetter = (model: ModelClass, name: string): boolean =>
  Object.hasOwn(adapterOf(model).setters(model), name)

/** Timestamps and the version, under whatever names they have. */
export function managedAttributes(model: ModelClass): string[] {
  const adapter = adapterOf(model)
  const names = [...Object.values(adapter.timestamps(model)), adapter.version(model)]
  return names.filter((name): name is string => Boolean(name))
}

export const defaultScopeOf = (model: ModelClass): ScopeParts => (model.options.defaultScope ?? {}) as ScopeParts

const selectedName = (entry: Selected): string => (Array.isArray(entry) ? entry[1] : entry)

export function leftOutBy({ attributes }: ScopeParts, model: ModelClass): string[] {
  const names = Object.keys(model.getAttributes())
  if (Array.isArray(attributes)) {
    const selected = attributes.map(selectedName)
    return names.filter((name) => !selected.includes(name))
  }
  const { include = [], exclude = [] } = attributes ?? {}
  return names.filter((name) => exclude.includes(name) && !include.includes(name))
}

export const leftOutByDefaultScope = (model: ModelClass): string[] => leftOutBy(defaultScopeOf(model), model)

export const throughModelOf = (association: Association): ModelClass | undefined =>
  associationParts(association).through?.model

export const storedValues = (row: Row): Dictionary => (isInstance(row) ? row.dataValues : row)

/** For each model, the join models whose rows Sequelize may put on its instances. */
export function joinsByTarget(models: readonly ModelClass[]): Map<string, string[]> {
  const joins = new Map<string, string[]>()
  for (const association of models.flatMap((model) => Object.values(model.associations))) {
    const through = throughModelOf(association)
    if (through !== undefined) cached(joins, baseModel(association.target).name, () => []).push(through.name)
  }
  return joins
}
