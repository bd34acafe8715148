// The columns of a model that point at other models: by an association on either side, or by `references`.
import type { Association } from 'sequelize'
import { joiningOf } from '../../sequelize/associations.js'
import { definitionsOf, modelsOf, tableNameOf } from '../../sequelize/model-facts.js'
import type { ReferenceParts } from '../../sequelize/private-types.js'
import type { ModelClass } from '../../sequelize/types.js'
import type { Dictionary } from '../../util.js'

export interface KeyTarget {
  model: ModelClass
  key: string
  /** For a polymorphic key: each set of values that says that a row means this model. */
  when: Dictionary[]
}

export interface ForeignKey {
  /** The attributes that stand for the column. */
  names: string[]
  targets: KeyTarget[]
  /** The column may point at different models in different rows. */
  isPolymorphic: boolean
}

interface Pointer {
  name: string
  model: ModelClass
  key: string
  scope?: Dictionary
}

/** Those that one association of `source` keeps in `holder`. */
function pointersIn(holder: ModelClass, source: ModelClass, association: Association): Pointer[] {
  const { target, through, unbounded, sourceKey, targetKey, scope } = joiningOf(association)
  if (through !== undefined) {
    if (through.model !== holder) return []
    return [
      { name: through.targetKey, model: target, key: targetKey, scope: through.scope },
      { name: through.sourceKey, model: source, key: sourceKey, scope: through.scope }
    ]
  }
  if (!unbounded) return source === holder ? [{ name: sourceKey, model: target, key: targetKey }] : []
  return target === holder ? [{ name: targetKey, model: source, key: sourceKey, scope: scope as Dictionary }] : []
}

function pointerByReference(name: string, references: string | ReferenceParts, models: ModelClass[]): Pointer[] {
  const parts: ReferenceParts = typeof references === 'string' ? { model: references } : references
  const referred = parts.table ?? parts.model
  const column = parts.key ?? 'id'
  const table = typeof referred === 'object' ? referred.tableName : referred
  const model = models.find((candidate) => tableNameOf(candidate) === table)
  const [key] = (model && definitionsOf(model).find(([, { field }]) => field === column)) ?? []
  return key === undefined ? [] : [{ name, model: model!, key }]
}

const stemOf = (name: string): string => name.replace(/_?id$/i, '')
const typeNamesFor = (name: string): string[] => [`${stemOf(name)}Type`, `${stemOf(name)}_type`]

/** The part of a scope that names the model. A row that fails the rest, as `approved: true`, still points there. */
function typeIn({ name, model, scope = {} }: Pointer, pointers: Pointer[]): Dictionary[] {
  const entries = Object.entries(scope)
  const spellings = [model.name, tableNameOf(model)].map((text) => text.toLowerCase())
  const others = pointers.filter((other) => other.model !== model)
  const ways: Array<(entry: [string, unknown]) => boolean> = [
    ([, value]) => typeof value === 'string' && spellings.includes(value.toLowerCase()),
    ([key]) => [stemOf(name), ...typeNamesFor(name)].includes(key),
    ([key, value]) => others.some((other) => other.scope?.[key] !== undefined && other.scope[key] !== value),
    ([key]) => /(type|kind)$/i.test(key)
  ]
  const type = ways.map((isType) => entries.filter(isType)).find((found) => found.length > 0)
  return type === undefined ? [] : [Object.fromEntries(type)]
}

/** With `belongsTo` alone, only the usual naming tells which attribute holds the type. */
function byConvention(holder: ModelClass, name: string, model: ModelClass): Dictionary[] {
  const type = typeNamesFor(name).find((candidate) => Object.hasOwn(holder.getAttributes(), candidate))
  if (type === undefined) return []
  return [...new Set([model.name, model.name.toLowerCase(), tableNameOf(model)])].map((value) => ({ [type]: value }))
}

function foreignKeyOf(holder: ModelClass, names: string[], pointers: Pointer[]): ForeignKey {
  const distinct = pointers.filter(
    (pointer, index) => index === pointers.findIndex(({ model, key }) => model === pointer.model && key === pointer.key)
  )
  const isConstrained = names.some((name) => holder.getAttributes()[name].references)
  const isAlwaysMeant = distinct.length === 1 && (isConstrained || pointers.some(({ scope }) => scope === undefined))
  const targets = distinct.map(({ name, model, key }) => {
    const types = pointers.filter((pointer) => pointer.model === model).flatMap((pointer) => typeIn(pointer, pointers))
    return { model, key, when: types.length > 0 ? types : byConvention(holder, name, model) }
  })
  return { names, targets, isPolymorphic: !isAlwaysMeant }
}

export function foreignKeysOf(holder: ModelClass): ForeignKey[] {
  const models = Object.values(modelsOf(holder.sequelize!))
  const definitions = definitionsOf(holder)
  const pointers = models.flatMap((source) =>
    Object.values(source.associations).flatMap((association) => pointersIn(holder, source, association))
  )
  for (const [name, { references }] of definitions) {
    const isKnown = pointers.some((pointer) => pointer.name === name)
    if (references && !isKnown) pointers.push(...pointerByReference(name, references as ReferenceParts, models))
  }
  const columns = new Set(definitions.map(([, { field }]) => field))
  return [...columns].flatMap((column) => {
    const names = definitions.filter(([, { field }]) => field === column).map(([name]) => name)
    const own = pointers.filter(({ name }) => names.includes(name))
    return own.length === 0 ? [] : foreignKeyOf(holder, names, own)
  })
}
