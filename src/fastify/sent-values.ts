// Finds a value that a client sent again, after the `preHandler` hooks have had the body in their hands.
import { isDeepStrictEqual } from 'node:util'
import { follow } from '../json-schema.js'
import { isObject, once } from '../util.js'
import { isUpload } from '../validate/multipart.js'
import type { Holder } from '../validate/run.js'

type Parents = Map<unknown, [parent: unknown, key: string] | undefined>

/** Every object and array in a value, with where it stands. */
function parentsIn(root: unknown): Parents {
  const parents: Parents = new Map([[root, undefined]])
  for (const [holder] of parents) {
    if (typeof holder !== 'object' || holder === null || isUpload(holder)) continue
    for (const [key, inner] of Object.entries(holder)) {
      if (typeof inner === 'object' && !parents.has(inner)) parents.set(inner, [holder, key])
    }
  }
  return parents
}

/** Gives the keys that lead from the root to an object or array inside it. */
export function locatorIn(root: unknown): (holder: unknown) => string[] | undefined {
  const parents = parentsIn(root)
  return (holder) => {
    if (!parents.has(holder)) return undefined
    const keys: string[] = []
    for (let link = parents.get(holder); link !== undefined; link = parents.get(link[0])) keys.push(link[1])
    return keys.reverse()
  }
}

/** A hook that reads a value and then sets it, as in `body.role = body.role.trim()`, may have kept the client's. */
type Author = 'client' | 'hook' | 'either'

export interface SentValue {
  holder: Holder
  key: string | number
  /** From the root to its holder. */
  keys: string[]
  value: unknown
  /** Ends the watch, and gives whose value stands in its place. */
  settle(): Author
}

/** Comparing would not do: a client may send the very value that a hook then sets. */
export function watch(holder: Holder, key: string | number, keys: string[]): SentValue {
  const value = holder[key]
  let isRead = false

  function get(): unknown {
    isRead = true
    return value
  }
  const set = (given: unknown): boolean =>
    Reflect.defineProperty(holder, key, { value: given, writable: true, enumerable: true, configurable: true })

  function settle(): Author {
    const property = Object.getOwnPropertyDescriptor(holder, key)
    if (property === undefined) return 'client'
    if (property.get !== get) return isRead ? 'either' : 'hook'
    set(value)
    return 'client'
  }

  Object.defineProperty(holder, key, { get, set, enumerable: true, configurable: true })
  return { holder, key, keys, value, settle: once(settle) }
}

/** Takes the values out of the body, and gives those that may still be in it. */
export function dropFrom(root: unknown, values: SentValue[]): Set<SentValue> {
  const inBody = once(() => parentsIn(root))

  function isDropped({ holder, key, keys, value }: SentValue): boolean {
    delete holder[key]
    // A hook may have put a copy in its place, as with `request.body = { ...request.body }`.
    const copy = follow(root, keys)
    if (copy === holder) return true
    const isCopied = isObject(copy) && isDeepStrictEqual(copy[key], value)
    if (isCopied) delete copy[key]
    return isCopied || inBody().has(holder)
  }

  const mixed = values.filter((value) => value.settle() === 'either')
  const moved = values.filter((value) => value.settle() === 'client' && !isDropped(value))
  const keysLeft = once(() => new Set([...inBody().keys()].filter(isObject).flatMap(Object.keys)))
  return new Set([...mixed, ...moved.filter(({ key }) => keysLeft().has(String(key)))])
}
