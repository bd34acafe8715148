// How little a resource's model asks of a query. A resource pays only for the code that it has.
import { FIND_HOOKS, hasHooks } from '../../sequelize/hooks.js'
import { generatorOf } from '../../sequelize/private-parts.js'
import { hasReadTests } from '../../serialize/read-access.js'
import { cached } from '../../util.js'
import { needsInstances, overridesStatic } from '../models/model-code.js'
import type { Resource } from './resource.js'

/** Whether showing a row runs any of the application's code. */
export function runsCode({ entity }: Resource): boolean {
  const formats = entity.computed.length > 0 || entity.attributes.some(({ formatter }) => formatter !== undefined)
  return formats || hasReadTests(entity) || needsInstances(entity.model)
}

/** Whether a query is no more than its `where` on the one table. */
export const isPlain = ({ entity, scope }: Resource): boolean =>
  scope().includes.length === 0 && !hasHooks(entity.model, FIND_HOOKS)

/** Whether the rows of a statement that is written here are what `findAll` would give. */
export function selectsDirectly(resource: Resource): boolean {
  const { model } = resource.entity
  const { expressions, replacements } = resource.scope()
  const { minifyAliases, quoteIdentifiers } = generatorOf(model.sequelize!).options
  const changesNames = minifyAliases || quoteIdentifiers === false
  const addsToQuery = expressions.length > 0 || replacements !== undefined || overridesStatic(model, 'findAll')
  return isPlain(resource) && !addsToQuery && !changesNames
}

const withSharedNames = new WeakMap<Resource, boolean>()

/** Sequelize confuses attributes that share a column, or where one has the name of the other's. */
export const sharesNames = (resource: Resource): boolean =>
  cached(withSharedNames, resource, () => {
    const names = resource.entity.allAttributes.flatMap(({ name, field }) => (name === field ? [name] : [name, field]))
    return new Set(names).size < names.length
  })
