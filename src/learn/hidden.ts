// Reads an answer beside the value that it was made from, which tells where instances stood.
import type { Entity } from '../model/description.js'
import { hiddenNames } from '../model/variants.js'
import { isInstance, storedValues } from '../sequelize/model-facts.js'
import type { Row } from '../sequelize/types.js'
import { denies } from '../serialize/read-access.js'
import { getOwn, isObject, type Dictionary } from '../util.js'
import type { Models } from './models.js'

/** What the value under `key` of the answer was made from, where that can be told. */
export function sourceAt(source: Row, key: string | number): Row {
  if (typeof source !== 'object' || source === null) return undefined
  const isConverted = !isInstance(source) && typeof source.toJSON === 'function'
  return getOwn(isConverted ? Object(source.toJSON()) : storedValues(source), String(key))
}

/** What `access` denies to the request counts as write-only. */
const writeOnlyIn = (sent: Dictionary, entity: Entity, row: Row): string[] =>
  entity.allAttributes
    .filter(({ name, readable }) => getOwn(sent, name) != null && (!readable || denies(entity, name, row)))
    .map(({ name }) => `${entity.model.name}.${name}`)

/** For a plain object, such as a raw row: it has every attribute, or the primary key and mostly attributes. */
function resembles(sent: Dictionary, { allAttributes, model }: Entity): boolean {
  const present = allAttributes.filter(({ name }) => Object.hasOwn(sent, name))
  const keys = Object.keys(sent).filter((key) => !Object.hasOwn(model.associations, key))
  const isWhole = present.length === allAttributes.length
  return isWhole || (present.length * 2 > keys.length && present.some(({ primaryKey }) => primaryKey))
}

/** The answer without its instances' hidden attributes. Adds the write-only ones that it held to `leaks`. */
export function withoutHidden(source: Row, sent: unknown, models: Models, leaks: Set<string>): unknown {
  const inner = (key: string | number, value: unknown): unknown =>
    typeof value === 'object' ? withoutHidden(sourceAt(source, key), value, models, leaks) : value
  if (Array.isArray(sent)) return sent.map((item, index) => inner(index, item))
  if (!isObject(sent)) return sent
  const entity = isInstance(source) ? models.entityOf(source) : undefined
  const owners = entity ? [entity] : models.entities.filter((candidate) => resembles(sent, candidate))
  for (const attribute of owners.flatMap((owner) => writeOnlyIn(sent, owner, source ?? sent))) leaks.add(attribute)
  const hidden = entity ? hiddenNames(entity) : []
  const isHidden = (key: string): boolean =>
    hidden.includes(key) || (entity !== undefined && denies(entity, key, source))
  const shown = Object.entries(sent).filter(([key]) => !isHidden(key))
  return Object.fromEntries(shown.map(([key, value]) => [key, inner(key, value)]))
}
