// A client that sends back the row that it read does not mean to store a mask. The model's code may fail here on
// what is stored, which the new value may be about to mend.
import { isDeepStrictEqual } from 'node:util'
import type { Model } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import { outputOfCopy } from '../../model/to-json-trials.js'
import { FIND_HOOKS, hasHooks } from '../../sequelize/hooks.js'
import { isInstance } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import { writeBare } from '../../serialize/any.js'
import { formatterOf } from '../../serialize/members.js'
import type { Writer } from '../../serialize/text.js'
import { valueWriter } from '../../serialize/value-writers.js'
import { type Dictionary, unlessFailing } from '../../util.js'
import { ValidationIssue } from '../../validate/check.js'
import { mayMask } from '../models/model-code.js'
import { findRows } from '../read/find.js'
import { maskedIn } from '../read/found.js'
import type { Call } from '../resources/call.js'
import type { Resource } from '../resources/resource.js'
import type { LoadedRow } from '../resources/rows.js'
import { rowsWhere } from '../sql/where.js'

/** The attributes that `toJSON`, a hook or a scope does not show as they are stored, each with what a client sees. */
export type ClientView = ReadonlyMap<Attribute, unknown>

/** A request has given the value its column's form, which what a driver or a getter gave need not have. */
export function isSameOnWire({ column }: Attribute, sent: unknown, shown: unknown): boolean {
  if (sent === undefined || shown === undefined) return false
  const onWire = (write: Writer, value: unknown): unknown => (value === null ? null : JSON.parse(write(value, 0)))
  const isSameBy = (write: Writer): boolean => isDeepStrictEqual(onWire(write, sent), onWire(write, shown))
  return [writeBare, valueWriter(column, writeBare)].some((write) => unlessFailing(() => isSameBy(write)))
}

function formatted(attribute: Attribute, row: Row, held: unknown): unknown {
  const format = formatterOf(attribute)
  return format === undefined ? held : format(row, held)
}

/** The instance that is locked for a write has the stored values, whatever a scope or a hook would select. */
async function readAsClient(resource: Resource, locked: Model, call: Call): Promise<LoadedRow> {
  const asLocked = { row: locked, stored: { ...locked.dataValues } }
  if (!hasHooks(resource.entity.model, FIND_HOOKS) && resource.scope().expressions.length === 0) return asLocked

  const where = rowsWhere(resource, [locked.dataValues])
  const { found } = await findRows(resource, { where, anyRow: true, withDeleted: true, call, limit: 1 })
  return found[0] ?? asLocked
}

function clientViewIn(resource: Resource, found: LoadedRow, replaced: string[]): ClientView {
  const { row } = found
  const output: Dictionary = { ...(isInstance(row) ? outputOfCopy(row) : row) }
  const visible = [...resource.visible.values()]
  const columns = visible.filter(({ virtual }) => !virtual)
  function isChangedByToJson(attribute: Attribute): boolean {
    const { name, virtual } = attribute
    const isCompared = isInstance(row) && (virtual || output[name] !== undefined)
    return isCompared && !isDeepStrictEqual(output[name], row.get(name))
  }
  const masked = [
    ...maskedIn(resource, found, columns),
    ...columns.filter(({ name }) => replaced.includes(name)),
    ...visible.filter(isChangedByToJson)
  ]
  return new Map(masked.map((attribute) => [attribute, formatted(attribute, row, output[attribute.name])]))
}

export async function clientViewOf(resource: Resource, locked: Model, call: Call): Promise<ClientView> {
  const replaced = resource.scope().expressions.map(([, alias]) => alias)
  if (!mayMask(resource.entity.model) && replaced.length === 0) return new Map()

  const found = await readAsClient(resource, locked, call)
  return unlessFailing(() => clientViewIn(resource, found, replaced)) ?? new Map()
}

export const hasOwnOutput = ({ hasGetter, formatter }: Attribute): boolean => hasGetter || formatter?.get !== undefined

/** Whether a response may hold a value of the attribute that a request could not, such as `***` for a number. */
export function isShownByCode({ entity, visible, scope }: Resource, attribute: Attribute): boolean {
  if (!visible.has(attribute.jsonName) || attribute.managed) return false
  return hasOwnOutput(attribute) || mayMask(entity.model) || scope().expressions.length > 0
}

/** Whether an old row may hold a value that is refused: it has its column's type, and breaks a validator or a limit. */
export function mayBeStored({ visible }: Resource, attribute: Attribute, sent: unknown, result: unknown): boolean {
  const breaksRule = result instanceof ValidationIssue && !['type', 'format'].includes(result.keyword)
  return breaksRule && typeof sent !== 'object' && visible.has(attribute.jsonName) && !attribute.managed
}

/** What a client reads of an attribute. */
export const shownIn = (instance: Model, attribute: Attribute, sight: ClientView): unknown =>
  sight.has(attribute)
    ? sight.get(attribute)
    : unlessFailing(() => formatted(attribute, instance, instance.get(attribute.name)))
