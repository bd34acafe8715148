// Stores many new instances with one statement, where nothing could tell that from one after the other.
import type { Model, QueryTypes } from 'sequelize'
import { isSecret } from '../../compose/request-secrets.js'
import type { Kind } from '../../model/column-kinds.js'
import type { Attribute } from '../../model/description.js'
import type { Dictionary } from '../../util.js'
import { insertInstances, omitsNull } from '../models/intercepted-queries.js'
import { runsSaveHooks } from '../models/model-code.js'
import { stampAsNew, updatedAtOf } from '../models/model-columns.js'
import { type Call, sequelizeOptions } from '../resources/call.js'
import { sharesNames } from '../resources/plain.js'
import type { Resource } from '../resources/resource.js'
import { needsEncoding, sqlOf } from '../sql/sql.js'
import { latestQuery } from '../transactions/ambient.js'
import { refersAhead } from './foreign-keys.js'

/** Below this, the statements that it takes besides outweigh those that it saves. */
const FEWEST_ROWS = 4

/** In characters. MariaDB drops the connection at a statement past its `max_allowed_packet`. */
const LONGEST_STATEMENT = 1_000_000

/** Up to here, counting on from a key is exact. */
const HIGHEST_COUNTED_KEY = 2 ** 52

export function mayInsertAtOnce(resource: Resource, count: number): boolean {
  const { model } = resource.entity
  return count >= FEWEST_ROWS && !runsSaveHooks(model) && !sharesNames(resource) && !omitsNull(model)
}

const storedAttributes = ({ entity }: Resource): Attribute[] => entity.allAttributes.filter(({ virtual }) => !virtual)

const lacksKey = ({ keys }: Resource, { dataValues }: Model): boolean =>
  keys.some(({ name }) => dataValues[name] == null)

/** Only PostgreSQL gives new keys back. For the others, Sequelize counts on from the one that the driver tells. */
function countedKeyOf(resource: Resource): Attribute | undefined {
  if (sqlOf(resource).dialect.returnsRows) return undefined
  const definitions = resource.entity.model.getAttributes()
  return resource.keys.find(({ name }) => definitions[name].autoIncrement)
}

const isText = (value: unknown): boolean => typeof value === 'string'
const isNumeral = (value: unknown): boolean => /^-?\d+(\.\d+)?$/.test(String(value))

/** One statement has its values in its text. Sequelize writes these there just as it would bind them. */
const PLAIN_VALUES: Partial<Record<Kind, (value: unknown) => boolean>> = {
  text: isText,
  enum: isText,
  uuid: isText,
  date: isText,
  time: isText,
  integer: Number.isSafeInteger,
  float: Number.isFinite,
  bigint: isNumeral,
  decimal: isNumeral,
  boolean: (value) => typeof value === 'boolean',
  datetime: (value) => value instanceof Date,
  json: () => true
}

function holdsPlainValues(resource: Resource, instances: Model[], attribute: Attribute): boolean {
  const { name, column } = attribute
  // A log has the text of a statement, and not what is bound to it.
  const mustBeBound = isSecret(attribute) || attribute.mayRead !== undefined
  const { dialect } = sqlOf(resource)
  const values = instances.map(({ dataValues }) => dataValues[name]).filter((value) => value != null)
  const isTypedAsSql = typeof resource.entity.model.getAttributes()[name].type === 'string'
  const inText = (value: unknown): unknown => (column.kind === 'json' ? JSON.stringify(value) : value)
  const isPlain = (value: unknown): boolean =>
    Boolean(PLAIN_VALUES[column.kind]?.(value)) && !needsEncoding(dialect, inText(value))
  return values.length === 0 || (!isTypedAsSql && !mustBeBound && values.every(isPlain))
}

function willKnowKeys(resource: Resource, instances: Model[]): boolean {
  if (sqlOf(resource).dialect.returnsRows) return true
  const counted = countedKeyOf(resource)
  if (counted === undefined) return !instances.some((instance) => lacksKey(resource, instance))
  // Sequelize may put its count in place of a key that was given, and asks the key's getter whether one was.
  const countsAll = instances.every((instance) => lacksKey(resource, instance))
  return countsAll && resource.keys.length === 1 && !counted.hasGetter
}

/** The attributes that only some rows have a value for, each with the other rows. */
function gapsIn(resource: Resource, instances: Model[]): Array<{ name: string; lacking: Model[] }> {
  return storedAttributes(resource)
    .map(({ name }) => ({ name, lacking: instances.filter(({ dataValues }) => dataValues[name] === undefined) }))
    .filter(({ lacking }) => lacking.length > 0 && lacking.length < instances.length)
}

function fitOneStatement(resource: Resource, instances: Model[]): boolean {
  const updatedAt = updatedAtOf(resource.entity.model)
  // `save` would replace it.
  const givesUpdatedAt = updatedAt && instances.some((instance) => instance.changed(updatedAt as never))
  const leavesGaps = !sqlOf(resource).dialect.takesDefault && gapsIn(resource, instances).length > 0
  if (givesUpdatedAt || leavesGaps || !willKnowKeys(resource, instances)) return false
  return storedAttributes(resource).every((attribute) => holdsPlainValues(resource, instances, attribute))
}

async function hasUsualSettings(resource: Resource, { transaction }: Call): Promise<boolean> {
  async function ask(query: string): Promise<Dictionary> {
    const options = { type: 'SELECT' as QueryTypes.SELECT, transaction }
    const [row] = await resource.entity.model.sequelize!.query<Dictionary>(query, options)
    return row
  }
  return sqlOf(resource).dialect.storesManyAlike?.(ask, countedKeyOf(resource) !== undefined) ?? true
}

/** Stops after the first row for which a validator has asked the database, and gives that row. */
async function validateUntilQuery(resource: Resource, instances: Model[], call: Call): Promise<Model | undefined> {
  const { model } = resource.entity
  const before = latestQuery(model.sequelize!)
  for (const instance of instances) {
    stampAsNew(model, instance)
    await instance.validate({ ...sequelizeOptions(call, resource), hooks: false } as object)
    if (latestQuery(model.sequelize!) !== before) return instance
  }
  return undefined
}

function lengthOf(value: unknown): number {
  if (typeof value === 'string') return value.length
  const isShort = typeof value !== 'object' || value instanceof Date
  return isShort ? 30 : JSON.stringify(value).length
}

/** The rows of each statement. */
function groupsOf(resource: Resource, instances: Model[]): Model[][] {
  const stored = storedAttributes(resource)
  const groups: Model[][] = []
  let room = -1
  for (const instance of instances) {
    const length = stored.reduce((sum, { name }) => sum + lengthOf(instance.dataValues[name]), 0)
    if (length > room) {
      groups.push([])
      room = LONGEST_STATEMENT
    }
    groups.at(-1)!.push(instance)
    room -= length
  }
  return groups
}

async function insertGroup(resource: Resource, group: Model[], call: Call): Promise<void> {
  if (group.length === 1) {
    await group[0].save({ transaction: call.transaction, validate: false })
    return
  }
  // Sequelize would put a null into a gap, in place of the column's default.
  for (const { name, lacking } of gapsIn(resource, group)) {
    for (const { dataValues } of lacking) dataValues[name] = sqlOf(resource).literal('DEFAULT')
  }
  await insertInstances(resource.entity.model, group, call.transaction)
}

/** Past the safe integers, Sequelize's count gives wrong keys or never ends. The first row tells where it stands. */
async function insertValidated(resource: Resource, instances: Model[], call: Call): Promise<void> {
  const counted = countedKeyOf(resource)
  let rest = instances
  let canCount = true
  if (counted?.column.kind === 'bigint') {
    await insertGroup(resource, [instances[0]], call)
    rest = instances.slice(1)
    canCount = Number(instances[0].getDataValue(counted.name)) < HIGHEST_COUNTED_KEY
  }
  const groups = canCount ? groupsOf(resource, rest) : rest.map((instance) => [instance])
  for (const group of groups) await insertGroup(resource, group, call)
}

/**
 * Gives how many of the first rows it has stored. The others are untouched, and still to be saved. Where it throws,
 * what it did must be rolled back, and all rows built anew. `isInOrder`: the body's earlier rows are all stored.
 */
export async function insertAtOnce(
  resource: Resource,
  instances: Model[],
  call: Call,
  isInOrder: boolean
): Promise<number> {
  if (!fitOneStatement(resource, instances) || !(await hasUsualSettings(resource, call))) return 0

  // A validator that asks the database must see the rows before its own, and only the first has none.
  const asking = await validateUntilQuery(resource, instances, call)
  if (asking === instances[0] && isInOrder) {
    await insertGroup(resource, [asking], call)
    return 1
  }
  if (asking !== undefined) throw new Error('A validator has not seen the rows before its own')
  if (!fitOneStatement(resource, instances)) throw new Error('A validator has set a value that must be bound')

  await insertValidated(resource, instances, call)
  // Keys are handed out by position, so a trigger that skips a row shifts them.
  if (instances.some((instance) => lacksKey(resource, instance))) throw new Error('A row was skipped')
  if (refersAhead(resource, instances)) throw new Error('A row refers to a later one')
  return instances.length
}
