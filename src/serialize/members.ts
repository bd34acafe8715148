// An entity → the properties of its output, each with the way to read and write it.
import type { Association, Attribute, Computed, Entity, Join } from '../model/description.js'
import { attributesOf, outputColumn } from '../model/variants.js'
import { instanceBehind } from '../sequelize/included-copies.js'
import { hasGetter, storedValues } from '../sequelize/model-facts.js'
import type { ModelClass, Row } from '../sequelize/types.js'
import { isObject, once } from '../util.js'
import type { Warn } from '../warnings.js'
import { isPromise } from './promises.js'
import { writeList, type Writer } from './text.js'
import { rawValueWriter, USUAL_FORMS, type UsualForm, valueWriter } from './value-writers.js'

export interface Member {
  jsonName: string
  /** Where the row holds it. */
  name: string
  /** On an instance, the value comes from a getter. */
  viaGetter?: boolean
  /** Replaces the value that the row holds. */
  derive?: (row: Row, held: unknown) => unknown
  write: Writer
  /** For plain rows, where that differs. */
  writeRaw?: Writer
  /** A value of this form does not need `write`. */
  usualForm?: UsualForm
  /** A schema asked for this very attribute of this model, so no other view hides it. */
  askedOf?: ModelClass
}

/** Gives the writer of an entity's rows, which carry a join row where they are the targets of a many-to-many. */
export type RowsOf = (entity: Entity, join?: Join) => Writer

/** A formatter runs only where its attribute was loaded, and not taken out by `toJSON`. */
export function formatterOf({ name, virtual, formatter, hideSecrets }: Attribute): Member['derive'] {
  const format = formatter?.get
  if (format === undefined) return hideSecrets && ((_row, held) => hideSecrets(held))
  return (row, held) => {
    const isLoaded = virtual || storedValues(row)[name] !== undefined
    return held !== undefined && isLoaded ? format(row) : undefined
  }
}

const hiding =
  (hide: (value: unknown) => unknown, write: Writer): Writer =>
  (value, depth) =>
    write(hide(value), depth)

function attributeMember(attribute: Attribute, any: Writer): Member {
  const { name, jsonName, virtual } = attribute
  const column = outputColumn(attribute)
  const derive = formatterOf(attribute)
  const isAsStored = !virtual && derive === undefined
  const write = valueWriter(column, any)
  const writeRaw = (isAsStored && rawValueWriter(column, any)) || write
  // A reference to the attribute may stand over a value that no row holds, and that `derive` so never sees.
  const hide = attribute.formatter?.get === undefined ? attribute.hideSecrets : undefined
  return {
    name,
    jsonName,
    viaGetter: attribute.hasGetter,
    derive,
    write,
    writeRaw: hide === undefined ? writeRaw : hiding(hide, writeRaw),
    usualForm: USUAL_FORMS[column.kind]
  }
}

function computedMember(model: ModelClass, { name, jsonName, column, get }: Computed, any: Writer): Member {
  const common = { name, jsonName, write: valueWriter(column, any) }
  if (get !== undefined) return { ...common, derive: (row) => get(row) }
  if (hasGetter(model, name)) return { ...common, viaGetter: true }
  // It is an alias from the query, or an accessor of the class.
  function derive(row: Row, held: unknown): unknown {
    const wasTakenOut = name in storedValues(row)
    if (held !== undefined || wasTakenOut) return held
    return typeof row[name] === 'function' ? undefined : row[name]
  }
  return { ...common, derive }
}

function holdsOnlyNulls(value: unknown): value is Row {
  if (!isObject(value) || instanceBehind(value) !== undefined) return false
  const held = Object.values(value)
  return held.length > 0 && held.every((item) => item === null || holdsOnlyNulls(item))
}

/** With `raw` and `nest`, a missing row is an object of nulls. So may a real one be, unless it nulls what cannot be. */
function isMissing(value: unknown, target: Entity): boolean {
  return holdsOnlyNulls(value) && target.allAttributes.some(({ name, nullable }) => !nullable && value[name] === null)
}

function associationMember(model: ModelClass, association: Association, rowsOf: RowsOf): Member {
  const { alias, jsonName, many, target, join, sourceKey } = association
  // Deferred, so that building one writer never walks the association graph.
  const writeRow = once(() => rowsOf(target(), join))
  const common = { name: alias, jsonName, viaGetter: hasGetter(model, alias) }
  if (many) {
    // A raw row holds one row of a to-many, not a list.
    const asList = (value: unknown): unknown[] => (isMissing(value, target()) ? [] : [value])
    const write: Writer = (value, depth) => writeList(Array.isArray(value) ? value : asList(value), writeRow(), depth)
    return { ...common, write }
  }
  function derive(row: Row, held: unknown): unknown {
    if (!holdsOnlyNulls(held)) return held
    const pointsNowhere = sourceKey !== undefined && storedValues(row)[sourceKey] === null
    return pointsNowhere || isMissing(held, target()) ? null : held
  }
  return { ...common, derive, write: (value, depth) => writeRow()(value, depth) }
}

export function joinMember({ name, jsonName, entity }: Join, rowsOf: RowsOf): Member {
  const write = once(() => rowsOf(entity()))
  // A list is no join row, but the rows of an association of the same name.
  const derive: Member['derive'] = (_row, held) => (Array.isArray(held) ? undefined : held)
  return { name, jsonName, derive, write: (value, depth) => write()(value, depth) }
}

/** No handler can await an `async` getter for its row, so that is a warning, and the rest of the row is sent. */
function withPromiseAsNull(member: Member, model: ModelClass, warn: Warn): Member {
  if (!member.viaGetter && member.derive === undefined) return member
  const guarded =
    (write: Writer): Writer =>
    (value, depth) => {
      if (!isPromise(value)) return write(value, depth)
      warn('FST_SEQ_UNWRITABLE', `${model.name}.${member.name}`)
      return 'null'
    }
  return { ...member, write: guarded(member.write), writeRaw: member.writeRaw && guarded(member.writeRaw) }
}

export function membersOf(entity: Entity, any: Writer, rowsOf: RowsOf, warn: Warn): Member[] {
  const values = [
    ...attributesOf(entity, 'read').map((attribute) => attributeMember(attribute, any)),
    ...entity.computed.map((computed) => computedMember(entity.model, computed, any))
  ]
  return [
    ...values.map((member) => withPromiseAsNull(member, entity.model, warn)),
    ...entity.associations.map((association) => associationMember(entity.model, association, rowsOf))
  ]
}
