// Tries a model's setters on a scratch instance, which is never saved and which no hook or validator sees.
import type { Model } from 'sequelize'
import { isSqlExpression } from '../sequelize/instances.js'
import { associationParts } from '../sequelize/private-parts.js'
import type { ModelClass } from '../sequelize/types.js'
import { adapterOf } from '../sequelize/versions.js'
import { cached, copyOfData, mapValues, unlessFailing, type Dictionary } from '../util.js'
import type { Column } from './column-kinds.js'
import type { Trial } from './description.js'
import { samplesOf, TEXT } from './samples.js'

/** What another attribute holds in a trial. It is a guess where the real row may hold something else. */
export interface Sibling {
  value: unknown
  isGuess: boolean
}
export type Siblings = (name: string) => Sibling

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
  return Array.isArray(value) ? value.map(copyOf) : mapValues({ ...value }, copyOf)
}

interface Scratch {
  instance: Model
  written: Dictionary
  /** The setter has asked for what only the real row knows. */
  lacks: boolean
}

function watchedValues(scratch: Scratch, model: ModelClass, name: string, siblings: Siblings): Dictionary {
  function get(written: Dictionary, key: string | symbol): unknown {
    if (typeof key !== 'string' || key in written) return Reflect.get(written, key)
    const isSibling = key !== name && Object.hasOwn(model.getAttributes(), key)
    const { value, isGuess } = isSibling ? siblings(key) : { value: undefined, isGuess: true }
    if (isGuess) scratch.lacks = true
    return copyOf(value)
  }
  return new Proxy(scratch.written, { get })
}

/** Notices a look at what a real instance may carry besides: an included row, or a property that a handler adds. */
function watchedPrototype(scratch: Scratch): object {
  function get(prototype: object, key: string | symbol, instance: unknown): unknown {
    if (!(key in prototype)) scratch.lacks = true
    return Reflect.get(prototype, key, instance)
  }
  return new Proxy(Object.create(Object.getPrototypeOf(scratch.instance)), { get })
}

function scratchOf(model: ModelClass, name: string, siblings: Siblings): Scratch {
  // For a row that is not new, Sequelize calls no function that makes a default.
  const instance = model.build({}, { isNewRecord: false, raw: true })
  const scratch: Scratch = { instance, written: {}, lacks: false }
  const guessing = (answer: unknown) => (): unknown => {
    scratch.lacks = true
    return answer
  }
  Object.defineProperties(instance, {
    dataValues: { value: watchedValues(scratch, model, name, siblings) },
    isNewRecord: { get: guessing(true) },
    previous: { value: guessing(undefined) }
  })
  const stayAway = guessing(new Promise(() => {}))
  for (const method of databaseMethodsOf(model)) Object.defineProperty(instance, method, { value: stayAway })
  Object.setPrototypeOf(instance, watchedPrototype(scratch))
  return scratch
}

function readOrNothing(model: ModelClass, { instance, written }: Omit<Scratch, 'lacks'>, name: string): unknown {
  const stored = written[name]
  // The database gives back bytes for text.
  const isBlob = adapterOf(model).typeKey(model.getAttributes()[name].type) === 'BLOB'
  if (isBlob && typeof stored === 'string') written[name] = Buffer.from(stored)
  try {
    const read = instance.get(name)
    if (read instanceof Promise) read.catch(() => {})
    return read
  } catch {
    return undefined
  } finally {
    if (isBlob && typeof stored === 'string') written[name] = stored
  }
}

const isSql = (stored: unknown): boolean => typeof stored === 'object' && stored !== null && isSqlExpression(stored)

/** Sets a value on a real instance, and tells of it as of a trial. */
export function setForReal(instance: Model, name: string, value: unknown): Trial {
  try {
    instance.set(name, copyOf(value))
  } catch (error) {
    return { outcome: 'threw', error, filled: [] }
  }
  const written = instance.dataValues
  if (isSql(written[name])) return { outcome: 'unknown', filled: [], storesSql: true }
  const read = (): unknown => readOrNothing(instance.constructor as ModelClass, { instance, written }, name)
  return { outcome: 'set', stored: written[name], filled: [], read }
}

/** Gives the function that takes an instance's values back to what they are now. */
export function checkpoint(instance: Model): () => void {
  const values = copyOfData(instance.dataValues)
  const changed = instance.changed() || []
  return () => {
    instance.dataValues = values
    for (const name of instance.changed() || []) instance.changed(name as never, changed.includes(name))
  }
}

export function trySetter(model: ModelClass, name: string, value: unknown, siblings: Siblings): Trial {
  const setter = adapterOf(model).setters(model)[name] as (value: unknown, name: string) => unknown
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
  const stored = scratch.written[name]
  if (isSql(stored)) return { outcome: 'unknown', filled: filled(), storesSql: true }
  return { outcome: 'set', stored, filled: filled(), read: () => readOrNothing(model, scratch, name) }
}

/** Text, and the lengths that ciphers ask of a key or an IV, as characters or in hex. */
const KEYS = [TEXT, ...[16, 32, 64].map((length) => 'a'.repeat(length))]

/** Which form of a value reads back does not depend on the row's salt or key, so any that works will do. */
export function tryWithAnyKey(model: ModelClass, name: string, value: unknown, siblings: Siblings): Trial {
  const trial = trySetter(model, name, value, siblings)
  if (trial.outcome !== 'unknown') return trial
  for (const key of KEYS) {
    const orKey: Siblings = (other) => ({ value: siblings(other).value ?? key, isGuess: true })
    const retrial = trySetter(model, name, value, orKey)
    if (retrial.outcome === 'set') return retrial
  }
  return trial
}

const OTHER_SAMPLES = [TEXT, 'sample@example.com', 'https://example.com/', '1', 1, true, [TEXT], {}, new Date(0)]

/** The other attributes that a setter gives a value. */
export interface Fills {
  names: string[]
  /** Where it took no sample, it may fill more. */
  isComplete: boolean
}

/** A setter may also refuse a value by returning before it stores anything. */
function tookValue(trial: Trial): boolean {
  if (trial.outcome === 'set') return trial.stored !== undefined || trial.filled.length > 0
  return trial.outcome === 'unknown' && trial.storesSql === true
}

function learnFills(model: ModelClass, name: string, column: Column, examples: readonly unknown[]): Fills {
  const typed = samplesOf(column).stored ?? []
  const filled = new Set<string>()
  for (const sample of [...examples, ...typed, ...OTHER_SAMPLES]) {
    // Text stands in for the other attributes, as for a salt or a name that a hash is made from.
    const trial = trySetter(model, name, sample, () => ({ value: TEXT, isGuess: true }))
    for (const other of trial.filled) filled.add(other)
    if (tookValue(trial)) return { names: [...filled], isComplete: true }
  }
  return { names: [...filled], isComplete: false }
}

const knownFills = new WeakMap<ModelClass, Map<string, Fills>>()

/** A setter is tried once, with the first sample that it takes. */
export function filledBySetter(model: ModelClass, name: string, column: Column, examples: readonly unknown[]): Fills {
  const byName = cached(knownFills, model, () => new Map<string, Fills>())
  return cached(byName, name, () => learnFills(model, name, column, examples))
}

/** Whether a BLOB's getter gives the text that its bytes spell. */
export function readsAsText(model: ModelClass, name: string): boolean {
  const scratch = unlessFailing(() => scratchOf(model, name, () => ({ value: undefined, isGuess: true })))
  if (scratch === undefined) return false

  scratch.written[name] = Buffer.from(TEXT)
  return readOrNothing(model, scratch, name) === TEXT
}
