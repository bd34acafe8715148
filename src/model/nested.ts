// The rows that a create request may carry inside a row, as `create(values, { include })` stores them.
import type { Association } from 'sequelize'
import { ConflictingOptions } from '../errors.js'
import { joiningOf, type Joining } from '../sequelize/associations.js'
import type { ModelClass } from '../sequelize/types.js'
import { once } from '../util.js'
import { mapAttributes, type Entity, type ModelLookup, type Nested } from './description.js'
import { jsonNameOf, latest, nestedChoice, type Layer } from './layers.js'
import { requirementsOf } from './variants.js'

export const MAX_NESTING = 3

/** What Sequelize fills in is no input. Nor is a row that would take the parent's place, or one that is too deep. */
export function below(entity: Entity, filled: string[], depth: number): Entity {
  const columns = entity.allAttributes.filter(({ name }) => filled.includes(name)).map(({ field }) => field)
  const common = mapAttributes(entity, (attribute) =>
    columns.includes(attribute.field) ? { ...attribute, writable: false, required: false } : attribute
  )
  const others = entity.nested.filter(({ sourceKey }) => sourceKey === undefined || !filled.includes(sourceKey))
  if (depth >= MAX_NESTING) return { ...common, nested: [], tooDeep: others.map(({ jsonName }) => jsonName) }
  return { ...common, nested: others.map((nested) => ({ ...nested, target: once(() => nested.targetAt(depth + 1)) })) }
}

/** Below the target of a many-to-many, `create` stores the rows that it belongs to, and silently skips all others. */
function withOwnersOnly(target: Entity): Entity {
  const owners = target.nested.filter(({ sourceKey }) => sourceKey !== undefined)
  const skipped = target.nested.filter(({ sourceKey }) => sourceKey === undefined)
  return { ...target, nested: owners, tooDeep: [...target.tooDeep, ...skipped.map(({ jsonName }) => jsonName)] }
}

/** Sequelize takes a join row from each target of a many-to-many, under the join model's name. */
function joinRowOf({ through }: Joining, target: Entity, lookup: ModelLookup): Nested[] {
  if (through === undefined) return []
  const filled = [through.sourceKey, through.targetKey, ...Object.keys(through.scope ?? {})]
  function targetAt(_depth: number, view = lookup.entity(through!.model)): Entity {
    const row = { ...below(view, filled, MAX_NESTING), tooDeep: [] }
    // A join model that is switched off takes no values from clients.
    return lookup.has(through!.model) ? row : { ...row, attributes: [] }
  }
  const { name } = through.fromTarget.target
  const row = targetAt(MAX_NESTING)
  const isRequired = requirementsOf(row, 'create').length > 0
  return [
    { name, jsonName: target.jsonName(name), many: false, isJoinRow: true, isRequired, target: () => row, targetAt }
  ]
}

function describeOne(
  name: string,
  jsonName: string,
  association: Association,
  targetEntity: () => Entity,
  lookup: ModelLookup
): Nested {
  const joining = joiningOf(association)
  const { many, unbounded, through, sourceKey, targetKey, scope } = joining
  const holdsKey = unbounded && through === undefined
  const filled = holdsKey ? [targetKey, ...Object.keys(scope ?? {})] : []

  function targetAt(depth: number, view = targetEntity()): Entity {
    const whole = below(view, filled, depth)
    const target = through === undefined ? whole : withOwnersOnly(whole)
    return { ...target, nested: [...target.nested, ...joinRowOf(joining, target, lookup)] }
  }
  return {
    name,
    jsonName,
    many,
    sourceKey: unbounded ? undefined : sourceKey,
    targetAt,
    target: once(() => targetAt(1))
  }
}

/** A view that narrows what it takes does not inherit the rows that its model takes. */
function isLeftOutByView(layers: readonly Layer[], alias: string): boolean {
  const choice = latest(layers, (options, { isView }) => {
    if (!isView || options.writableAssociations !== undefined) return false
    const narrows =
      options.excludeAssociations?.includes(alias) || options.include !== undefined || options.associations === false
    return narrows ? true : undefined
  })
  return choice ?? false
}

export function describeNested(
  place: string,
  model: ModelClass,
  layers: readonly Layer[],
  lookup: ModelLookup
): Nested[] {
  return Object.entries(model.associations).flatMap(([alias, association]) => {
    const choice = nestedChoice(layers, alias)
    if (choice === false || isLeftOutByView(layers, alias)) return []
    if (!lookup.has(association.target)) {
      const problem = `"writableAssociations" names "${alias}", whose model is switched off in "models"`
      throw new ConflictingOptions(place, `${problem}. Remove one of them`)
    }
    const view = choice === true ? undefined : choice
    const target = (): Entity => lookup.entity(association.target, view, `${place}, association "${alias}"`)
    return describeOne(alias, jsonNameOf(place, layers, alias), association, target, lookup)
  })
}
