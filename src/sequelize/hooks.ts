// Which hooks a model has.
import { associationParts } from './private-parts.js'
import type { ModelClass } from './types.js'
import { adapterOf } from './versions.js'

export const BEFORE_FIND_HOOKS = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions']
export const FIND_HOOKS = [...BEFORE_FIND_HOOKS, 'afterFind']

export const SAVE_HOOKS = [
  'beforeSave',
  'afterSave',
  'beforeValidate',
  'afterValidate',
  'beforeCreate',
  'afterCreate',
  'beforeUpdate',
  'afterUpdate'
]

/** Whether the model or its Sequelize instance has one of these now. Hooks can be added at any time. */
export const hasHooks = (model: ModelClass, names: readonly string[]): boolean =>
  adapterOf(model).hasHooks(model, names)

export const runHooks = (model: ModelClass, name: string, ...args: unknown[]): Promise<void> =>
  adapterOf(model).runHooks(model, name, args)

/** Whether destroying a row runs the hooks of the rows that depend on it. */
export const cascadesWithHooks = (model: ModelClass): boolean =>
  Object.values(model.associations).some((association) => associationParts(association).options.useHooks)
