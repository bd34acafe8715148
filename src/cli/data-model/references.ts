// The refs of a file of models by name → foreign keys, join models, and associations in both directions.
import { camelCase, claimName, kebabCase, pascalCase } from '../../names.js'
import { words } from '../../sequelize/installed.js'
import type { DataModel, Field, Findings, ModelSpec, ValueSpec } from './data-model.js'
import { attempt, Mistake, type Place, quoted, unknownWord } from './mistakes.js'
import { assertAlias, assertName, modelName, NEEDED_METHODS, shortened, tableOf } from './usable-names.js'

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

interface Context extends Findings {
  models: DataModel['models']
  references: Reference[]
  /** By model: its attributes and aliases. */
  names: Map<string, Set<string>>
  /** By array of refs: its join model, or the one that it had in 0.1.0. */
  joins: Map<Reference, string>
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
    if (clash !== undefined) {
      const advice = name === alias ? '' : '. A ref makes its own foreign key, so keep only one of the two'
      throw new Mistake(place, `this ref needs the name ${quoted(clash)}, which is taken${advice}`)
    }
    taken.add(name)
  }
}

/** `list` is the array of refs that is its inverse, if the file has one. */
function addBelongsTo(context: Context, reference: Reference, list: Reference | undefined): void {
  const { source, spec } = reference
  const model = context.models.get(source)!
  const target = targetOf(reference)
  const alias = aliasOf(reference)
  const foreignKey = foreignKeyOf(reference)
  model.fields.push({ ...spec, name: foreignKey })

  const common = { foreignKey, onDelete: spec.required ? ('RESTRICT' as const) : ('SET NULL' as const) }
  const inverse = list?.name ?? inverseAlias(context, reference, Boolean(spec.unique))
  model.associations.push(
    { kind: 'belongsTo', source, target, alias, ...common },
    { kind: spec.unique ? 'hasOne' : 'hasMany', source: target, target: source, alias: inverse, ...common }
  )
}

/** Where two models each list the other once, those are the two sides of one relation. */
function otherSideOf({ references }: Context, reference: Reference): Reference | undefined {
  const listsBetween = (source: string, target: string): Reference[] =>
    references.filter(
      (other) => isList(other) && !other.spec.foreignKey && other.source === source && targetOf(other) === target
    )
  const { source, spec } = reference
  const target = targetOf(reference)
  if (target === source || spec.foreignKey !== undefined) return undefined
  const [own, others] = [listsBetween(source, target), listsBetween(target, source)]
  const sharing = others.find((other) => spec.through !== undefined && other.spec.through === spec.through)
  if (sharing !== undefined) return sharing
  const isPair = own.length === 1 && others.length === 1
  return isPair && !(spec.through && others[0].spec.through) ? others[0] : undefined
}

/** A name whose table no other model has. */
function joinName({ models, joins }: Context, { place, source, name: alias }: Reference, declared?: string): string {
  const all = [...models.values(), ...[...joins.values()].map((name) => ({ name }))]
  const tables = new Set(all.map((model) => tableOf(model).toLowerCase()))
  const isTaken = (name: string): boolean => models.has(name) || tables.has(tableOf({ name }).toLowerCase())
  const wanted = declared ? modelName(place, declared) : source + pascalCase(words().singularize(alias))
  if (declared && isTaken(wanted)) {
    throw new Mistake(place, `"through" names a join model to make, and ${quoted(declared)} is taken`)
  }
  let name = wanted
  for (let count = 2; isTaken(name); count++) name = `${wanted}${count}`
  return name
}

/** `User.posts` beside `Post.author` is one relation. Gives that ref, or undefined for a many-to-many. */
function refBackOf(context: Context, list: Reference): Reference | undefined {
  const { references, notices } = context
  const { place, source, name, spec } = list
  const target = targetOf(list)
  const leadsBack = (other: Reference): boolean => other.source === target && targetOf(other) === source
  const refs = references.filter((other) => leadsBack(other) && !isList(other) && !other.spec.unique)
  const isNamedBy = ({ spec }: Reference, ref: Reference): boolean =>
    spec.foreignKey === foreignKeyOf(ref) || spec.foreignKey === aliasOf(ref)
  if (spec.foreignKey !== undefined) {
    const named = refs.find((ref) => isNamedBy(list, ref))
    if (named !== undefined) return named
    throw unknownWord(
      [...place, 'foreignKey'],
      `ref from ${target} to ${source}`,
      spec.foreignKey,
      refs.map(foreignKeyOf)
    )
  }

  const lists = references.filter((other) => isList(other) && other.source === source && targetOf(other) === target)
  const free = refs.filter((ref) => !lists.some((other) => isNamedBy(other, ref)))
  if (free.length === 0) return undefined
  const open = lists.filter((other) => !other.spec.through && !other.spec.foreignKey)
  const isPlural = kebabCase(name) === kebabCase(words().pluralize(target))
  const isInverse = free.length === 1 && (open.length === 1 || isPlural)
  if (!isInverse || !isPlural) {
    const meaning = isInverse ? `the inverse of ${target}.${free[0].name}` : 'many-to-many'
    const asInverse = `foreignKey: ${free.map(foreignKeyOf).join(' or ')} for an inverse`
    const asLinks = `through: ${context.joins.get(list)} for many-to-many`
    notices.push(`${source}.${name} is taken as ${meaning}. To say which it is, give it ${asInverse}, or ${asLinks}`)
  }
  return isInverse ? free[0] : undefined
}

/** Names its join model. Gives the ref whose inverse it is, where it needs none. */
function pairUp(context: Context, list: Reference, otherSide: Reference | undefined): Reference | undefined {
  const { source, name, spec } = list
  const declared = spec.through ?? otherSide?.spec.through
  // An inverse takes its name too, so that the other join tables keep theirs.
  const join = joinName(context, list, declared)
  context.joins.set(list, join)
  const part = `${source}.${name}`
  if (declared || otherSide || context.kept.includes(part)) return undefined
  const ref = refBackOf(context, list)
  if (ref !== undefined && spec.foreignKey === undefined) {
    context.leftovers.push({
      part,
      model: join,
      table: tableOf({ name: join }),
      advice: `give ${part} through: ${join}`
    })
  }
  return ref
}

function addManyToMany(context: Context, reference: Reference, otherSide: Reference | undefined): void {
  const { place, source, name: alias, spec } = reference
  const target = targetOf(reference)
  const through = context.joins.get(reference)!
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

/** Gives what is not used. */
export function addRelations(models: DataModel['models'], given: Reference[], findings: Findings): string[] {
  const { mistakes } = findings
  const names = new Map<string, Set<string>>()
  for (const { name, fields } of models.values()) {
    names.set(name, new Set([...NEEDED_METHODS, ...fields.map((field) => field.name)]))
  }
  const references: Reference[] = []
  const context: Context = { ...findings, models, references, names, joins: new Map() }
  for (const reference of given) {
    attempt(mistakes, () => {
      claimOwnNames(context, reference)
      references.push(reference)
    })
  }

  const lists = references.filter(isList)
  const inverses = new Map<Reference, Reference>()
  const manyToMany = new Map<Reference, Reference | undefined>()
  const seconds = new Set<Reference | undefined>()
  for (const list of lists) {
    if (seconds.has(list)) continue
    const otherSide = otherSideOf(context, list)
    seconds.add(otherSide)
    attempt(mistakes, () => {
      const ref = pairUp(context, list, otherSide)
      if (ref === undefined) manyToMany.set(list, otherSide)
      else if (inverses.has(ref)) {
        throw new Mistake(list.place, `${quoted(inverses.get(ref)!.name)} is that inverse already`)
      } else inverses.set(ref, list)
    })
  }
  for (const reference of references) {
    if (!isList(reference)) addBelongsTo(context, reference, inverses.get(reference))
    if (manyToMany.has(reference)) attempt(mistakes, () => addManyToMany(context, reference, manyToMany.get(reference)))
  }
  // Links can also be made and removed one at a time.
  return lists.flatMap(({ source, name, spec }) => {
    const rules = (['required', 'minItems', 'maxItems', 'default'] as const).filter((rule) => spec[rule])
    return rules.map((rule) => `${rule} of the links ${source}.${name}`)
  })
}
