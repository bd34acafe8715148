// How models are joined, and what a query through a model does besides reading. For the REST routes.
import type { Association, WhereOptions } from 'sequelize'
import { isObject } from '../util.js'
import type { Attribute, ModelClass } from './description.js'
import { baseModel, defaultScopeOf, overridesToJson, throughModelOf } from './internals.js'

export interface Joining {
  target: ModelClass
  many: boolean
  /** Whether a source row can match several rows, even for a `hasOne`. */
  unbounded: boolean
  sourceKey: string
  targetKey: string
  scope?: WhereOptions
  through?: {
    model: ModelClass
    sourceKey: string
    targetKey: string
    scope?: Record<string, unknown>
    fromTarget: Association
  }
}

export function joiningOf(association: any): Joining {
  const { associationType, foreignKey, scope, target } = association
  const common = {
    target: baseModel(target),
    many: Boolean(association.isMultiAssociation),
    unbounded: associationType !== 'BelongsTo',
    scope
  }
  if (associationType === 'BelongsTo') return { ...common, sourceKey: foreignKey, targetKey: association.targetKey }
  const model = throughModelOf(association)
  if (model === undefined) {
    return { ...common, sourceKey: association.sourceKeyAttribute ?? association.sourceKey, targetKey: foreignKey }
  }
  const through = {
    model: baseModel(model),
    sourceKey: foreignKey,
    targetKey: association.otherKey,
    scope: association.through.scope,
    fromTarget: association.oneFromTarget
  }
  return { ...common, sourceKey: association.sourceKey, targetKey: association.targetKey, through }
}

/** The `where` of a scoped model given as an association's target, as in `hasMany(Post.scope('published'))`. */
export const targetScopeOf = (association: any): WhereOptions | undefined =>
  association.target.scoped ? association.target._scope?.where : undefined

export interface ForeignKey {
  name: string
  target: ModelClass
  targetKey: string
}

/** The attributes of a model that point at other models: by an association declared on either side, or by `references`. */
export function foreignKeysOf(model: ModelClass): ForeignKey[] {
  const models = Object.values(model.sequelize!.models)
  const keys: ForeignKey[] = []
  for (const source of models) {
    for (const association of Object.values(source.associations)) {
      const { target, through, unbounded, sourceKey, targetKey, scope } = joiningOf(association)
      if (through?.model === model) {
        keys.push(
          { name: through.targetKey, target, targetKey },
          ...(through.scope ? [] : [{ name: through.sourceKey, target: source, targetKey: sourceKey }])
        )
      } else if (!unbounded && source === model) keys.push({ name: sourceKey, target, targetKey })
      // With a scope it is polymorphic, and the key may be meant for another model.
      else if (unbounded && through === undefined && target === model && scope === undefined) {
        keys.push({ name: targetKey, target: source, targetKey: sourceKey })
      }
    }
  }
  for (const [name, { references }] of Object.entries<any>(model.getAttributes())) {
    const table = references?.model?.tableName ?? references?.model ?? references
    const target = keys.some((key) => key.name === name)
      ? undefined
      : models.find(({ tableName }) => tableName === table)
    const targetKey =
      target && Object.entries(target.getAttributes()).find(([, { field }]) => field === (references.key ?? 'id'))?.[0]
    if (target && targetKey) keys.push({ name, target, targetKey })
  }
  return keys.filter(
    (key, index) => keys.findIndex(({ name, target }) => name === key.name && target === key.target) === index
  )
}

const FIND_HOOKS = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions', 'afterFind']

/** Whether any of the application's code could tell a raw row from an instance. Hooks can be added at any time. */
export function needsInstances(model: ModelClass): boolean {
  const hooked = (owner: any): boolean => FIND_HOOKS.some((hook) => owner.options.hooks?.[hook]?.length > 0)
  return (
    Boolean((model.prototype as any)._hasCustomGetters) ||
    hooked(model) ||
    hooked(model.sequelize) ||
    overridesToJson(model)
  )
}

/** The includes of the default scope that leave one result row per row. `filtersByMany` is set where one that would not is needed. */
export function defaultIncludes(model: ModelClass): { includes: object[]; filtersByMany: boolean } {
  const leadsToMany = (source: any, include: any): boolean => {
    if (include.all) return true
    const given = include.association ?? (include.associationType || typeof include === 'string' ? include : undefined)
    const association =
      typeof given === 'string'
        ? source.associations[given]
        : (given ?? source._getIncludedAssociation(include.model ?? include, include.as))
    return (
      association.isMultiAssociation ||
      [include.include ?? []].flat().some((inner) => leadsToMany(association.target, inner))
    )
  }
  const all = [defaultScopeOf(model).include ?? []].flat()
  const many = all.filter((include) => !include.separate && leadsToMany(model, include))
  return {
    includes: all.filter((include) => !many.includes(include)),
    filtersByMany: many.some((include) => include.required ?? include.where)
  }
}

/** Expressions that the default scope selects under a name of their own. */
export function defaultExpressions(model: ModelClass): unknown[][] {
  const { attributes } = defaultScopeOf(model)
  return (Array.isArray(attributes) ? attributes : (attributes?.include ?? [])).filter(Array.isArray)
}

/**
 * The attributes that an overridden `toJSON` lets out, learnt by running it once on a made-up row without getters.
 * Undefined where it throws on that row.
 */
export function keptByToJson(model: ModelClass, attributes: readonly Attribute[]): string[] | undefined {
  const names = attributes.map(({ name }) => name)
  if (!overridesToJson(model)) return names
  const samples: Record<string, unknown> = {
    integer: 1,
    float: 1,
    boolean: true,
    datetime: new Date(0),
    date: '1970-01-01',
    json: {},
    hstore: {},
    array: [],
    range: [],
    blob: Buffer.alloc(0)
  }
  try {
    const probe = Object.assign(model.build({}, { raw: true, isNewRecord: false }), {
      dataValues: Object.fromEntries(attributes.map(({ name, column }) => [name, samples[column.kind] ?? '1'])),
      _customGetters: {}
    })
    const values: unknown = probe.toJSON()
    return names.filter((name) => isObject(values) && values[name] !== undefined)
  } catch {
    return undefined
  }
}

export const pluralOf = (model: ModelClass): string => model.options.name?.plural ?? model.name
export const singularOf = (association: any): string => association.options.name?.singular ?? association.target.name
export const deletedAtOf = (model: any): string | undefined => model._timestampAttributes.deletedAt
