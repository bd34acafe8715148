// Tries a model's setters on a scratch instance, which is never saved and which no hook or validator sees.
import type { Model } from 'sequelize'
import { cached, type Dictionary } from '../util.js'
import type { Column, Kind, ModelClass } from './description.js'
import { isSqlExpression } from './instances.js'
import { associationParts, modelParts } from './private-parts.js'

export type Trial =
  /** `read` runs the getter, and gives undefined where that throws. */
  | { outcome: 'set'; stored: unknown; filled: string[]; read(): unknown }
  | { outcome: 'threw'; error: unknown; filled: string[] }
  /** It needs what a scratch instance lacks: a stored value, or the database. */
  | { outcome: 'unknown'; filled: string[] }

/** Gives the value of another attribute, or undefined where that is not known. */
export type Siblings = (name: string) => unknown

const USE_THE_DATABASE = ['save', 'update', 'destroy', 'restore', 'reload', 'increment', 'decrement', 'validate']

const databaseMethodsOf = (model: ModelClass): string[] => [
  ...USE_THE_DATABASE,
  ...Object.values(model.associations).flatMap((association) => Object.values(associationParts(association).accessors))
]

/** A setter may change what it is given. */
function copyOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value
  if (Buffer.isBuffer(value)) return Buffer.from(value)
  if (value instanceof Date) return new Date(value)
  if (Array.isArray(value)) return value.map(copyOf)
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyOf(item)]))
}

interface Scratch {
  instance: Model
  written: Dictionary
  /** The setter has asked for what is not there. */
  lacks: boolean
}

function scratchOf(model: ModelClass, name: string, siblings: Siblings): Scratch {
  // For a row that is not new, Sequelize calls no function that makes a default.
  const instance = model.build({}, { isNewRecord: false, raw: true })
  const scratch: Scratch = { instance, written: {}, lacks: false }
  function get(written: Dictionary, key: string | symbol): unknown {
    const isSibling = typeof key === 'string' && key !== name && Object.hasOwn(model.getAttributes(), key)
    if (!isSibling || Object.hasOwn(written, key)) return Reflect.get(written, key)
    const value = siblings(key)
    if (value === undefined) scratch.lacks = true
    return copyOf(value)
  }
  function stayAway(): Promise<never> {
    scratch.lacks = true
    return new Promise(() => {})
  }
  Object.assign(instance, { isNewRecord: true, dataValues: new Proxy(scratch.written, { get }) })
  for (const method of databaseMethodsOf(model)) Object.defineProperty(instance, method, { value: stayAway })
  return scratch
}

function readOrNothing(instance: Model, name: string): unknown {
  try {
    return instance.get(name)
  } catch {
    return undefined
  }
}

export function trySetter(model: ModelClass, name: string, value: unknown, siblings: Siblings): Trial {
  const setter = modelParts(model).prototype._customSetters[name] as (value: unknown, name: string) => unknown
  // What such a setter does comes too late for Sequelize too, and might outlast the trial.
  if (Object.prototype.toString.call(setter) === '[object AsyncFunction]') return { outcome: 'unknown', filled: [] }
  let scratch: Scratch | undefined
  const filled = (): string[] => {
    const written = Object.entries(scratch?.written ?? {})
    return written.filter(([key, held]) => key !== name && held != null).map(([key]) => key)
  }
  try {
    scratch = scratchOf(model, name, siblings)
    const result = setter.call(scratch.instance, copyOf(value), name)
    if (result instanceof Promise) result.catch(() => {})
  } catch (error) {
    const isOwnFault = scratch !== undefined && !scratch.lacks
    return isOwnFault ? { outcome: 'threw', error, filled: filled() } : { outcome: 'unknown', filled: filled() }
  }
  const { instance, written } = scratch
  const stored = written[name]
  const isSql = typeof stored === 'object' && stored !== null && isSqlExpression(stored)
  if (isSql) return { outcome: 'unknown', filled: filled() }
  return { outcome: 'set', stored, filled: filled(), read: () => readOrNothing(instance, name) }
}

/** Long and varied enough for a setter that looks at a password's strength or splits a name. */
const TEXT = 'Sample-Text-1! Sample-Text-2?'

const SAMPLES: Partial<Record<Kind, unknown>> = {
  integer: 1,
  bigint: '1',
  decimal: '1',
  float: 1,
  boolean: true,
  datetime: new Date(0),
  date: '1970-01-01',
  blob: Buffer.from(TEXT),
  array: [TEXT]
}
const OTHER_SAMPLES = [TEXT, 'sample@example.com', 'https://example.com/', '1', 1, true, [TEXT], {}, new Date(0)]

function learnFills(model: ModelClass, name: string, column: Column, examples: readonly unknown[]): string[] {
  const typed = column.kind === 'enum' ? column.values : [SAMPLES[column.kind] ?? TEXT]
  const filled = new Set<string>()
  for (const sample of [...examples, ...typed, ...OTHER_SAMPLES]) {
    // Text stands in for the other attributes, as for a salt or a name that a hash is made from.
    const trial = trySetter(model, name, sample, () => TEXT)
    for (const other of trial.filled) filled.add(other)
    if (trial.outcome === 'set') break
  }
  return [...filled]
}

const knownFills = new WeakMap<ModelClass, Map<string, string[]>>()

/** The other attributes that a setter gives a value. It is tried once, with the first sample that it takes. */
export function filledBySetter(model: ModelClass, name: string, column: Column, examples: readonly unknown[]): string[] {
  const byName = cached(knownFills, model, () => new Map<string, string[]>())
  return cached(byName, name, () => learnFills(model, name, column, examples))
}
