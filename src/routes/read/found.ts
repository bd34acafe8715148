// Rows as the model's code left them, each beside what the database gave.
import type { Attribute } from '../../model/description.js'
import { outputOfCopy, showsAsStored } from '../../model/to-json-trials.js'
import { overridesToJson } from '../../sequelize/instances.js'
import { isInstance, storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import { cached, type Dictionary, isObject, once } from '../../util.js'
import { hasAfterFind, mayMask } from '../models/model-code.js'
import { type Key, keyIn } from '../query/key.js'
import type { Resource } from '../resources/resource.js'
import type { LoadedRow } from '../resources/rows.js'

export interface Result {
  /** In the query's order. */
  found: LoadedRow[]
  /** The `stored` of every row that the query gave, those that a hook dropped too. */
  seen: Dictionary[]
}

/** Equal for equal keys, whichever form a driver gives them in. */
export function identityOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString()
  return Buffer.isBuffer(value) ? value.toString('hex') : String(value)
}

export const identityOfKey = (key: Key): string => JSON.stringify(key.map(({ value }) => identityOf(value)))

export const identityIn = ({ keys }: Resource, values: Dictionary): string => identityOfKey(keyIn(keys, values))

/** The first of each row. */
export function eachOnce(resource: Resource, rows: LoadedRow[]): LoadedRow[] {
  const firsts = new Map<unknown, LoadedRow>()
  for (const found of rows) {
    const hasKey = resource.keys.every(({ name }) => found.stored[name] !== undefined)
    cached(firsts, hasKey ? identityIn(resource, found.stored) : found, () => found)
  }
  return [...firsts.values()]
}

/** The attributes that are not selected from their columns, of a query's `attributes` before and after its hooks. */
export function withheldBy({ entity }: Resource, asked: readonly unknown[], left: readonly unknown[]): string[] {
  const pairOf = (entry: unknown): [name: unknown, source: unknown] =>
    Array.isArray(entry) ? [entry[1], entry[0]] : [entry, entry]
  const askedSources = new Map(asked.map(pairOf))
  const sources = new Map(left.map(pairOf))
  const isSelected = ({ name, field }: Attribute): boolean =>
    sources.has(name) && [name, field, askedSources.get(name)].includes(sources.get(name))
  return entity.allAttributes
    .filter((attribute) => !attribute.virtual && !isSelected(attribute))
    .map(({ name }) => name)
}

/** Copies an instance's values, and takes away those that were selected for the routes' own use. */
export function takeStored({ entity }: Resource, instance: Row, own: string[]): Dictionary {
  // A hook may have asked for raw rows.
  const values = storedValues(instance)
  const stored = { ...values }
  for (const name of own) delete values[name]
  if (!hasAfterFind(entity.model)) return stored
  // A hook may change these in place.
  const nested = entity.allAttributes.filter(({ column }) => ['json', 'array', 'hstore'].includes(column.kind))
  for (const { name } of nested.filter(({ virtual }) => !virtual)) stored[name] &&= structuredClone(stored[name])
  return stored
}

/** A hook may drop rows, reorder them, or put other objects in their place. One that it adds has no place in a page. */
export function pairedWith(resource: Resource, rows: Row[], before: LoadedRow[]): LoadedRow[] {
  const kept = new Set(rows)
  const originals = new Set(before.map(({ row }) => row))
  const identities = new Set(before.map(({ stored }) => identityIn(resource, stored)))
  const others = rows.filter((row) => isObject(row) && !originals.has(row))
  const byKey = new Map<string, Row[]>()
  for (const row of others) cached(byKey, identityIn(resource, storedValues(row)), () => []).push(row)
  const hasOtherKey = (row: Row): boolean =>
    others.includes(row) && !identities.has(identityIn(resource, storedValues(row)))
  const found = before.flatMap((original, index) => {
    const { row, stored } = original
    if (kept.has(row)) return original
    const inItsPlace = rows.length === before.length && hasOtherKey(rows[index]) ? rows[index] : undefined
    const replacement = byKey.get(identityIn(resource, stored))?.shift() ?? inItsPlace
    return replacement === undefined ? [] : { ...original, row: replacement }
  })
  if (found.length < before.length) resource.inference?.noteDropped()
  return found
}

/** The attribute that a relation starts from. An embed follows it whatever `toJSON` makes of it. */
export interface SourceKey extends Attribute {
  isLink?: boolean
}

/** Those of the attributes that this row does not show as they are stored. */
export function maskedIn(
  resource: Resource,
  { row, stored, withheld }: LoadedRow,
  attributes: readonly Attribute[]
): Attribute[] {
  const { entity, inference } = resource
  if (attributes.length === 0 || !mayMask(entity.model)) return []
  const values = storedValues(row)
  const output = once(() => outputOfCopy(row))

  function isMasked(attribute: SourceKey): boolean {
    const { name, isLink } = attribute
    if (withheld?.includes(name) || !showsAsStored(values[name], stored[name])) return true
    if (isLink || !isInstance(row) || !overridesToJson(entity.model)) return false
    const shown = isObject(output()) ? (output() as Dictionary)[name] : undefined
    // Many a `toJSON` leaves out every null, which hides nothing.
    const isPlainNull = stored[name] === null && shown == null && !inference?.isMasked(attribute)
    return !isPlainNull && !showsAsStored(shown, row.get(name))
  }

  function showsValue({ name }: Attribute): boolean {
    const shown = isInstance(row) && overridesToJson(entity.model) ? output() : values
    return isObject(shown) && (shown as Dictionary)[name] != null
  }

  const masked = attributes.filter(isMasked)
  inference?.noteMasked(masked, masked.filter(showsValue))
  return masked
}
