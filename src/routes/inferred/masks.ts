// What a model's own code keeps from clients. Filters, sorts, counts and cursors must not give it away.
import type { Attribute } from '../../model/description.js'
import { type Visibility, visibilityInToJson } from '../../model/to-json-trials.js'
import { BEFORE_FIND_HOOKS, hasHooks } from '../../sequelize/hooks.js'
import { overridesToJson } from '../../sequelize/instances.js'
import type { ModelClass } from '../../sequelize/types.js'
import { cached } from '../../util.js'

/** It starts from what `toJSON` does to made-up rows, and grows with what is seen of real ones. */
export interface Masks {
  /** Undefined where `toJSON` could not be tried. */
  fates?: Map<string, Visibility>
  /** The attributes that some row does not show as they are stored. */
  seenMasked: Set<string>
  /** An `afterFind` hook has taken a row out of a result. */
  dropsRows: boolean
}

const known = new WeakMap<ModelClass, Masks>()

export const masksOf = (model: ModelClass, attributes: readonly Attribute[]): Masks =>
  cached(known, model, () => {
    const fates = visibilityInToJson(model, attributes)
    const masked = attributes.filter(({ name }) => fates?.get(name) !== 'kept').map(({ name }) => name)
    return { fates, seenMasked: new Set(masked), dropsRows: false }
  })

export const hasAfterFind = (model: ModelClass): boolean => hasHooks(model, ['afterFind'])

/** Such a hook may change what is selected. */
export const hasBeforeFind = (model: ModelClass): boolean => hasHooks(model, BEFORE_FIND_HOOKS)

export const mayMask = (model: ModelClass): boolean =>
  hasAfterFind(model) || hasBeforeFind(model) || overridesToJson(model)
