export type Dictionary = Record<string, unknown>

export const isObject = (value: unknown): value is Dictionary =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export function isPlainObject(value: unknown): value is Record<string | symbol, unknown> {
  if (!isObject(value)) return false
  const prototype = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null
}

/** As an assignment, which for `__proto__` would not make a property. */
export function setOwn(table: object, key: string, value: unknown): void {
  if (key !== '__proto__') (table as Dictionary)[key] = value
  else Object.defineProperty(table, key, { value, enumerable: true, writable: true, configurable: true })
}

/** Copies arrays and plain objects at any depth. Instances, dates and the like stay as they are. */
export function copyOfData<Value>(value: Value): Value {
  if (Array.isArray(value)) return value.map(copyOfData) as Value
  if (!isPlainObject(value)) return value
  return Object.fromEntries(Reflect.ownKeys(value).map((key) => [key, copyOfData(value[key])])) as Value
}

/** Reads a user's table without finding `constructor` or `toString` in it. */
export const getOwn = <T>(table: Readonly<Record<string, T>> | undefined, key: string): T | undefined =>
  table !== undefined && Object.hasOwn(table, key) ? table[key] : undefined

export function mapValues<T, U>(table: Record<string, T>, map: (value: T, key: string) => U): Record<string, U> {
  const result: Record<string, U> = {}
  for (const key of Object.keys(table)) setOwn(result, key, map(table[key], key))
  return result
}

export const withoutUndefined = <T extends object>(table: T): T =>
  Object.fromEntries(Object.entries(table).filter(([, value]) => value !== undefined)) as T

export function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined
  return () => (made ??= { value: make() }).value
}

interface Store<K, V> {
  get(key: K): V | undefined
  set(key: K, value: V): unknown
}

export function cached<K, V>(store: Store<K, V>, key: K, make: () => V): V {
  let value = store.get(key)
  if (value === undefined) store.set(key, (value = make()))
  return value
}

export const sum = (numbers: number[]): number => numbers.reduce((total, number) => total + number, 0)

export const chunksOf = <T>(items: readonly T[], size: number): T[][] =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, index) => items.slice(index * size, (index + 1) * size))

export function unlessFailing<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}

/** Allows what each of them allows. Nothing, where there are none. */
export function allTests<Args extends unknown[]>(
  given: ReadonlyArray<((...args: Args) => boolean) | undefined>
): ((...args: Args) => boolean) | undefined {
  const tests = [...new Set(given)].filter((test) => test !== undefined)
  return tests.length <= 1 ? tests[0] : (...args) => tests.every((test) => test(...args))
}
