// Warns of what an entity drops, unless its options leave that out on purpose.
import { clip } from '../errors.js'
import type { ModelClass } from '../sequelize/types.js'
import type { Warn } from '../warnings.js'
import type { Drops } from './description.js'
import { latest, type Layer } from './layers.js'

/** The names in a plain row could come from anywhere. */
const MAX_NAMES = 20

export const NO_WARNINGS: Drops = { isDecided: () => true, fromResponse: () => {}, fromCreate: () => {} }

export function describeDrops(model: ModelClass, layers: readonly Layer[], warn: Warn): Drops {
  if (layers.some(({ isView }) => isView)) return NO_WARNINGS
  const choosesIncluded = latest(layers, (options) => options.associations ?? options.includeAssociations) !== undefined
  const choosesNested = latest(layers, (options) => options.writableAssociations) !== undefined
  const isExcluded = (alias: string): boolean =>
    layers.some(({ options }) => options.excludeAssociations?.includes(alias))
  const isLeftOut = (name: string): boolean =>
    layers.some(({ options }) => options.include !== undefined || options.exclude?.includes(name))
  const isDecided = (alias: string): boolean => choosesIncluded || isExcluded(alias)
  const names = new Set<string>()

  return {
    isDecided,
    fromResponse(name) {
      if (Object.hasOwn(model.associations, name)) {
        if (!isDecided(name)) warn('FST_SEQ_INCLUDE_DROPPED', model.name, name)
        return
      }
      if (names.size >= MAX_NAMES || names.has(name) || isLeftOut(name)) return
      names.add(name)
      warn('FST_SEQ_PROPERTY_DROPPED', model.name, clip(name))
    },
    fromCreate(alias) {
      if (!choosesNested && !isExcluded(alias)) warn('FST_SEQ_NESTED_DROPPED', model.name, alias)
    }
  }
}
