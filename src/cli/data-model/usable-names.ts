// The names that Sequelize, the databases and the routes can all take.
import { createHash } from 'node:crypto'
import { kebabCase, pascalCase } from '../../names.js'
import { words } from '../../sequelize/installed.js'
import type { ModelDescription } from './data-model.js'
import { Mistake, type Place, quoted } from './mistakes.js'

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

export const tableOf = ({ name, table }: Pick<ModelDescription, 'name' | 'table'>): string =>
  table ?? words().pluralize(name)

export const pathOf = ({ name, path }: ModelDescription): string => path ?? `/${kebabCase(words().pluralize(name))}`

export const digestOf = (name: string, length: number): string =>
  createHash('sha256').update(name).digest('hex').slice(0, length)

/** A name for an index, where the one that Sequelize would give it is longer than databases allow. */
export function shortened(usual: string): string | undefined {
  if (Buffer.byteLength(usual) <= MAX_NAME_BYTES) return undefined
  const start = [...usual].slice(0, 10).join('')
  return `${start}_${digestOf(usual, 12)}`
}

/** Models of different names, such as `user` and `users`, can still come to one table or path. */
export function assertApart(models: ModelDescription[], placeOf: (index: number) => Place): void {
  const owners = new Map<string, string>()
  for (const [index, model] of models.entries()) {
    const table = tableOf(model)
    assertName(placeOf(index), table)
    const claims = [`the table ${quoted(table)}`]
    if (model.isServed) claims.push(`the path ${quoted(pathOf(model))}`)
    for (const claim of claims) {
      const owner = owners.get(claim.toLowerCase())
      if (owner !== undefined) throw new Mistake(placeOf(index), `${owner} has ${claim} already`)
      owners.set(claim.toLowerCase(), model.name)
    }
  }
}
