// How models are joined, and what a query through a model does besides reading. For the REST routes.
import type { Association, WhereOptions } from 'sequelize'
import { type Dictionary, isObject } from '../util.js'
import type { Attribute, Kind, ModelClass } from './description.js'
import { overridesToJson } from './instances.js'
import { baseModel, defaultScopeOf } from './internals.js'
import { associationParts, definitionsOf, type IncludeParts, modelParts, type ReferenceParts } from './private-parts.js'

export interface Through {
  model: ModelClass
  sourceKey: string
  targetKey: string
  scope?: Dictionary
  fromTarget: Association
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
  const { sourceKey, sourceKeyAttribute, targetKey, otherKey, scope, through, oneFromTarget } =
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
      scope: through.scope,
      fromTarget: oneFromTarget
    }
  }
}

/** The `where` of a scoped model given as an association's target, as in `hasMany(Post.scope('published'))`. */
export function targetScopeOf(association: Association): WhereOptions | undefined {
  const { scoped, _scope: scope } = modelParts(association.target)
  return scoped ? scope?.where : undefined
}

export interface ForeignKey {
  name: string
  target: ModelClass
  targetKey: string
}

/** The keys that one association of `source` keeps in `model`. With a scope, a key may be meant for another model. */
function keysKeptIn(model: ModelClass, source: ModelClass, association: Association): ForeignKey[] {
  const { target, through, unbounded, sourceKey, targetKey, scope } = joiningOf(association)
  if (through !== undefined) {
    if (through.model !== model) return []
    const toTarget = { name: through.targetKey, target, targetKey }
    return through.scope ? [toTarget] : [toTarget, { name: through.sourceKey, target: source, targetKey: sourceKey }]
  }
  if (!unbounded) return source === model ? [{ name: sourceKey, target, targetKey }] : []
  return target === model && scope === undefined ? [{ name: targetKey, target: source, targetKey: sourceKey }] : []
}

function keyByReference(name: string, references: string | ReferenceParts, models: ModelClass[]): ForeignKey[] {
  const { model: referred, key = 'id' } = typeof references === 'string' ? { model: references } : references
  const table = typeof referred === 'object' ? referred.tableName : referred
  const target = models.find(({ tableName }) => tableName === table)
  if (target === undefined) return []
  const [targetKey] = definitionsOf(target).find(([, { field }]) => field === key) ?? []
  return targetKey === undefined ? [] : [{ name, target, targetKey }]
}

/** The attributes of a model that point at other models: by an association on either side, or by `references`. */
export function foreignKeysOf(model: ModelClass): ForeignKey[] {
  const models = Object.values(model.sequelize!.models)
  const keys = models.flatMap((source) =>
    Object.values(source.associations).flatMap((association) => keysKeptIn(model, source, association))
  )
  for (const [name, { references }] of definitionsOf(model)) {
    const isKnown = keys.some((key) => key.name === name)
    if (references && !isKnown) keys.push(...keyByReference(name, references as ReferenceParts, models))
  }
  const firstLike = (key: ForeignKey): ForeignKey | undefined =>
    keys.find(({ name, target }) => name === key.name && target === key.target)
  return keys.filter((key) => firstLike(key) === key)
}

const FIND_HOOKS = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions', 'afterFind']

function ownsHooks(owner: object, names: readonly string[]): boolean {
  const { hooks } = Reflect.get(owner, 'options') as { hooks?: Record<string, unknown[]> }
  return names.some((name) => hooks?.[name]?.length)
}

/** Whether the model or its Sequelize instance has one of these now. Hooks can be added at any time. */
export const hasHooks = (model: ModelClass, names: readonly string[]): boolean =>
  ownsHooks(model, names) || ownsHooks(model.sequelize!, names)

/** Whether any of the application's code could tell a raw row from an instance. */
export function needsInstances(model: ModelClass): boolean {
  const hasGetters = Boolean(modelParts(model).prototype._hasCustomGetters)
  return hasGetters || hasHooks(model, FIND_HOOKS) || overridesToJson(model)
}

const listOf = (include: IncludeParts['include']): IncludeParts[] => [include ?? []].flat()

function associationOf(source: ModelClass, include: IncludeParts | string): Association {
  if (typeof include === 'string') return source.associations[include]
  if (include.associationType) return include as Association
  if (typeof include.association === 'string') return source.associations[include.association]
  return include.association ?? modelParts(source)._getIncludedAssociation(include.model ?? include, include.as)
}

function leadsToMany(source: ModelClass, include: IncludeParts): boolean {
  if (include.all) return true
  const { isMultiAssociation, target } = associationOf(source, include)
  return isMultiAssociation || listOf(include.include).some((inner) => leadsToMany(target, inner))
}

export interface DefaultIncludes {
  /** Those that leave one result row per row. */
  includes: object[]
  /** One that would not do so decides which rows there are. */
  filtersByMany: boolean
}

export function defaultIncludes(model: ModelClass): DefaultIncludes {
  const all = listOf(defaultScopeOf(model).include)
  const many = all.filter((include) => !include.separate && leadsToMany(model, include))
  return {
    includes: all.filter((include) => !many.includes(include)),
    filtersByMany: many.some((include) => include.required ?? include.where)
  }
}

/** Expressions that the default scope selects under a name of their own. */
export function defaultExpressions(model: ModelClass): unknown[][] {
  const { attributes } = defaultScopeOf(model)
  const selected = Array.isArray(attributes) ? attributes : (attributes?.include ?? [])
  return selected.filter((entry) => Array.isArray(entry))
}

const samples = (): Partial<Record<Kind, unknown>> => ({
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
})

/**
 * The attributes that an overridden `toJSON` lets out, learnt by running it once on a made-up row without getters.
 * Undefined where it throws on that row.
 */
export function keptByToJson(model: ModelClass, attributes: readonly Attribute[]): string[] | undefined {
  const names = attributes.map(({ name }) => name)
  if (!overridesToJson(model)) return names
  const dataValues = Object.fromEntries(attributes.map(({ name, column }) => [name, samples()[column.kind] ?? '1']))
  try {
    const probe = model.build({}, { raw: true, isNewRecord: false })
    Object.assign(probe, { dataValues, _customGetters: {} })
    const values: unknown = probe.toJSON()
    return names.filter((name) => isObject(values) && values[name] !== undefined)
  } catch {
    return undefined
  }
}

export const pluralOf = (model: ModelClass): string => model.options.name?.plural ?? model.name

export const singularOf = (association: Association): string =>
  associationParts(association).options.name?.singular ?? association.target.name

export const deletedAtOf = (model: ModelClass): string | undefined => modelParts(model)._timestampAttributes.deletedAt
