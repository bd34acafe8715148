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
import { mayMask } from '../models/model-code.js'
import { findRows } from '../read/find.js'
import { maskedIn } from '../read/found.js'
import type { Call } from '../resources/call.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import type { LoadedRow } from '../resources/rows.js'
import { rowsWhere } from '../sql/where.js'

/** The attributes that `toJSON`, a hook or a scope does not show as they are stored, each with what a client sees. */
export type ClientView = ReadonlyMap<Attribute, unknown>

/** A request has given the value its column's form, which what was shown need not have. */
function isSameOnWire({ column }: Attribute, sent: unknown, shown: unknown): boolean {
  if (sent == null || shown == null) return sent === null && shown === null
  const isSameBy = (write: Writer): boolean =>
    isDeepStrictEqual(JSON.parse(write(sent, 0)), JSON.parse(write(shown, 0)))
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
  const isChangedVirtual = ({ name, virtual }: Attribute): boolean =>
    virtual && isInstance(row) && !isDeepStrictEqual(output[name], row.get(name))
  const masked = [
    ...maskedIn(resource, found, columns),
    ...columns.filter(({ name }) => replaced.includes(name)),
    ...visible.filter(isChangedVirtual)
  ]
  return new Map(masked.map((attribute) => [attribute, formatted(attribute, row, output[attribute.name])]))
}

export async function clientViewOf(resource: Resource, locked: Model, call: Call): Promise<ClientView> {
  const replaced = resource.scope().expressions.map(([, alias]) => alias)
  if (!mayMask(resource.entity.model) && replaced.length === 0) return new Map()

  const found = await readAsClient(resource, locked, call)
  return unlessFailing(() => clientViewIn(resource, found, replaced)) ?? new Map()
}

/** Whether a response gives the attribute through a getter or a formatter, which may show less than is stored. */
export const isShownByCode = ({ visible }: Resource, attribute: Attribute | undefined): attribute is Attribute =>
  attribute !== undefined &&
  visible.has(attribute.jsonName) &&
  (attribute.hasGetter || attribute.formatter?.get !== undefined)

/** For such an attribute. */
export function alreadyReadsAs(instance: Model, attribute: Attribute, value: unknown): boolean {
  const { name, formatter } = attribute
  const shown = unlessFailing(() => (formatter?.get === undefined ? instance.get(name) : formatter.get(instance)))
  return isSameOnWire(attribute, value, shown)
}

/** Leaves a getter beside a setter to `change`, as the setter may have to run again once another value has changed. */
export function withoutMasks(resource: Resource, body: Dictionary, instance: Model, sight: ClientView): Dictionary {
  function isMask(name: string): boolean {
    const attribute = attributeNamed(resource, name)
    if (sight.has(attribute)) return isSameOnWire(attribute, body[name], sight.get(attribute))
    if (!isShownByCode(resource, attribute) || attribute.hasSetter) return false

    const shown = unlessFailing(() => formatted(attribute, instance, instance.get(name)))
    return isSameOnWire(attribute, body[name], shown)
  }
  return Object.fromEntries(Object.entries(body).filter(([name]) => !isMask(name)))
}
