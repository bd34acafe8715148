// What a model's own code keeps from clients. Filters, sorts, counts and cursors must not give it away.
import { type Visibility, visibilityInToJson } from '../../model/to-json-trials.js'
import type { ModelClass } from '../../sequelize/types.js'
import { cached } from '../../util.js'
import type { Resource } from '../resources/resource.js'

/** It starts from what `toJSON` does to made-up rows, and grows with what is seen of real ones. */
export interface Masks {
  /** Undefined where `toJSON` could not be tried. */
  inToJson?: Map<string, Visibility>
  /** The attributes that some row does not show as they are stored. */
  seenMasked: Set<string>
  /** Those of them that some row shows with another value, rather than none. */
  seenReplaced: Set<string>
  /** Those that a sort has been refused for. `seenMasked` also has foreign keys that only `toJSON` hides. */
  refusedSorts: Set<string>
  /** An `afterFind` hook has taken a row out of a result. */
  dropsRows: boolean
}

const known = new WeakMap<ModelClass, Masks>()

export const masksOf = ({ entity: { model, allAttributes } }: Resource): Masks =>
  cached(known, model, () => {
    const inToJson = visibilityInToJson(model, allAttributes)
    const masked = allAttributes.filter(({ name }) => inToJson?.get(name) !== 'kept').map(({ name }) => name)
    return { inToJson, seenMasked: new Set(masked), seenReplaced: new Set(), refusedSorts: new Set(), dropsRows: false }
  })
