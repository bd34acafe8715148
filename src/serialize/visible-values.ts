// What is left of a row's values where no model's schema says what to send: all that the entity does not hide.
import type { Entity } from '../model/description.js'
import { attributesOf, hiddenNames } from '../model/variants.js'
import { instanceBehind } from '../sequelize/included-copies.js'
import { baseModel, modelOfInstance, modelsOf } from '../sequelize/model-facts.js'
import type { ModelClass, Row } from '../sequelize/types.js'
import { cached, type Dictionary, isObject } from '../util.js'
import { formatterOf, type Member } from './members.js'
import { isPromise } from './promises.js'

interface Allowance {
  hidden: Set<string>
  formatters: Map<string, Member['derive']>
  /** The models of the rows that it may hold, by alias or by a join model's name. */
  related: Map<string, ModelClass>
}

function createAllowance(entity: Entity): Allowance {
  const { associations, sequelize } = entity.model
  const shown = attributesOf(entity, 'read')
  // One attribute's column or JSON name may be the name of another.
  const hidden = hiddenNames(entity).filter((name) => !shown.some((attribute) => attribute.name === name))
  const models = modelsOf(sequelize!)
  const joins = entity.joins().filter((name) => Object.hasOwn(models, name))
  return {
    hidden: new Set(hidden),
    formatters: new Map(shown.map((attribute) => [attribute.name, formatterOf(attribute)])),
    related: new Map([
      ...joins.map((name) => [name, models[name]] as const),
      ...Object.entries(associations).map(([alias, { target }]) => [alias, baseModel(target)] as const)
    ])
  }
}

const allowances = new WeakMap<Entity, Allowance>()

export const allowanceOf = (entity: Entity): Allowance => cached(allowances, entity, () => createAllowance(entity))

export interface Stripping {
  /** The entity whose hidden attributes a row of this model loses. */
  entityOf(model: ModelClass): Entity
  /** Told of a hidden value that something asks for by name. */
  onHidden(name: string, entity: Entity): void
  /** Members whose schema names the very attribute, in a view that shows it. */
  asked?: readonly Member[]
}

/** Applies `change` to a row or to each of a list of them, unless it is an instance, which knows its own model. */
export function mapPlainRows(held: unknown, change: (row: Dictionary) => unknown): unknown {
  if (Array.isArray(held)) return held.map((row) => mapPlainRows(row, change))
  const isPlainRow = isObject(held) && instanceBehind(held) === undefined && !isPromise(held)
  return isPlainRow ? change(held) : held
}

/** Raw rows hold an association's attributes as `alias.name`. */
function hides(entity: Entity, name: string, stripping: Stripping): boolean {
  const { hidden, related } = allowanceOf(entity)
  const [alias, ...rest] = name.split('.')
  const target = rest.length > 0 ? related.get(alias) : undefined
  return target === undefined ? hidden.has(name) : hides(stripping.entityOf(target), rest.join('.'), stripping)
}

/** The value of such an `alias.name`, without the secrets inside it. */
function withoutInnerSecrets(entity: Entity, name: string, held: unknown, stripping: Stripping): unknown {
  const [alias, ...rest] = name.split('.')
  const target = rest.length > 0 ? allowanceOf(entity).related.get(alias) : undefined
  if (target !== undefined) return withoutInnerSecrets(stripping.entityOf(target), rest.join('.'), held, stripping)
  const hide = entity.allAttributes.find((attribute) => attribute.name === name)?.hideSecrets
  return hide === undefined ? held : hide(held)
}

/**
 * A hidden value stays as a property that does not show in a list of keys and reads as undefined, so that a schema
 * which asks for it is noticed. `row` is the instance that the values are from, or else the values themselves.
 */
export function stripped(model: ModelClass, row: Row, values: Dictionary, stripping: Stripping): Dictionary {
  const { asked = [], ...forOthers } = stripping
  const entity = stripping.entityOf(model)
  const { formatters, related } = allowanceOf(entity)

  function shown(name: string, held: unknown): unknown {
    const target = related.get(name)
    if (target !== undefined) return mapPlainRows(held, (plain) => stripped(target, plain, plain, forOthers))
    if (name.includes('.') && !formatters.has(name)) return withoutInnerSecrets(entity, name, held, forOthers)
    const format = formatters.get(name)
    return format === undefined ? held : format(row, held)
  }

  const result: Dictionary = {}
  for (const [name, held] of Object.entries(values)) {
    const isAskedFor = asked.some((member) => member.name === name && member.askedOf === model)
    const isHidden = !isAskedFor && hides(entity, name, stripping)
    if (isHidden) Object.defineProperty(result, name, { get: () => stripping.onHidden(name, entity) })
    else Object.defineProperty(result, name, { value: isAskedFor ? held : shown(name, held), enumerable: true })
  }
  return result
}

export function isRowOf(row: Row, entity: Entity): boolean {
  const instance = instanceBehind(row)
  return instance === undefined ? !isPromise(row) : modelOfInstance(instance) === entity.model
}
