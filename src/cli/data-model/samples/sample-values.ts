// Sample values of any shape: objects, lists and refs around the single ones.
import type { ValueSpec } from '../data-model.js'
import { wordsFor } from './believable.js'
import type { Faker } from './faker.js'
import { type Sampler, scalarSampler } from './sample-scalars.js'

export interface Sources {
  faker: Faker
  /** The keys that a ref to this model may hold. */
  keysOf(model: string): unknown[]
  /** Told of each property that was left without a value, by its path. */
  onUnmet(path: string[], shape: ValueSpec): void
}

export const MAX_ITEMS = 1000
const TRIES_FOR_AN_ITEM = 30

/** How many items a list gets. */
export function itemCount(
  { number }: Faker,
  { minItems = 0, maxItems = Infinity }: Pick<ValueSpec, 'minItems' | 'maxItems'>
): number {
  const min = Math.min(Math.max(minItems, 1), maxItems, MAX_ITEMS)
  return number.int({ min, max: Math.min(maxItems, min + 2) })
}

/** Gives each value once, in random order. It copies nothing, as a list in each row may start one of its own. */
export function drawing({ number }: Faker, values: unknown[]): Sampler {
  const moved = new Map<number, number>()
  let left = values.length
  return () => {
    if (left === 0) return undefined
    const index = number.int(--left)
    const drawn = moved.get(index) ?? index
    moved.set(index, moved.get(left) ?? left)
    return values[drawn]
  }
}

function refSampler({ faker, keysOf }: Sources, { model, unique }: ValueSpec): Sampler {
  const keys = keysOf(model!)
  if (unique) return drawing(faker, keys)
  return () => (keys.length === 0 ? undefined : faker.helpers.arrayElement(keys))
}

function objectSampler(sources: Sources, { properties }: ValueSpec, path: string[]): Sampler {
  const parts = [...(properties ?? [])].map(([name, shape]) => ({
    name,
    shape,
    next: samplerOf(sources, shape, [...path, name])
  }))
  return () => {
    const entries = parts.map(({ name, next }): [string, unknown] => [name, next()])
    const isIncomplete = parts.some(({ shape }, index) => shape.required && entries[index][1] === undefined)
    return isIncomplete ? undefined : Object.fromEntries(entries.filter(([, value]) => value !== undefined))
  }
}

const holdsUnique = ({ unique, type, properties = new Map() }: ValueSpec): boolean =>
  type !== 'array' && (Boolean(unique) || [...properties.values()].some(holdsUnique))

function listSampler(sources: Sources, shape: ValueSpec, path: string[]): Sampler {
  const { items = { type: 'string' }, minItems = 0 } = shape
  // What is unique in an item is so within its list, which therefore starts afresh.
  const shared = holdsUnique(items) ? undefined : samplerOf(sources, items, path)
  return () => {
    const next = shared ?? samplerOf({ ...sources, onUnmet: () => {} }, items, path)
    const count = itemCount(sources.faker, shape)
    const distinct = new Map<string, unknown>()
    for (let tries = count * TRIES_FOR_AN_ITEM; distinct.size < count && tries > 0; tries--) {
      const item = next()
      if (item === undefined) break
      distinct.set(JSON.stringify(item), item)
    }
    const list = [...distinct.values()]
    const mayRepeat = !shape.unique && shared !== undefined && list.length > 0
    const padTo = mayRepeat ? Math.min(minItems, count) : 0
    while (list.length < padTo) list.push(next())
    return list.length < minItems ? undefined : list
  }
}

function unwatchedSampler(sources: Sources, shape: ValueSpec, path: string[]): Sampler {
  if (shape.type === 'ref') return refSampler(sources, shape)
  if (shape.type === 'object') return objectSampler(sources, shape, path)
  if (shape.type === 'array') return listSampler(sources, shape, path)
  return scalarSampler(sources.faker, shape, wordsFor(path.at(-2)!, path.at(-1)!))
}

/** `path` starts with the model's name. */
export function samplerOf(sources: Sources, shape: ValueSpec, path: string[]): Sampler {
  const next = unwatchedSampler(sources, shape, path)
  return () => {
    const value = next()
    if (value === undefined) sources.onUnmet(path, shape)
    return value
  }
}
