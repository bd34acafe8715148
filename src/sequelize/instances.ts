// How an instance's values are read for output: directly where that is known to give what `toJSON` gives, else by it.
import type { Model, Sequelize } from 'sequelize'
import { cached, type Dictionary, isObject } from '../util.js'
import { aliasesOf, COPY_OF, instanceBehind, markedAgain, markingCopies, withBothChanges } from './included-copies.js'
import { isInstance, modelOfInstance } from './model-facts.js'
import { instanceParts } from './private-parts.js'
import type { ModelClass, Row } from './types.js'
import { adapterOf } from './versions.js'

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
function stockMethod(root: Model, name: 'get' | 'toJSON' | 'save' | 'set' | 'validate'): unknown {
  const method: unknown = root[name]
  if (typeof method !== 'function') return NOT_STOCK
  const isStock = cached(verdicts, method, () => {
    const text = textOf(method)
    return text.replace(/^async /, '').startsWith(`${name}(`) && textOf(root.constructor).includes(text)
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

export const getterNames = (model: ModelClass): string[] => Object.keys(adapterOf(model).getters(model))

const PLAIN = Object.freeze({ plain: true })

/** What `toJSON` would hold for a name with a getter: nothing, where a query did not select it. */
export function getterValue(instance: Model, name: string): unknown {
  const selected = instanceParts(instance)._options.attributes
  const isLoaded = !selected || selected.includes(name) || Object.hasOwn(instance.dataValues, name)
  if (!isLoaded) return undefined
  const value = instance.get(name, PLAIN)
  const mayHoldCopies = typeof value === 'object' && value !== null && !(value instanceof Date)
  // Marking costs more than asking twice, and few getters give an object.
  return mayHoldCopies && aliasesOf(instance).length > 0
    ? markingCopies(instance, () => instance.get(name, PLAIN))
    : value
}

const plainValues = (instance: Model): unknown => markingCopies(instance, () => instance.get(PLAIN))

/** It drops a mark of its own, which a `toJSON` that spreads an included row into its values has taken over. */
function withMarkedRows(instance: Model, values: Row): Dictionary {
  const { [COPY_OF]: mark, ...output } = values
  for (const alias of aliasesOf(instance).filter((name) => Object.hasOwn(output, name))) {
    output[alias] = markedAgain(output[alias], instance.dataValues[alias])
  }
  return output
}

function instanceOutput(instance: Model): unknown {
  const given: unknown = markingCopies(instance, () => instance.toJSON())
  const values = given === instance ? plainValues(instance) : given
  const isOwnObject = isObject(values) && !isInstance(values)
  return isOwnObject && aliasesOf(instance).length > 0 ? withMarkedRows(instance, values) : values
}

/** What a row's `toJSON` gives. For the copy of an included row, that is what is left after its parent's too. */
export function outputOf(row: Row): unknown {
  const instance = instanceBehind(row)
  if (instance === undefined) return typeof row.toJSON === 'function' ? row.toJSON() : row
  if (instance === row) return instanceOutput(instance)
  const copy = withMarkedRows(instance, row)
  const isStock = instance.toJSON === stockMethods(modelOfInstance(instance)).toJSON
  return isStock ? copy : withBothChanges(copy, instanceOutput(instance), plainValues(instance))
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

/** Or a method that `set` and `save` go through. */
export const overridesSave = (model: ModelClass): boolean =>
  (['save', 'set', 'validate'] as const).some(
    (name) => model.prototype[name] !== stockMethod(rootPrototype(model), name)
  )
