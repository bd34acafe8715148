// What the rest of the package needs from Sequelize that its types do not show. It never imports sequelize:
// the application's copy may be another one.
import type { Association, Model, Sequelize } from 'sequelize'
import { cached, type Dictionary, isObject } from '../util.js'
import type { ModelClass, Row } from './description.js'
import { associationParts, instanceParts, modelParts, type ScopeParts, type Selected } from './private-parts.js'
import type { Validator } from './rules.js'

export const isSequelize = (value: unknown): value is Sequelize =>
  isObject(value) && typeof value.getDialect === 'function' && isObject(value.models)

export function isModelClass(value: unknown): value is ModelClass {
  if (typeof value !== 'function') return false
  const { rawAttributes, sequelize } = value as Partial<ModelClass>
  return isObject(rawAttributes) && isSequelize(sequelize)
}

export const isInstance = (value: Row): boolean =>
  typeof value?.getDataValue === 'function' && value.dataValues !== undefined

/** The registered model behind a class, which may be a scoped subclass of it. */
export const baseModel = (model: ModelClass): ModelClass => model.sequelize!.models[model.name] ?? model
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

export function leftOutByDefaultScope(model: ModelClass): string[] {
  const { attributes } = defaultScopeOf(model)
  const names = Object.keys(model.getAttributes())
  if (Array.isArray(attributes)) {
    const selected = attributes.map(selectedName)
    return names.filter((name) => !selected.includes(name))
  }
  const { include = [], exclude = [] } = attributes ?? {}
  return names.filter((name) => exclude.includes(name) && !include.includes(name))
}

export const throughModelOf = (association: Association): ModelClass | undefined =>
  associationParts(association).through?.model

interface StockMethods {
  toJSON: unknown
  get: unknown
}

const STOCK_TO_JSON = /^toJSON\(\) \{\s*return _\.cloneDeep\(this\.get\(\{\s*plain: true\s*\}\)\);\s*\}$/

function findStockMethods(model: ModelClass): StockMethods {
  let stock = model.prototype
  for (let prototype = stock; prototype !== null; prototype = Object.getPrototypeOf(prototype)) {
    if (Object.hasOwn(prototype, 'getDataValue')) stock = prototype
  }
  // An application may also patch Model.prototype itself, which only the function's text gives away.
  const isPatched = !STOCK_TO_JSON.test(String(stock.toJSON))
  return { toJSON: isPatched ? Symbol('patched') : stock.toJSON, get: stock.get }
}

const stockByModel = new WeakMap<ModelClass, StockMethods>()

/** `toJSON` and `get` as Sequelize's own Model has them. */
export const stockMethods = (model: ModelClass): StockMethods =>
  cached(stockByModel, model, () => findStockMethods(model))

export function overridesToJson(model: ModelClass): boolean {
  const { toJSON, get } = stockMethods(model)
  return model.prototype.toJSON !== toJSON || model.prototype.get !== get
}

/** False for an instance of another model, such as a subclass with attributes of its own. */
export const sharesGetters = (instance: Model, model: ModelClass): boolean =>
  instanceParts(instance)._customGetters === modelParts(model).prototype._customGetters

const PLAIN = Object.freeze({ plain: true })

/** What `toJSON` would hold for a name with a getter: nothing, where a query did not select it. */
export function getterValue(instance: Model, name: string): unknown {
  const selected = instanceParts(instance)._options.attributes
  const isLoaded = !selected || selected.includes(name) || Object.hasOwn(instance.dataValues, name)
  return isLoaded ? instance.get(name, PLAIN) : undefined
}

export const storedValues = (row: Row): Dictionary => (isInstance(row) ? row.dataValues : row)

/** For each model, the join models whose rows Sequelize may put on its instances. */
export function joinsByTarget(models: readonly ModelClass[]): Map<string, string[]> {
  const joins = new Map<string, string[]>()
  for (const association of models.flatMap((model) => Object.values(model.associations))) {
    const through = throughModelOf(association)
    if (through !== undefined) cached(joins, association.target.name, () => []).push(through.name)
  }
  return joins
}

/** An instance that was not read back may still hold `fn('now')` or `literal(…)`: SQL, not a value. */
export const isSqlExpression = (value: object): boolean =>
  !(value instanceof Date) &&
  typeof value.constructor === 'function' &&
  Object.getPrototypeOf(value.constructor).name === 'SequelizeMethod'
