// Which hooks a model has.
import type { ModelClass } from '../model/description.js'
import { associationParts } from './private-parts.js'
import { sevenModelOf, sevenOf } from './version-7.js'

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

function ownsHooks(owner: object, names: readonly string[]): boolean {
  const { hooks } = Reflect.get(owner, 'options') as { hooks?: Record<string, unknown[]> }
  return names.some((name) => hooks?.[name]?.length)
}

/** Whether the model or its Sequelize instance has one of these now. Hooks can be added at any time. */
export function hasHooks(model: ModelClass, names: readonly string[]): boolean {
  const seven = sevenModelOf(model)
  if (seven === undefined) return ownsHooks(model, names) || ownsHooks(model.sequelize!, names)
  const { hooks } = sevenOf(model.sequelize!)!
  return names.some((name) => seven.hooks.hasListeners(name) || hooks.hasListeners(name))
}

/** Whether destroying a row runs the hooks of the rows that depend on it. */
export const cascadesWithHooks = (model: ModelClass): boolean =>
  Object.values(model.associations).some((association) => associationParts(association).options.useHooks)
