// How an instance's values are read for output: directly where that is known to give what `toJSON` gives, else by it.
import type { Model, Sequelize } from 'sequelize'
import { cached, type Dictionary, isObject } from '../util.js'
import type { ModelClass, Row } from './description.js'
import { isInstance, modelOfInstance } from './internals.js'
import { instanceParts, modelParts } from './private-parts.js'

const textOf = (code: unknown): string => Function.prototype.toString.call(code)

/** Sequelize's own Model, from whichever copy of it the application uses. */
function rootPrototype(model: ModelClass): Model {
  let root = model.prototype
  for (let prototype = root; prototype !== null; prototype = Object.getPrototypeOf(prototype)) {
    if (Object.hasOwn(prototype, 'getDataValue')) root = prototype
  }
  return root
}

const NOT_STOCK = Symbol('not stock')
const verdicts = new WeakMap<object, boolean>()

/**
 * An application may replace a method on Model itself. The original is part of the class's text, bundled and minified
 * too, and a replacement is not. Where this fails to know the original, `toJSON` is called, which only takes longer.
 */
function stockMethod(root: Model, name: 'get' | 'toJSON'): unknown {
  const method: unknown = root[name]
  if (typeof method !== 'function') return NOT_STOCK
  const isStock = cached(verdicts, method, () => {
    const text = textOf(method)
    return text.startsWith(`${name}(`) && textOf(root.constructor).includes(text)
  })
  return isStock ? method : NOT_STOCK
}

export interface StockMethods {
  toJSON: unknown
  get: unknown
}

/** `toJSON` and `get` as Sequelize has them. An instance with both can be read directly. */
export function stockMethods(model: ModelClass): StockMethods {
  const root = rootPrototype(model)
  return { toJSON: stockMethod(root, 'toJSON'), get: stockMethod(root, 'get') }
}

export function overridesToJson(model: ModelClass): boolean {
  const { toJSON, get } = stockMethods(model)
  return model.prototype.toJSON !== toJSON || model.prototype.get !== get
}

/** Gives the test of whether an instance is of this model and has its getters. A scoped class may have a copy. */
export function sameGettersAs(model: ModelClass): (instance: Model) => boolean {
  const usual = modelParts(model).prototype._customGetters
  const names = Object.keys(usual).join()
  const others = new WeakMap<Dictionary, boolean>()
  return (instance) => {
    const getters = instanceParts(instance)._customGetters
    if (getters === usual) return true
    return cached(others, getters, () => modelOfInstance(instance) === model && Object.keys(getters).join() === names)
  }
}

const PLAIN = Object.freeze({ plain: true })

/** What `toJSON` would hold for a name with a getter: nothing, where a query did not select it. */
export function getterValue(instance: Model, name: string): unknown {
  const selected = instanceParts(instance)._options.attributes
  const isLoaded = !selected || selected.includes(name) || Object.hasOwn(instance.dataValues, name)
  return isLoaded ? instance.get(name, PLAIN) : undefined
}

/** On the plain copy of an included row. It holds a function, as that is what a deep copy leaves alone. */
export const COPY_OF = Symbol('copy of')

/** The instance that a value is, or is the plain copy of. */
export const instanceBehind = (value: Row): Model | undefined => (isInstance(value) ? value : value?.[COPY_OF]?.())

function copyOf(included: unknown, options: object): unknown {
  if (Array.isArray(included)) return included.map((row) => copyOf(row, options))
  if (!isInstance(included)) return included
  const row = included as Model
  const isStock = row.toJSON === stockMethods(modelOfInstance(row)).toJSON
  const values: unknown = isStock ? row.get(options) : ownValues(row)
  return isObject(values) ? { ...values, [COPY_OF]: () => row } : values
}

/** Sequelize makes an included row plain with `get`, which passes over the row's `toJSON` and forgets its model. */
function interceptIncludes(instance: Model, aliases: string[]): () => void {
  const own = Object.getOwnPropertyDescriptor(instance, 'get')
  const original = instance.get as (...args: unknown[]) => unknown
  function get(this: Model, ...args: unknown[]): unknown {
    const [key, options] = args
    const isPlainInclude = typeof key === 'string' && aliases.includes(key) && isObject(options) && options.plain
    if (!isPlainInclude) return original.apply(this, args)
    return copyOf(original.call(this, key, { ...options, plain: false }), options)
  }
  Object.defineProperty(instance, 'get', { value: get, configurable: true, writable: true })
  return () => (own ? Object.defineProperty(instance, 'get', own) : Reflect.deleteProperty(instance, 'get'))
}

const aliasesOf = (instance: Model): string[] => instanceParts(instance)._options?.includeNames ?? []

function ownValues(instance: Model): unknown {
  const values: unknown = instance.toJSON()
  return values === instance ? instance.get(PLAIN) : values
}

/** What a row's `toJSON` gives, where each included row is what its own `toJSON` gives, marked with `COPY_OF`. */
export function outputOf(row: Row): unknown {
  if (!isInstance(row)) return row[COPY_OF] === undefined && typeof row.toJSON === 'function' ? row.toJSON() : row
  const restorers: Array<() => void> = []
  const tree = new Set<Model>([row])
  try {
    for (const instance of tree) {
      const aliases = aliasesOf(instance)
      if (aliases.length === 0) continue
      restorers.push(interceptIncludes(instance, aliases))
      const included = aliases.flatMap((alias) => instance.dataValues[alias])
      for (const child of included.filter(isInstance)) tree.add(child)
    }
    return ownValues(row)
  } finally {
    for (const restore of restorers) restore()
  }
}

/** The class behind `fn`, `literal` and their like, for each copy of Sequelize that has been seen. */
const expressionClasses: Array<new () => object> = []

export function noteExpressionsOf(sequelize: Sequelize): void {
  const base = Object.getPrototypeOf(sequelize.literal('').constructor)
  if (!expressionClasses.includes(base)) expressionClasses.push(base)
}

/** An instance that was not read back may still hold `fn('now')` or `literal(…)`: SQL, not a value. */
export function isSqlExpression(value: object): boolean {
  for (let index = 0; index < expressionClasses.length; index++) {
    if (value instanceof expressionClasses[index]) return true
  }
  return false
}
