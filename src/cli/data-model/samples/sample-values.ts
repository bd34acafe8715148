// Sample values of any type: objects, lists and refs around the single ones.
import { withoutUndefined } from '../../../util.js'
import type { ValueSpec } from '../data-model.js'
import { wordsFor, type Faker } from './believable.js'
import { scalarSampler, type Sampler } from './sample-scalars.js'

export interface Sources {
  faker: Faker
  /** By model: the keys that a ref to it may hold. */
  keys: Map<string, unknown[]>
  /** Told of each property that was left without a value, by its path. */
  onUnmet(path: string[], spec: ValueSpec): void
}

export const MAX_ITEMS = 1000
const TRIES_FOR_AN_ITEM = 30

/** How many items a list gets. */
export function itemCount({ number }: Faker, { minItems = 0, maxItems = Infinity }: ValueSpec): number {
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

function refSampler({ faker, keys }: Sources, { model, unique }: ValueSpec): Sampler {
  const choices = keys.get(model!)!
  if (unique) return drawing(faker, choices)
  return () => (choices.length === 0 ? undefined : faker.helpers.arrayElement(choices))
}

function objectSampler(sources: Sources, { properties }: ValueSpec, path: string[]): Sampler {
  const parts = [...(properties ?? [])]
  const samplers = parts.map(([name, spec]) => samplerOf(sources, spec, [...path, name]))
  return () => {
    const values = samplers.map((next) => next())
    if (parts.some(([, { required }], index) => required && values[index] === undefined)) return undefined
    return withoutUndefined(Object.fromEntries(parts.map(([name], index) => [name, values[index]])))
  }
}

const holdsUnique = ({ unique, type, properties = new Map() }: ValueSpec): boolean =>
  type !== 'array' && (Boolean(unique) || [...properties.values()].some(holdsUnique))

function listSampler(sources: Sources, spec: ValueSpec, path: string[]): Sampler {
  const { items = { type: 'string' }, minItems = 0 } = spec
  // What is unique in an item is so within its list, which therefore starts afresh.
  const shared = holdsUnique(items) ? undefined : samplerOf(sources, items, path)
  return () => {
    const next = shared ?? samplerOf({ ...sources, onUnmet: () => {} }, items, path)
    const count = itemCount(sources.faker, spec)
    const distinct = new Map<string, unknown>()
    for (let tries = count * TRIES_FOR_AN_ITEM; distinct.size < count && tries > 0; tries--) {
      const item = next()
      if (item === undefined) break
      distinct.set(JSON.stringify(item), item)
    }
    const list = [...distinct.values()]
    const mayRepeat = !spec.unique && shared !== undefined && list.length > 0
    const padTo = mayRepeat ? Math.min(minItems, count) : 0
    while (list.length < padTo) list.push(next())
    return list.length < minItems ? undefined : list
  }
}

function unwatchedSampler(sources: Sources, spec: ValueSpec, path: string[]): Sampler {
  if (spec.type === 'ref') return refSampler(sources, spec)
  if (spec.type === 'object') return objectSampler(sources, spec, path)
  if (spec.type === 'array') return listSampler(sources, spec, path)
  return scalarSampler(sources.faker, spec, wordsFor(path.at(-2)!, path.at(-1)!))
}

/** `path` starts with the model's name. */
export function samplerOf(sources: Sources, spec: ValueSpec, path: string[]): Sampler {
  const next = unwatchedSampler(sources, spec, path)
  return () => {
    const value = next()
    if (value === undefined) sources.onUnmet(path, spec)
    return value
  }
}
