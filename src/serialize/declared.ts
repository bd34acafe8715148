// An instance under a hand-written schema, which may list properties that the model's own schema does not have.
import { attributesOf, type Entity, hiddenNames, type Row } from '../model/description.js'
import { instanceBehind } from '../model/instances.js'
import { baseModel, modelOfInstance } from '../model/internals.js'
import { cached, type Dictionary, isObject } from '../util.js'
import { formatterOf, type Member } from './members.js'

/** What a hand-written schema may take from the rows of one entity. */
interface Allowance {
  hidden: Set<string>
  formatters: Map<string, Member['derive']>
}

const allowances = new WeakMap<Entity, Allowance>()

export const allowanceOf = (entity: Entity): Allowance =>
  cached(allowances, entity, () => {
    const shown = attributesOf(entity, 'read')
    // One attribute's column or JSON name may be the name of another.
    const hidden = hiddenNames(entity).filter((name) => !shown.some((attribute) => attribute.name === name))
    return { hidden: new Set(hidden), formatters: new Map(shown.map((shown) => [shown.name, formatterOf(shown)])) }
  })

export interface DeclaredTools {
  /** Hides a plain row, such as one that a `toJSON` copied, as the model that an association leads to would. */
  related(row: unknown, target: Entity['model']): unknown
  onHidden(name: string): void
}

/**
 * A row's values less what `entity` hides. A hidden one stays as a property that does not show in a list of keys and
 * reads as undefined, so that a schema which asks for it is noticed.
 */
export function declarableValues(
  row: Row,
  values: Dictionary,
  entity: Entity,
  members: readonly Member[],
  { related, onHidden }: DeclaredTools
): Dictionary {
  const { hidden, formatters } = allowanceOf(entity)
  const { associations } = entity.model
  const result: Dictionary = Object.create(null)
  for (const [name, held] of Object.entries(values)) {
    const isAskedFor = members.some((member) => member.name === name && member.askedOf === entity.model)
    const format = formatters.get(name)
    if (isAskedFor) result[name] = held
    else if (hidden.has(name)) Object.defineProperty(result, name, { get: () => onHidden(name) })
    else if (format !== undefined) result[name] = format(row, held)
    else if (Object.hasOwn(associations, name)) result[name] = related(held, baseModel(associations[name].target))
    else result[name] = held
  }
  return result
}

/** Applies `change` to a row or to each of a list of them, unless it is an instance, which knows its own model. */
export function mapPlainRows(held: unknown, change: (row: Dictionary) => unknown): unknown {
  if (Array.isArray(held)) return held.map((row) => mapPlainRows(row, change))
  return isObject(held) && instanceBehind(held) === undefined ? change(held) : held
}

export const isRowOf = (row: Row, entity: Entity): boolean => {
  const instance = instanceBehind(row)
  return instance === undefined || modelOfInstance(instance) === entity.model
}
