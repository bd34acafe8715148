// The names that Sequelize, the databases and the routes can all take.
import { createHash } from 'node:crypto'
import { kebabCase, pascalCase } from '../../names.js'
import { words } from '../../sequelize/installed.js'
import type { DataModel, ModelSpec, ValueSpec } from './data-model.js'
import { attempt, Mistake, quoted, type Place } from './mistakes.js'

/** Sequelize reads the others as paths, casts or quotes. */
const NAME = /^[\p{L}\p{M}\p{N}_][\p{L}\p{M}\p{N}_ -]*(?<! )$/u
/** PostgreSQL cuts a longer one short. */
const MAX_NAME_BYTES = 63

/** Every instance has these. */
const INSTANCE_NAMES = [
  ...Object.getOwnPropertyNames(Object.prototype),
  ...['dataValues', 'isNewRecord', 'sequelize', 'uniqno', 'rawAttributes'],
  ...['_options', '_changed', '_previousDataValues']
]

/** An embedded row is put on its instance, where it would hide a method that reading or saving it needs. */
export const NEEDED_METHODS = ['get', 'set', 'getDataValue', 'setDataValue', 'changed', 'toJSON', 'save', 'reload']

const usedBySequelize = (place: Place, name: string): Mistake =>
  new Mistake(place, `Sequelize uses the name ${quoted(name)} itself. Choose another`)

/** For the name of a table or a column. */
export function assertName(place: Place, name: string): void {
  if (!NAME.test(name)) throw new Mistake(place, `${quoted(name)} may hold only letters, digits, spaces, _ and -`)
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) {
    throw new Mistake(place, `a name may take at most ${MAX_NAME_BYTES} bytes, unlike ${quoted(name)}`)
  }
  if (INSTANCE_NAMES.includes(name)) throw usedBySequelize(place, name)
}

/** For the name of an association. */
export function assertAlias(place: Place, alias: string): void {
  assertName(place, alias)
  if (NEEDED_METHODS.includes(alias)) throw usedBySequelize(place, alias)
}

/** Claims a name. Databases and file systems may not tell names apart by their case. */
export function assertNew(place: Place, name: string, taken: Set<string>): void {
  if (taken.has(name.toLowerCase())) throw new Mistake(place, `the name ${quoted(name)} is used twice`)
  taken.add(name.toLowerCase())
}

export function modelName(place: Place, given: string): string {
  const name = pascalCase(given.normalize('NFC'))
  if (!/^\p{L}/u.test(name)) {
    throw new Mistake(place, `the name of a model must start with a letter, unlike ${quoted(given)}`)
  }
  assertName(place, name)
  return name
}

export const tableOf = ({ name, table }: Pick<ModelSpec, 'name' | 'table'>): string => table ?? words().pluralize(name)

const pathOf = ({ name, path }: ModelSpec): string => path ?? `/${kebabCase(words().pluralize(name))}`

const digestOf = (name: string, length: number): string =>
  createHash('sha256').update(name).digest('hex').slice(0, length)

/** A name for an index, where the one that Sequelize would give it is longer than databases allow. */
export function shortened(usual: string): string | undefined {
  if (Buffer.byteLength(usual) <= MAX_NAME_BYTES) return undefined
  const start = [...usual].slice(0, 10).join('')
  return `${start}_${digestOf(usual, 12)}`
}

/** Models of different names, such as `user` and `users`, can still come to one table or path. */
export function checkApart(models: ModelSpec[], placeOf: (index: number) => Place, mistakes: Mistake[]): void {
  const owners = new Map<string, string>()
  for (const [index, model] of models.entries()) {
    const table = tableOf(model)
    attempt(mistakes, () => assertName(placeOf(index), table))
    const claims = [`the table ${quoted(model.schema ? `${model.schema}.${table}` : table)}`]
    if (model.isServed) claims.push(`the path ${quoted(pathOf(model))}`)
    for (const claim of claims) {
      const owner = owners.get(claim.toLowerCase())
      if (owner !== undefined) mistakes.push(new Mistake(placeOf(index), `${owner} has ${claim} already`))
      owners.set(claim.toLowerCase(), model.name)
    }
  }
}

/** What the plugin adds to a model's name, for its other schemas. */
const SUFFIX = /(Create|Update|Params)$/

const unaccented = (name: string): string => name.normalize('NFD').replace(/[\u0300-\u036f]/g, '')

/** `all` holds every model's name without its accents. */
function schemaName(name: string, all: string[]): string {
  const plain = unaccented(name)
  const ascii = plain.replace(/\W/g, '')
  const isShared = plain !== name && all.indexOf(plain) !== all.lastIndexOf(plain)
  if (isShared || ascii !== plain) return `${ascii || 'Model'}_${digestOf(name, 6)}`
  const isSchemaOfOther = SUFFIX.test(plain) && all.includes(plain.replace(SUFFIX, ''))
  return isSchemaOfOther ? `${plain}_` : plain
}

function renameRefs(spec: ValueSpec, names: Map<string, string>): void {
  spec.model &&= names.get(spec.model)
  if (spec.items !== undefined) renameRefs(spec.items, names)
  for (const part of spec.properties?.values() ?? []) renameRefs(part, names)
}

function rename(model: ModelSpec, names: Map<string, string>): void {
  const name = names.get(model.name)!
  // Its table and its path stay as the file spells them.
  if (name !== model.name) Object.assign(model, { name, table: tableOf(model), path: pathOf(model) })
  for (const field of model.fields) renameRefs(field, names)
  for (const association of model.associations) {
    for (const end of ['source', 'target', 'through'] as const) association[end] &&= names.get(association[end])!
  }
}

/** A model's name is the id of its schemas, so it must be ASCII, and not the id of another model's schema. */
export function withSchemaNames(dataModel: DataModel): DataModel {
  const models = [...dataModel.models.values()]
  const all = models.map(({ name }) => unaccented(name))
  const names = new Map(models.map(({ name }) => [name, schemaName(name, all)]))
  for (const model of models) rename(model, names)
  for (const leftover of dataModel.leftovers) leftover.model = schemaName(leftover.model, all)
  return { ...dataModel, models: new Map(models.map((model) => [model.name, model])) }
}
