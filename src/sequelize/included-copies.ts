// Sequelize's `toJSON` makes included rows plain with `get`, which passes over their own `toJSON` and forgets their
// model. So each such copy is marked with its instance, and later loses what that instance's `toJSON` hides.
import { isDeepStrictEqual } from 'node:util'
import type { Model } from 'sequelize'
import { cached, type Dictionary, isObject, isPlainObject } from '../util.js'
import { isInstance } from './model-facts.js'
import { instanceParts } from './private-parts.js'
import type { Row } from './types.js'

/** It holds a function, as that is what a deep copy leaves alone. */
export const COPY_OF = Symbol('copy of')

const marks = new WeakMap<Model, () => Model>()

const asCopyOf = (instance: Model, values: Dictionary): Dictionary => ({
  ...values,
  [COPY_OF]: cached(marks, instance, () => () => instance)
})

/** The instance that a value is, or is the plain copy of. */
export const instanceBehind = (value: Row): Model | undefined => (isInstance(value) ? value : value?.[COPY_OF]?.())

export const aliasesOf = (instance: Model): string[] => instanceParts(instance)._options?.includeNames ?? []

/** At every depth. */
export function includedIn(instance: Model): Model[] {
  const tree = new Set([instance])
  for (const parent of tree) {
    const children = aliasesOf(parent).flatMap((alias) => parent.dataValues[alias])
    for (const child of children.filter(isInstance)) tree.add(child)
  }
  return [...tree].slice(1)
}

/** Gives the function that ends it. A frozen instance is left as it is. */
function markCopiesOf(instance: Model): () => void {
  const own = Object.getOwnPropertyDescriptor(instance, 'get')
  const original = instance.get as (...args: unknown[]) => unknown
  function get(this: Model, ...args: unknown[]): unknown {
    const values = original.apply(this, args)
    const options = args[0] ?? args[1]
    const isCopy = isObject(options) && Boolean(options.plain) && isObject(values)
    return isCopy ? asCopyOf(instance, values) : values
  }
  Reflect.defineProperty(instance, 'get', { value: get, configurable: true, writable: true })
  return () => (own ? Reflect.defineProperty(instance, 'get', own) : Reflect.deleteProperty(instance, 'get'))
}

/** Runs `read`, and marks each plain copy that it makes of the instance's included rows. */
export function markingCopies<T>(instance: Model, read: () => T): T {
  const endings = includedIn(instance).map(markCopiesOf)
  try {
    return read()
  } finally {
    for (const end of endings) end()
  }
}

const isUnmarked = (value: unknown): value is Dictionary => isObject(value) && instanceBehind(value) === undefined

function hasKeyOf(copy: Dictionary, instance: Model): boolean {
  const { primaryKeyAttributes: keys } = instance.constructor as typeof Model
  return (
    keys.length > 0 && keys.every((key) => copy[key] != null && String(copy[key]) === String(instance.dataValues[key]))
  )
}

/** For copies that lost their marks, as by way of JSON text. Each is known by its key, or else by its place. */
export function markedAgain(copies: unknown, included: unknown): unknown {
  if (isInstance(included)) return isUnmarked(copies) ? asCopyOf(included as Model, copies) : copies
  if (!Array.isArray(copies) || !Array.isArray(included) || !copies.some(isUnmarked)) return copies
  const instances: Model[] = included.filter(isInstance)
  return copies.map((copy, index) => {
    if (!isUnmarked(copy) || instances.length === 0) return copy
    const inPlace = instances[Math.min(index, instances.length - 1)]
    const instance = [inPlace, ...instances].find((candidate) => hasKeyOf(copy, candidate)) ?? inPlace
    return asCopyOf(instance, copy)
  })
}

function listWithBoth(parents: unknown[], owns: unknown[], untouched: unknown[]): unknown[] {
  const matchIn = (list: unknown[], row: unknown, index: number): unknown => {
    const instance = instanceBehind(row)
    return instance === undefined ? list[index] : list.find((other) => instanceBehind(other) === instance)
  }
  const rows = parents.map((row, index) =>
    withBothChanges(row, matchIn(owns, row, index), matchIn(untouched, row, index))
  )
  return rows.filter((row) => row !== undefined)
}

/**
 * A value after both the parent's `toJSON` and the row's own, which each started from `untouched`. What either removes
 * is gone, and where both change a value, the row's own change holds.
 */
export function withBothChanges(parents: unknown, own: unknown, untouched: unknown): unknown {
  if (isDeepStrictEqual(own, untouched)) return parents
  if (isDeepStrictEqual(parents, untouched)) return own
  if (parents === undefined) return undefined
  if (Array.isArray(parents) && Array.isArray(own) && Array.isArray(untouched)) {
    return listWithBoth(parents, own, untouched)
  }
  if (!isPlainObject(parents) || !isPlainObject(own) || !isPlainObject(untouched)) return own
  const result = { ...own, ...parents }
  for (const key of Object.keys(result)) result[key] = withBothChanges(parents[key], own[key], untouched[key])
  return result
}
