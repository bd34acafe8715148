// For values that another serializer writes: replaces each instance inside, and leaves everything else as it is.
import { types } from 'node:util'
import { COPY_OF, instanceBehind } from '../sequelize/included-copies.js'
import { isSqlExpression } from '../sequelize/instances.js'
import { storedValues } from '../sequelize/model-facts.js'
import type { Row } from '../sequelize/types.js'
import { isPlainObject, setOwn, type Dictionary } from '../util.js'
import { isPromise, UNAWAITED } from './promises.js'
import { WRITTEN_BY } from './text.js'

export interface Replacing {
  replace(row: Row): unknown
  /** The keys of an object that must not go out. */
  hiddenKeys(value: Dictionary): string[] | undefined
}

const MAX_LOOK_DEPTH = 40

const isAtom = (value: object): boolean =>
  value instanceof Date || ArrayBuffer.isView(value) || types.isBoxedPrimitive(value)

const isPlainArray = (value: object): value is unknown[] =>
  Array.isArray(value) && Object.getPrototypeOf(value) === Array.prototype && !('toJSON' in value)

const isRecord = (value: object): boolean => isPlainObject(value) && typeof value.toJSON !== 'function'

/** Whether a value is certain to need no change. Most are, and are then passed on without a copy. */
export function isPlainData(value: Row, hiddenKeys: Replacing['hiddenKeys'], depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return true
  if (depth > MAX_LOOK_DEPTH) return false
  if (isPlainArray(value)) {
    for (let index = 0; index < value.length; index++) {
      if (!isPlainData(value[index], hiddenKeys, depth + 1)) return false
    }
    return true
  }
  if (!isRecord(value)) return isAtom(value)
  const isRow = value[COPY_OF] !== undefined || value[WRITTEN_BY] !== undefined
  if (isRow || isPromise(value) || hiddenKeys(value) !== undefined) return false
  for (const key in value) if (!isPlainData(value[key], hiddenKeys, depth + 1)) return false
  return true
}

/** Whether a row stands inside a value, or is included in it. */
export function holdsRows(root: unknown): boolean {
  const seen = new Set<Row>([root])
  for (const value of seen) {
    if (typeof value !== 'object' || value === null || isAtom(value)) continue
    if (value !== root && instanceBehind(value) !== undefined) return true
    for (const held of Object.values(storedValues(value))) if (typeof held === 'object') seen.add(held)
  }
  return false
}

/** An object of a class may compute what it holds, and keep private fields, so it is filtered as it is read. */
function filteredOnRead(object: object, hidden: PropertyKey[], filter: (value: unknown) => unknown): object {
  function get(_: object, key: PropertyKey): unknown {
    const held: unknown = hidden.includes(key) ? undefined : Reflect.get(object, key)
    const isMethod = typeof held === 'function' && key !== 'constructor'
    return isMethod ? (...args: unknown[]) => filter(held.apply(object, args)) : filter(held)
  }
  // The target is a blank, as a proxy may not differ from a frozen one.
  const blank = Object.setPrototypeOf(Array.isArray(object) ? [] : {}, Object.getPrototypeOf(object))
  return new Proxy(blank, {
    get,
    has: (_, key) => Reflect.has(object, key),
    ownKeys: () => Reflect.ownKeys(object).filter((key) => !hidden.includes(key)),
    getOwnPropertyDescriptor(target, key) {
      // An array's length is part of the blank too.
      if (Object.hasOwn(target, key)) {
        return { ...Reflect.getOwnPropertyDescriptor(target, key), value: get(target, key) }
      }
      const own = Reflect.getOwnPropertyDescriptor(object, key)
      return own && { configurable: true, enumerable: own.enumerable, get: () => get(target, key) }
    }
  })
}

export function replaceInstances(root: unknown, replacing: Replacing): unknown {
  // A serializer that follows only some properties copes with a cycle, so this must too.
  const copies = new Map<object, unknown>()

  function copyInto(copy: object, source: Dictionary, hidden: string[]): object {
    copies.set(source, copy)
    for (const key of Object.keys(source)) if (!hidden.includes(key)) setOwn(copy, key, filter(source[key]))
    return copy
  }

  function filter(value: Row): unknown {
    if (typeof value !== 'object' || value === null || isAtom(value)) return value
    if (copies.has(value)) return copies.get(value)
    if (value[WRITTEN_BY] !== undefined) return JSON.parse(value[WRITTEN_BY](value, 0))
    if (instanceBehind(value) !== undefined) return replacing.replace(value)
    if (isSqlExpression(value)) return undefined
    if (isPromise(value)) return UNAWAITED
    if (isPlainArray(value)) return value.map(filter)
    if (value instanceof Map) return new Map([...value].map(([key, item]) => [filter(key), filter(item)]))
    if (value instanceof Set) return new Set([...value].map(filter))
    const hidden = replacing.hiddenKeys(value) ?? []
    if (isRecord(value)) return copyInto({}, value, hidden)
    const proxy = filteredOnRead(value, hidden, filter)
    copies.set(value, proxy)
    return proxy
  }

  return filter(root)
}
