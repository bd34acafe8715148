// Rows as the model's code left them, each beside what the database gave.
import type { Attribute, Row } from '../../model/description.js'
import { overridesToJson } from '../../model/instances.js'
import { isInstance, storedValues } from '../../model/internals.js'
import { outputOfCopy, showsAsStored } from '../../model/to-json.js'
import { type Dictionary, isObject, once } from '../../util.js'
import type { Key } from '../query/key.js'
import { hasAfterFind, mayMask } from '../resources/masks.js'
import type { Resource } from '../resources/resource.js'

export interface Found {
  row: Row
  /** Its values before any `afterFind` hook, with the expressions that were selected. */
  stored: Dictionary
}

export interface Result {
  /** In the query's order. */
  found: Found[]
  /** The `stored` of every row that the query gave, those that a hook dropped too. */
  seen: Dictionary[]
}

/** Equal for equal keys, whichever form a driver gives them in. */
export function identityOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString()
  return Buffer.isBuffer(value) ? value.toString('hex') : String(value)
}

export const keyIn = (attributes: readonly Attribute[], values: Dictionary): Key =>
  attributes.map((attribute) => ({ attribute, value: values[attribute.name] }))

export const identityOfKey = (key: Key): string => JSON.stringify(key.map(({ value }) => identityOf(value)))

export const identityIn = ({ keys }: Resource, values: Dictionary): string => identityOfKey(keyIn(keys, values))

/** Copies an instance's values, and takes away those that were selected for the routes' own use. */
export function takeStored({ entity }: Resource, instance: Row, own: string[]): Dictionary {
  const stored = { ...instance.dataValues }
  for (const name of own) delete instance.dataValues[name]
  if (!hasAfterFind(entity.model)) return stored
  // A hook may change these in place.
  const nested = entity.allAttributes.filter(({ column }) => ['json', 'array', 'hstore'].includes(column.kind))
  for (const { name } of nested.filter(({ virtual }) => !virtual)) stored[name] &&= structuredClone(stored[name])
  return stored
}

/** A hook may drop rows, reorder them, or put other objects in their place. One that it adds has no place in a page. */
export function pairedWith(resource: Resource, rows: Row[], before: Found[]): Found[] {
  const kept = new Set(rows)
  const originals = new Set(before.map(({ row }) => row))
  const others = rows.filter((row) => isObject(row) && !originals.has(row))
  const byKey = new Map(others.map((row) => [identityIn(resource, storedValues(row)), row]))
  const found = before.flatMap(({ row, stored }, index) => {
    if (kept.has(row)) return { row, stored }
    const inItsPlace = rows.length === before.length && others.includes(rows[index]) ? rows[index] : undefined
    const replacement = byKey.get(identityIn(resource, stored)) ?? inItsPlace
    return replacement === undefined ? [] : { row: replacement, stored }
  })
  if (found.length < before.length) resource.masks.dropsRows = true
  return found
}

/** The attribute that a relation starts from. An embed follows it whatever `toJSON` makes of it. */
export interface SourceKey extends Attribute {
  isLink?: boolean
}

/** Those of the attributes that this row does not show as they are stored. The resource remembers them. */
export function maskedIn(resource: Resource, { row, stored }: Found, attributes: readonly Attribute[]): Attribute[] {
  const { entity, masks } = resource
  if (attributes.length === 0 || !mayMask(entity.model)) return []
  const values = storedValues(row)
  const output = once(() => outputOfCopy(row))

  function isMasked({ name, isLink }: SourceKey): boolean {
    if (!showsAsStored(values[name], stored[name])) return true
    if (isLink || !isInstance(row) || !overridesToJson(entity.model)) return false
    const shown = isObject(output()) ? (output() as Dictionary)[name] : undefined
    // Many a `toJSON` leaves out every null, which hides nothing.
    const isPlainNull = stored[name] === null && shown == null && !masks.seenMasked.has(name)
    return !isPlainNull && !showsAsStored(shown, row.get(name))
  }

  const masked = attributes.filter(isMasked)
  for (const { name } of masked) masks.seenMasked.add(name)
  return masked
}
