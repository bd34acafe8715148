// The refs of a file of models by name → foreign keys, join models, and associations in both directions.
import { camelCase, claimName, kebabCase, pascalCase } from '../../names.js'
import { words } from '../../sequelize/installed.js'
import type { DataModel, Field, ModelSpec, ValueSpec } from './data-model.js'
import { Mistake, type Place, quoted } from './mistakes.js'
import { assertAlias, assertName, NEEDED_METHODS, shortened, tableOf } from './usable-names.js'

/** A property that is a ref, or an array of them. */
export interface Reference {
  place: Place
  source: string
  name: string
  spec: ValueSpec
}

export const isRelation = ({ type, items }: ValueSpec): boolean => type === 'ref' || items?.type === 'ref'

const isList = ({ spec }: Reference): boolean => spec.type === 'array'
const targetOf = ({ spec }: Reference): string => (spec.items ?? spec).model!

/** The refs `author` and `authorId` both give the association `author`, with the foreign key `authorId`. */
const aliasOf = (reference: Reference): string =>
  isList(reference) ? reference.name : reference.name.replace(/(?<=.)(Id|_id)$/, '')

const foreignKeyOf = (reference: Reference): string =>
  aliasOf(reference) === reference.name ? `${reference.name}Id` : reference.name

interface Context {
  models: DataModel['models']
  references: Reference[]
  /** By model: its attributes and aliases. */
  names: Map<string, Set<string>>
}

/** `books`, or else `editorBooks` where that would not say which ref it is the inverse of. */
function inverseAlias({ references, names }: Context, reference: Reference, isOne: boolean): string {
  const { source } = reference
  const target = targetOf(reference)
  const taken = names.get(target)!
  const plain = camelCase(isOne ? source : words().pluralize(source))
  const parallel = references.filter((other) => other.source === source && targetOf(other) === target)
  const isClear = parallel.length === 1 && source !== target && !taken.has(plain)
  const qualified = camelCase(words().singularize(aliasOf(reference))) + pascalCase(plain)
  return claimName(isClear ? plain : qualified, taken)
}

/** Before any inverse is named, so that the file's own names come first. */
function claimOwnNames({ names }: Context, reference: Reference): void {
  const { place, source } = reference
  const alias = aliasOf(reference)
  assertAlias(place, alias)
  const taken = names.get(source)!
  const wanted = isList(reference) ? [alias] : [alias, foreignKeyOf(reference)]
  for (const name of wanted) {
    assertName(place, name)
    // A path spells `best friend` as it does `bestFriend`.
    const isAlike = (other: string): boolean =>
      other.toLowerCase() === name.toLowerCase() || (name === alias && kebabCase(other) === kebabCase(name))
    const clash = [...taken].find((other) => !NEEDED_METHODS.includes(other) && isAlike(other))
    if (clash !== undefined) throw new Mistake(place, `this ref needs the name ${quoted(clash)}, which is taken`)
    taken.add(name)
  }
}

function addBelongsTo(context: Context, reference: Reference): void {
  const { source, spec } = reference
  const model = context.models.get(source)!
  const target = targetOf(reference)
  const alias = aliasOf(reference)
  const foreignKey = foreignKeyOf(reference)
  model.fields.push({ ...spec, name: foreignKey })

  const common = { foreignKey, onDelete: spec.required ? ('RESTRICT' as const) : ('SET NULL' as const) }
  const inverse = inverseAlias(context, reference, Boolean(spec.unique))
  model.associations.push(
    { kind: 'belongsTo', source, target, alias, ...common },
    { kind: spec.unique ? 'hasOne' : 'hasMany', source: target, target: source, alias: inverse, ...common }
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

/** A name whose table no other model has. */
function joinName({ models }: Context, wanted: string): string {
  const tables = new Set([...models.values()].map((model) => tableOf(model).toLowerCase()))
  const isTaken = (name: string): boolean => models.has(name) || tables.has(tableOf({ name }).toLowerCase())
  let name = wanted
  for (let count = 2; isTaken(name); count++) name = `${wanted}${count}`
  return name
}

function addManyToMany(context: Context, reference: Reference, otherSide: Reference | undefined): void {
  const { place, source, name: alias, spec } = reference
  const target = targetOf(reference)
  const through = joinName(context, source + pascalCase(words().singularize(alias)))
  assertName(place, tableOf({ name: through }))
  const keys = new Set<string>()
  const foreignKey = claimName(`${camelCase(source)}Id`, keys)
  const other = source === target ? words().singularize(alias) : target
  const otherKey = claimName(`${camelCase(other)}Id`, keys)
  const keyTo = (name: string, model: string): Field => ({ name, type: 'ref', model, required: true, isKey: true })
  const join: ModelSpec = {
    name: through,
    isServed: false,
    timestamps: false,
    fields: [keyTo(foreignKey, source), keyTo(otherKey, target)],
    associations: [],
    links: spec
  }
  context.models.set(through, join)

  const uniqueKey = shortened(`${tableOf(join)}_${foreignKey}_${otherKey}_unique`)
  const common = { kind: 'belongsToMany', through, uniqueKey, onDelete: 'CASCADE' } as const
  const inverse = otherSide?.name ?? inverseAlias(context, reference, false)
  join.associations.push(
    { ...common, source, target, alias, foreignKey, otherKey },
    { ...common, source: target, target: source, alias: inverse, foreignKey: otherKey, otherKey: foreignKey }
  )
}

export function addRelations({ models, unused }: DataModel, references: Reference[]): void {
  const names = new Map<string, Set<string>>()
  for (const { name, fields } of models.values()) {
    names.set(name, new Set([...NEEDED_METHODS, ...fields.map((field) => field.name)]))
  }
  const context = { models, references, names }
  for (const reference of references) claimOwnNames(context, reference)
  const paired = new Set<Reference | undefined>()
  for (const reference of references) {
    if (!isList(reference)) {
      addBelongsTo(context, reference)
      continue
    }
    // Links are made after their row, one at a time.
    const rules = (['required', 'minItems', 'maxItems', 'default'] as const).filter((rule) => reference.spec[rule])
    unused.push(...rules.map((rule) => `${rule} of the links ${reference.source}.${reference.name}`))
    if (paired.has(reference)) continue
    const otherSide = otherSideOf(context, reference)
    paired.add(otherSide)
    addManyToMany(context, reference, otherSide)
  }
}
