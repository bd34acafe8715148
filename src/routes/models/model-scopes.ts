// What a model's default scope, or the scope of an association's target, does to a query.
import type { Association, FindOptions, WhereOptions } from 'sequelize'
import { defaultScopeOf, leftOutBy } from '../../sequelize/model-facts.js'
import { isScoped, scopeParts } from '../../sequelize/private-parts.js'
import type { IncludeParts, ScopeParts } from '../../sequelize/private-types.js'
import type { ModelClass } from '../../sequelize/types.js'
import { adapterOf } from '../../sequelize/versions.js'

export interface ModelScope {
  where?: WhereOptions
  replacements?: FindOptions['replacements']
  includes: object[]
  /** Those that matter where no code looks at the included rows: all but the to-many ones that filter nothing. */
  leanIncludes: object[]
  leftOut: string[]
  /** What it selects under a name of its own. */
  expressions: Array<[expression: unknown, name: string]>
  paranoid?: boolean
  /** Attributes, each with whether it descends. Undefined for an order that is anything else. */
  order?: Array<[name: string, descending: boolean]>
  limit?: number
  offset?: number
}

function associationOf(source: ModelClass, include: IncludeParts | string): Association {
  if (typeof include === 'string') return source.associations[include]
  if (include.associationType) return include as Association
  if (typeof include.association === 'string') return source.associations[include.association]
  return include.association ?? adapterOf(source).includedAssociation(source, include.model ?? include, include.as)
}

export const includeNamed = (source: ModelClass, { includes }: ModelScope, alias: string): object | undefined =>
  includes.find((include: IncludeParts) => !include.all && associationOf(source, include).as === alias)

export function asOptional(source: ModelClass, include: object): object {
  const takesOptions =
    include.constructor === Object && (!('all' in include) || adapterOf(source).takesOptionsBesideAll)
  return takesOptions ? { ...include, required: false } : include
}

/** Sequelize makes an include required where it, or the scope of its model, has a `where`. */
function isDispensable(source: ModelClass, include: IncludeParts): boolean {
  if (include.all) return false
  const { isMultiAssociation, target } = associationOf(source, include)
  const where = include.where ?? scopeParts(include.model ?? target)?.where
  return isMultiAssociation && (Boolean(include.separate) || !(include.required ?? where))
}

function orderOf(model: ModelClass, { order = [] }: ScopeParts): ModelScope['order'] {
  if (!Array.isArray(order)) return undefined
  const attributes = Object.entries(model.getAttributes())
  const terms: Array<[string, boolean]> = []
  for (const term of order) {
    const [given, direction = 'ASC', ...rest] = [term].flat()
    const [name] = attributes.find(([key, { field }]) => key === given || field === given) ?? []
    if (name === undefined || rest.length > 0 || !/^(ASC|DESC)$/i.test(String(direction))) return undefined
    terms.push([name, String(direction).toUpperCase() === 'DESC'])
  }
  return terms
}

/** A scoped class has its own scope in place of the default one, whose order and limit are for other queries. */
export function scopeOf(model: ModelClass): ModelScope {
  const { order, limit, offset, ...usual } = defaultScopeOf(model)
  const scope: ScopeParts = isScoped(model) ? (scopeParts(model) ?? {}) : usual
  const { attributes } = scope
  const selected = Array.isArray(attributes) ? attributes : (attributes?.include ?? [])
  const includes = [scope.include ?? []].flat()
  return {
    where: scope.where,
    replacements: (scope as FindOptions).replacements,
    includes,
    leanIncludes: includes.filter((include) => !isDispensable(model, include)),
    leftOut: leftOutBy(scope, model),
    expressions: selected.filter((entry) => Array.isArray(entry)),
    paranoid: scope.paranoid,
    order: orderOf(model, scope),
    limit: scope.limit,
    offset: scope.offset
  }
}
