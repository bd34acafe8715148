// Reads a resource's rows through its model, so that its hooks, its default scope and `paranoid` all apply.
import type { FindOptions, Includeable, WhereOptions } from 'sequelize'
import { type Attribute, attributesOf, type ModelClass, type Row } from '../model/description.js'
import { defaultScopeOf, leftOutByDefaultScope, storedValues } from '../model/internals.js'
import { defaultExpressions, defaultIncludes, needsInstances } from '../model/relations.js'
import { cached } from '../util.js'
import type { Resource } from './resources.js'

interface Base {
  /** Sequelize lets a query's `where` overwrite parts of the default scope's, so the scope is taken off and ANDed in. */
  unscoped: ModelClass
  where?: WhereOptions
  includes: Includeable[]
  /** All that the model's own code may expect on an instance. */
  usual: Attribute[]
  expressions: any[]
  runsCode: boolean
}

const bases = new WeakMap<Resource, Base>()

export const baseOf = (resource: Resource): Base =>
  cached(bases, resource, () => {
    const { entity } = resource
    const { model } = entity
    const leftOut = leftOutByDefaultScope(model)
    const shown = attributesOf(entity, 'read')
    return {
      unscoped: model.unscoped(),
      where: defaultScopeOf(model).where,
      includes: defaultIncludes(model).includes,
      usual: entity.allAttributes.filter((attribute) => shown.includes(attribute) || !leftOut.includes(attribute.name)),
      expressions: defaultExpressions(model),
      runsCode: entity.computed.length > 0 || shown.some(({ formatter }) => formatter !== undefined)
    }
  })

export interface Reading extends Pick<FindOptions, 'order' | 'limit' | 'offset' | 'transaction'> {
  where: WhereOptions
  /** JSON names; all, where undefined. */
  fields?: string[]
  /** Attributes that are needed whether or not they are shown. */
  needed?: Attribute[]
  expressions?: any[]
  join?: Includeable
  /** For reading back a write, which the default scope may not match. */
  anyRow?: boolean
}

/** Instances cost more than the query, so they are built only where something could tell the difference. */
export function readsRaw(resource: Resource, join?: Includeable): boolean {
  const { includes, runsCode } = baseOf(resource)
  return join === undefined && includes.length === 0 && !runsCode && !needsInstances(resource.entity.model)
}

const asOptional = (include: any): Includeable =>
  include.constructor === Object ? { ...include, required: false } : include

export function findRows(
  resource: Resource,
  { where, fields, needed = [], expressions = [], join, anyRow, ...options }: Reading
): Promise<Row[]> {
  const { sql, keys, visible } = resource
  const base = baseOf(resource)
  const include = [...(anyRow ? base.includes.map(asOptional) : base.includes), ...(join === undefined ? [] : [join])]
  const raw = readsRaw(resource, join)
  const shown = raw
    ? (fields ?? [...visible.keys()]).map((name) => visible.get(name)!).filter(({ virtual }) => !virtual)
    : base.usual
  const aliases = base.expressions.map(([, alias]) => alias)
  const attributes = [...new Set([...keys, ...shown, ...needed])]
    .filter(({ name }) => !aliases.includes(name))
    .map(sql.selected)
  return base.unscoped.findAll({
    ...options,
    attributes: [...attributes, ...base.expressions, ...expressions],
    where: sql.and(anyRow ? undefined : base.where, where),
    ...(include.length > 0 && { include, subQuery: false }),
    raw,
    rejectOnEmpty: false
  } as FindOptions)
}

export function countRows(resource: Resource, where: WhereOptions, join?: Includeable): Promise<number> {
  const base = baseOf(resource)
  const include = [...base.includes.filter((given: any) => !given.separate), ...(join === undefined ? [] : [join])]
  return base.unscoped.count({ where: resource.sql.and(base.where, where), ...(include.length > 0 && { include }) })
}

/** Equal for equal keys, whichever form a driver gives them in. */
export const identityOf = (value: unknown): string =>
  value instanceof Date ? value.toISOString() : Buffer.isBuffer(value) ? value.toString('hex') : String(value)

export const keyWhere = ({ keys, sql }: Resource, row: Row): WhereOptions =>
  sql.and(...keys.map((key) => sql.among(key, [storedValues(row)[key.name]])))
