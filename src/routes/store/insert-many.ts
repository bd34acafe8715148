// Stores many new instances with one statement, where nothing could tell that from one after the other.
import type { Model, QueryTypes, Transaction } from 'sequelize'
import type { Attribute, Kind } from '../../model/description.js'
import { overridesSave } from '../../model/instances.js'
import { insertInstances, omitsNull } from '../../model/queries.js'
import { hasHooks } from '../../model/relations.js'
import type { Dictionary } from '../../util.js'
import type { Resource } from '../resources/resource.js'
import { latestQuery } from './ambient.js'
import { SAVE_HOOKS } from './save.js'
import { needsHex, sqlOf } from './sql.js'

/** Below this, the statements that it takes besides outweigh those that it saves. */
const FEWEST_ROWS = 4

export function mayInsertAtOnce({ entity: { model, allAttributes } }: Resource, count: number): boolean {
  const fields = allAttributes.map(({ field }) => field)
  const hasTwins = new Set(fields).size < fields.length
  const runsCode = hasHooks(model, [...SAVE_HOOKS, 'validationFailed']) || overridesSave(model)
  return count >= FEWEST_ROWS && !runsCode && !hasTwins && !omitsNull(model)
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

function holdsPlainValues(resource: Resource, instances: Model[], { name, column }: Attribute): boolean {
  const { dialect } = sqlOf(resource)
  const values = instances.map(({ dataValues }) => dataValues[name]).filter((value) => value != null)
  const isTypedAsSql = typeof resource.entity.model.getAttributes()[name].type === 'string'
  const isPlain = (value: unknown): boolean =>
    Boolean(PLAIN_VALUES[column.kind]?.(value)) && !needsHex(dialect, isText(value) ? value : JSON.stringify(value))
  return values.length === 0 || (!isTypedAsSql && values.every(isPlain))
}

/** Only PostgreSQL gives new keys back. Of the others, Sequelize takes for granted that they count up by one. */
async function willKnowKeys(resource: Resource, instances: Model[], transaction: Transaction): Promise<boolean> {
  const { dialect } = sqlOf(resource)
  const { keys, entity } = resource
  const unknown = instances.filter(({ dataValues }) => keys.some(({ name }) => dataValues[name] == null))
  if (dialect === 'postgres' || unknown.length === 0) return true
  const isCounted = keys.length === 1 && entity.model.getAttributes()[keys[0].name].autoIncrement === true
  if (!isCounted || unknown.length < instances.length) return false
  if (dialect === 'sqlite') return true
  const options = { type: 'SELECT' as QueryTypes.SELECT, transaction }
  const [{ step }] = await entity.model.sequelize!.query<Dictionary>(
    'SELECT @@auto_increment_increment AS step',
    options
  )
  return Number(step) === 1
}

/** A validator that asks the database must see the rows before its own. */
async function passWithoutQueries(
  { entity }: Resource,
  instances: Model[],
  transaction: Transaction
): Promise<boolean> {
  const sequelize = entity.model.sequelize!
  const before = latestQuery(sequelize)
  for (const instance of instances) {
    await instance.validate({ transaction, hooks: false } as object)
    if (latestQuery(sequelize) !== before) return false
  }
  return true
}

/** Gives false, with nothing stored, where these rows must be stored one by one. */
export async function insertAtOnce(resource: Resource, instances: Model[], transaction: Transaction): Promise<boolean> {
  const sql = sqlOf(resource)
  const stored = resource.entity.allAttributes.filter(({ virtual }) => !virtual)
  const lacking = ({ name }: Attribute): Model[] => instances.filter(({ dataValues }) => dataValues[name] === undefined)
  // Where only some rows have a value, Sequelize would give the others a null in place of the column's default.
  const uneven = stored.filter((attribute) => ![0, instances.length].includes(lacking(attribute).length))
  const isPossible =
    stored.every((attribute) => holdsPlainValues(resource, instances, attribute)) &&
    (uneven.length === 0 || sql.dialect !== 'sqlite') &&
    (await willKnowKeys(resource, instances, transaction)) &&
    (await passWithoutQueries(resource, instances, transaction))
  if (!isPossible) return false
  for (const attribute of uneven) {
    for (const { dataValues } of lacking(attribute)) dataValues[attribute.name] = sql.literal('DEFAULT')
  }
  await insertInstances(resource.entity.model, instances, transaction)
  return true
}
