// The refs of a file of models by name → foreign keys, join models, and associations in both directions.
import { Utils } from 'sequelize'
import { camelCase, pascalCase } from '../routes/resources/paths.js'
import { claimName } from '../util.js'
import type { DataModel, Field, ModelDescription, Shape } from './description.js'
import { assertName, Mistake, type Place, quoted } from './mistakes.js'

/** A property that is a ref, or an array of them. */
export interface Reference {
  place: Place
  source: string
  name: string
  shape: Shape
}

export const isRelation = ({ type, items }: Shape): boolean => type === 'ref' || items?.type === 'ref'

const isList = ({ shape }: Reference): boolean => shape.type === 'array'
const targetOf = ({ shape }: Reference): string => (shape.items ?? shape).model!

/** A ref that is named like its own foreign key gives the association the name without that ending. */
const aliasOf = (reference: Reference): string =>
  isList(reference) ? reference.name : reference.name.replace(/(?<=.)(Id|_id)$/, '')

interface Context {
  dataModel: DataModel
  references: Reference[]
  /** By model: its attributes and aliases. */
  names: Map<string, Set<string>>
}

/** `books`, or else `editorBooks` where that would not say which ref it is the inverse of. */
function inverseAlias({ references, names }: Context, reference: Reference, isOne: boolean): string {
  const { source } = reference
  const target = targetOf(reference)
  const taken = names.get(target)!
  const plain = camelCase(isOne ? source : Utils.pluralize(source))
  const rivals = references.filter((other) => other.source === source && targetOf(other) === target)
  const isClear = rivals.length === 1 && source !== target && !taken.has(plain)
  return claimName(isClear ? plain : camelCase(Utils.singularize(aliasOf(reference))) + pascalCase(plain), taken)
}

function addBelongsTo(context: Context, reference: Reference): void {
  const { place, source, name, shape } = reference
  const model = context.dataModel.models.get(source)!
  const target = targetOf(reference)
  const alias = aliasOf(reference)
  const foreignKey = alias === name ? `${name}Id` : name
  assertName(place, foreignKey)
  const clash = model.fields.find((field) =>
    [alias, foreignKey].some((own) => own.toLowerCase() === field.name.toLowerCase())
  )
  if (clash !== undefined)
    throw new Mistake(place, `this ref needs the name ${quoted(clash.name)} itself. Remove that property`)
  model.fields.push({ ...shape, name: foreignKey })
  context.names.get(source)!.add(foreignKey)

  const common = { foreignKey, onDelete: shape.required ? ('RESTRICT' as const) : ('SET NULL' as const) }
  const inverse = inverseAlias(context, reference, Boolean(shape.unique))
  model.associations.push(
    { kind: 'belongsTo', source, target, alias, ...common },
    { kind: shape.unique ? 'hasOne' : 'hasMany', source: target, target: source, alias: inverse, ...common }
  )
}

/** Where two models each list the other once, those are the two sides of one relation. */
function otherSideOf({ references }: Context, reference: Reference): Reference | undefined {
  const listsBetween = (source: string, target: string): Reference[] =>
    references.filter((other) => isList(other) && other.source === source && targetOf(other) === target)
  const target = targetOf(reference)
  const others = listsBetween(target, reference.source)
  const isPair =
    target !== reference.source && others.length === 1 && listsBetween(reference.source, target).length === 1
  return isPair ? others[0] : undefined
}

function addManyToMany(context: Context, reference: Reference, otherSide: Reference | undefined): void {
  const { place, source, name: alias, shape } = reference
  const { models } = context.dataModel
  const target = targetOf(reference)
  const through = claimName(source + pascalCase(Utils.singularize(alias)), new Set(models.keys()))
  assertName(place, through)
  const keys = new Set<string>()
  const foreignKey = claimName(`${camelCase(source)}Id`, keys)
  const otherKey = claimName(`${camelCase(source === target ? Utils.singularize(alias) : target)}Id`, keys)
  const keyTo = (name: string, model: string): Field => ({ name, type: 'ref', model, required: true, isKey: true })
  const join: ModelDescription = {
    name: through,
    isServed: false,
    timestamps: false,
    fields: [keyTo(foreignKey, source), keyTo(otherKey, target)],
    associations: [],
    links: shape
  }
  models.set(through, join)

  const common = { kind: 'belongsToMany', through, onDelete: 'CASCADE' } as const
  const inverse = otherSide?.name ?? inverseAlias(context, reference, false)
  join.associations.push(
    { ...common, source, target, alias, foreignKey, otherKey },
    { ...common, source: target, target: source, alias: inverse, foreignKey: otherKey, otherKey: foreignKey }
  )
}

export function addRelations(dataModel: DataModel, references: Reference[]): void {
  const names = new Map(
    [...dataModel.models].map(([name, { fields }]) => [name, new Set(fields.map((field) => field.name))])
  )
  for (const reference of references) names.get(reference.source)!.add(aliasOf(reference))
  const context = { dataModel, references, names }
  const paired = new Set<Reference | undefined>()
  for (const reference of references) {
    if (!isList(reference)) {
      addBelongsTo(context, reference)
      continue
    }
    // Links are made after their row, one at a time.
    const rules = (['required', 'minItems', 'maxItems', 'default'] as const).filter((rule) => reference.shape[rule])
    dataModel.unused.push(...rules.map((rule) => `${rule} of the links ${reference.source}.${reference.name}`))
    if (paired.has(reference)) continue
    const otherSide = otherSideOf(context, reference)
    paired.add(otherSide)
    addManyToMany(context, reference, otherSide)
  }
}
