// A scope that names the columns of associated rows, as in `$project.tenantId$` → a condition that needs no join.
import type { Association, FindOptions, IncludeOptions, WhereOptions } from 'sequelize'
import { assertKnown } from '../../errors.js'
import { baseModel } from '../../sequelize/model-facts.js'
import type { ModelClass } from '../../sequelize/types.js'
import { cached, isPlainObject } from '../../util.js'
import { sqlOfFind, unscoped } from '../models/intercepted-queries.js'
import { includeNamed, type ModelScope, scopeOf } from '../models/model-scopes.js'
import { placeOf, type Resource } from '../resources/resource.js'
import { keyColumns } from './find.js'
import { amongRowsOf, sqlFor, sqlOf } from '../sql/sql.js'

/** The aliases that a scope names, each with those that it names below. */
type Joins = Map<string, Joins>

const JOINED_COLUMN = /^\$(.+)\.([^.]+)\$$/

/** Notes the joins that a key needs. Sequelize takes its last part for a column, so an attribute is turned into one. */
function joinedKey(model: ModelClass, key: string, joins: Joins): string {
  const [, path, name] = JOINED_COLUMN.exec(key) ?? []
  if (path === undefined || (path === model.name && !Object.hasOwn(model.associations, path))) return key
  const place = `${placeOf(model)}, "${key}" in its scope`
  let target = model
  let below = joins
  for (const alias of path.split('.')) {
    assertKnown(place, 'association', [alias], Object.keys(target.associations))
    target = baseModel(target.associations[alias].target)
    below = cached(below, alias, () => new Map())
  }
  return `$${path}.${target.getAttributes()[name]?.field ?? name}$`
}

/** Only the keys of a condition are looked at, and those below its operators: the rest are values. */
function withJoinsNoted(model: ModelClass, where: unknown, joins: Joins): unknown {
  if (Array.isArray(where)) return where.map((part) => withJoinsNoted(model, part, joins))
  if (!isPlainObject(where)) return where
  const entries = Reflect.ownKeys(where).map((key) =>
    typeof key === 'string'
      ? [joinedKey(model, key, joins), where[key]]
      : [key, withJoinsNoted(model, where[key], joins)]
  )
  return Object.fromEntries(entries)
}

function optionalInclude(association: Association): IncludeOptions {
  const target = baseModel(association.target)
  const { where, paranoid } = scopeOf(association.target)
  return {
    association,
    model: unscoped(target),
    attributes: [],
    required: false,
    paranoid,
    ...(where && { where: sqlFor(target).and(where) })
  }
}

/** An include may be given as an alias, an association or a model. */
function asOptions(include: object | string, association: Association): IncludeOptions {
  if (isPlainObject(include)) return include
  return typeof include === 'function' ? { association, model: include as ModelClass } : { association }
}

/** Where the model's own scope includes an alias, the name means that include. `own` are those includes. */
function includesFor(model: ModelClass, joins: Joins, own: ModelScope): IncludeOptions[] {
  return [...joins].map(([alias, below]) => {
    const association = model.associations[alias]
    const given = includeNamed(model, own, alias)
    const options = given === undefined ? optionalInclude(association) : asOptions(given, association)
    const target = baseModel(association.target)
    const inner = { ...own, includes: [options.include ?? []].flat() } as ModelScope
    const named = [...below.keys()].map((name) => includeNamed(target, inner, name))
    const others = inner.includes.filter((include) => !named.includes(include)) as IncludeOptions[]
    return { ...options, include: [...others, ...includesFor(target, below, inner)] }
  })
}

const joining = new WeakSet<Resource>()

/** Whether the resource's scope has been seen to name other rows. */
export const hasJoiningScope = (resource: Resource): boolean => joining.has(resource)

export async function withoutJoins(resource: Resource, scope: WhereOptions): Promise<WhereOptions> {
  const { model } = resource.entity
  const joins: Joins = new Map()
  const where = withJoinsNoted(model, scope, joins) as WhereOptions
  if (joins.size === 0) return scope
  joining.add(resource)
  const include = includesFor(model, joins, resource.scope())
  const keys = keyColumns(resource)
  const matching = await sqlOfFind(model, { where, include, hooks: false, paranoid: false } as FindOptions, keys)
  return sqlOf(resource).literal(amongRowsOf(keys, matching))
}
