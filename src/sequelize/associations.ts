// How an association joins two models.
import type { Association, WhereOptions } from 'sequelize'
import type { Dictionary } from '../util.js'
import { baseModel } from './model-facts.js'
import { associationParts } from './private-parts.js'
import type { ModelClass } from './types.js'
import { adapterOf } from './versions.js'

export interface Through {
  model: ModelClass
  sourceKey: string
  targetKey: string
  scope?: Dictionary
  fromTarget: Association
  /** As the association was given it, which may be a scoped class. */
  given: ModelClass
}

export interface Joining {
  target: ModelClass
  many: boolean
  /** Whether a source row can match several rows, even for a `hasOne`. */
  unbounded: boolean
  sourceKey: string
  targetKey: string
  scope?: WhereOptions
  through?: Through
}

export function joiningOf(association: Association): Joining {
  const { foreignKey } = association
  const { sourceKey, sourceKeyAttribute, targetKey, otherKey, scope, through } = associationParts(association)
  const isBelongsTo = association.associationType === 'BelongsTo'
  const common = {
    target: baseModel(association.target),
    many: Boolean(association.isMultiAssociation),
    unbounded: !isBelongsTo,
    scope
  }
  if (isBelongsTo) return { ...common, sourceKey: foreignKey, targetKey }
  if (through === undefined) return { ...common, sourceKey: sourceKeyAttribute ?? sourceKey, targetKey: foreignKey }
  return {
    ...common,
    sourceKey,
    targetKey,
    through: {
      model: baseModel(through.model),
      sourceKey: foreignKey,
      targetKey: otherKey,
      given: through.model,
      scope: through.scope,
      fromTarget: adapterOf(through.model).joinRowAssociation(association)
    }
  }
}
