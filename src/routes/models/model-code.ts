// Which of the application's own code runs when a model's rows are read or stored.
import { BEFORE_FIND_HOOKS, FIND_HOOKS, hasHooks, SAVE_HOOKS } from '../../sequelize/hooks.js'
import { overridesSave, overridesToJson } from '../../sequelize/instances.js'
import type { ModelClass } from '../../sequelize/types.js'
import { adapterOf } from '../../sequelize/versions.js'

export const hasAfterFind = (model: ModelClass): boolean => hasHooks(model, ['afterFind'])

/** Such a hook may change what is selected. */
export const hasBeforeFind = (model: ModelClass): boolean => hasHooks(model, BEFORE_FIND_HOOKS)

export const mayMask = (model: ModelClass): boolean => hasHooks(model, FIND_HOOKS) || overridesToJson(model)

/** Whether any of it could tell a raw row from an instance. */
export const needsInstances = (model: ModelClass): boolean => adapterOf(model).hasGetters(model) || mayMask(model)

/** The class that Sequelize's own static methods are on. */
export function stockClassOf(model: ModelClass): ModelClass {
  const parent = Object.getPrototypeOf(model)
  return 'bulkCreate' in parent ? stockClassOf(parent) : model
}

export const overridesStatic = (model: ModelClass, name: 'findAll' | 'update'): boolean =>
  model[name] !== stockClassOf(model)[name]

/** A validator that is a function may ask the database, and may read any attribute. */
function hasValidatorFunctions(model: ModelClass): boolean {
  const hasFunction = (rules: object = {}): boolean => Object.values(rules).some((rule) => typeof rule === 'function')
  return (
    hasFunction(model.options.validate) ||
    Object.values(model.getAttributes()).some(({ validate }) => validate && hasFunction(validate))
  )
}

/** Whether `save` runs a hook, or is the application's own. */
export const runsSaveHooks = (model: ModelClass): boolean =>
  hasHooks(model, [...SAVE_HOOKS, 'validationFailed']) || overridesSave(model)

/** Whether `save` runs anything of the application's. */
export const savesWithCode = (model: ModelClass): boolean =>
  runsSaveHooks(model) || adapterOf(model).hasQueryHooks(model.sequelize!) || hasValidatorFunctions(model)
