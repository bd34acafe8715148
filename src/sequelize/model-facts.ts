// What the rest of the package needs from Sequelize that its types do not show. It never imports sequelize:
// the application's copy may be another one.
import type { Association, Sequelize } from 'sequelize'
import type { ModelClass, Row } from '../model/description.js'
import type { Validator } from '../model/validator-rules.js'
import { cached, type Dictionary, isObject } from '../util.js'
import { associationParts, modelParts } from './private-parts.js'
import type { ScopeParts, Selected } from './private-types.js'
import { sevenModelOf } from './version-7.js'

export const isSequelize = (value: unknown): value is Sequelize =>
  isObject(value) && typeof value.getDialect === 'function' && isObject(value.models)

export function isModelClass(value: unknown): value is ModelClass {
  if (typeof value !== 'function') return false
  const seven = sevenModelOf(value)
  if (seven) return seven.isInitialized()
  const { rawAttributes, sequelize } = value as Partial<ModelClass>
  return isObject(rawAttributes) && isSequelize(sequelize)
}

export const isInstance = (value: Row): boolean =>
  typeof value?.getDataValue === 'function' && value.dataValues !== undefined

/** The model behind a class. Scoped classes, and subclasses that were not initialized themselves, are their model. */
export function baseModel(model: ModelClass): ModelClass {
  const seven = sevenModelOf(model)
  if (seven) return seven.getInitialModel()
  let initialized = model
  while (!Object.hasOwn(initialized, 'rawAttributes')) initialized = Object.getPrototypeOf(initialized)
  // A model that was defined again is known by its latest class.
  return initialized.sequelize!.models[initialized.name] ?? initialized
}

export const modelOfInstance = (instance: Row): ModelClass => baseModel(instance.constructor)

export const validatorOf = (model: ModelClass): Validator => Reflect.get(model.sequelize!, 'Validator')

export const hasGetter = (model: ModelClass, name: string): boolean =>
  Object.hasOwn(modelParts(model).prototype._customGetters, name)

export const hasSetter = (model: ModelClass, name: string): boolean =>
  Object.hasOwn(modelParts(model).prototype._customSetters, name)

/** Timestamps and the version, under whatever names they have. */
export function managedAttributes(model: ModelClass): string[] {
  const { _timestampAttributes: timestamps, _versionAttribute: version } = modelParts(model)
  return [...Object.values(timestamps), version].filter((name): name is string => Boolean(name))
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
