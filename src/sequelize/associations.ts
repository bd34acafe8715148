// How models are joined, and what a query through a model does besides reading. For the REST routes.
import type { Association, WhereOptions } from 'sequelize'
import type { ModelClass } from '../model/description.js'
import type { Dictionary } from '../util.js'
import { FIND_HOOKS, hasHooks } from './hooks.js'
import { overridesToJson } from './instances.js'
import { baseModel } from './model-facts.js'
import { associationParts, columnOfIndex, definitionsOf, modelParts } from './private-parts.js'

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
  const { sourceKey, sourceKeyAttribute, targetKey, otherKey, scope, through, oneFromTarget, fromTargetToThroughOne } =
    associationParts(association)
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
      fromTarget: fromTargetToThroughOne ?? oneFromTarget
    }
  }
}

/** Whether any of the application's code could tell a raw row from an instance. */
export function needsInstances(model: ModelClass): boolean {
  const hasGetters = Boolean(modelParts(model).prototype._hasCustomGetters)
  return hasGetters || hasHooks(model, FIND_HOOKS) || overridesToJson(model)
}

export const pluralOf = (model: ModelClass): string => model.options.name?.plural ?? model.name

export const singularOf = (association: Association): string =>
  associationParts(association).options.name?.singular ?? association.target.name

export const deletedAtOf = (model: ModelClass): string | undefined => modelParts(model)._timestampAttributes.deletedAt

export const versionOf = (model: ModelClass): string | undefined => modelParts(model)._versionAttribute

/** The sets of columns that the model declares unique, its primary key among them. */
export function uniqueColumnsOf(model: ModelClass): string[][] {
  const { uniqueKeys = {}, _indexes: indexes = [] } = modelParts(model)
  const keys = definitionsOf(model).filter(([, { primaryKey }]) => primaryKey)
  const whole = indexes.filter(({ unique, where }) => unique && where === undefined)
  return [
    keys.map(([, { field }]) => field!),
    ...Object.values(uniqueKeys).map(({ fields }) => fields),
    ...whole.map(({ fields }) => fields.map((field) => String(columnOfIndex(field))))
  ]
}

export const isAlwaysUnique = (model: ModelClass, column: string): boolean =>
  uniqueColumnsOf(model).some((columns) => columns.join() === column)

/** The same, or unique among some rows only, such as the ones that are not deleted. */
export const isDeclaredUnique = (model: ModelClass, column: string): boolean =>
  isAlwaysUnique(model, column) ||
  (modelParts(model)._indexes ?? []).some(({ unique, fields }) => unique && fields.map(columnOfIndex).join() === column)
