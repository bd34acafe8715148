// A client that sends back the row that it read does not mean to store a mask.
import type { Model, Transaction } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import { FIND_HOOKS, hasHooks } from '../../model/hooks.js'
import { isInstance } from '../../model/internals.js'
import { outputOfCopy, showsAsStored } from '../../model/to-json.js'
import { writeBare } from '../../serialize/any.js'
import type { Dictionary } from '../../util.js'
import { notFound } from '../query/refusals.js'
import { mayMask } from '../resources/masks.js'
import type { Resource } from '../resources/resource.js'
import { rowsWhere } from './conditions.js'
import { findRows } from './find.js'
import { type Found, maskedIn } from './found.js'

/** What a client sees of a row. */
export interface Sight {
  /** The attributes that it does not show as they are stored. */
  masked: Attribute[]
  shown: Dictionary
}

/** The instance that is locked for a write has the stored values, whatever a scope or a hook would select. */
async function readAsClient(resource: Resource, locked: Found, transaction: Transaction): Promise<Found> {
  if (!hasHooks(resource.entity.model, FIND_HOOKS) && resource.scope().expressions.length === 0) return locked

  const where = rowsWhere(resource, [locked.stored])
  const [found] = (await findRows(resource, { where, transaction, limit: 1 })).found
  if (found === undefined) throw notFound(resource)
  return found
}

export async function sightOf(resource: Resource, locked: Found, transaction: Transaction): Promise<Sight> {
  const replaced = resource.scope().expressions.map(([, alias]) => alias)
  if (!mayMask(resource.entity.model) && replaced.length === 0) return { masked: [], shown: {} }

  const found = await readAsClient(resource, locked, transaction)
  const columns = [...resource.visible.values()].filter(({ virtual }) => !virtual)
  const masked = [...maskedIn(resource, found, columns), ...columns.filter(({ name }) => replaced.includes(name))]
  const output = isInstance(found.row) ? outputOfCopy(found.row) : found.row
  return { masked, shown: { ...(output as Dictionary) } }
}

export function withoutMasks(body: Dictionary, { masked, shown }: Sight): Dictionary {
  const isMask = (name: string): boolean =>
    masked.some((attribute) => attribute.name === name) && showsAsStored(body[name], shown[name])
  return Object.fromEntries(Object.entries(body).filter(([name]) => !isMask(name)))
}

/** Whether a response gives the attribute through a getter or a formatter, which may show less than is stored. */
export const isShownByCode = ({ visible }: Resource, attribute: Attribute | undefined): attribute is Attribute =>
  attribute !== undefined &&
  visible.has(attribute.jsonName) &&
  (attribute.hasGetter || attribute.formatter?.get !== undefined)

/** For such an attribute. A getter may fail on what is stored, which the new value may be about to mend. */
export function alreadyReadsAs(instance: Model, { name, formatter }: Attribute, value: unknown): boolean {
  try {
    const shown: unknown = formatter?.get === undefined ? instance.get(name) : formatter.get(instance)
    return shown !== undefined && writeBare(shown, 0) === writeBare(value, 0)
  } catch {
    return false
  }
}
