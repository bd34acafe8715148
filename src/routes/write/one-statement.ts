// A write that needs no transaction: no code runs in it, no rule is checked after it, and it gives its row back.
import type { WhereOptions } from 'sequelize'
import type { Kind } from '../../model/column-kinds.js'
import type { Row } from '../../sequelize/types.js'
import { adapterOf } from '../../sequelize/versions.js'
import type { Dictionary } from '../../util.js'
import { omitsNull, unscoped } from '../models/intercepted-queries.js'
import { overridesStatic, savesWithCode } from '../models/model-code.js'
import { versionOf } from '../models/model-columns.js'
import type { Key } from '../query/key.js'
import { type Call, sequelizeOptions } from '../resources/call.js'
import { runsCode, selectsDirectly, sharesNames } from '../resources/plain.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { isUnavailable } from '../sql/database-state.js'
import { type Sql, sqlOf } from '../sql/sql.js'
import { isInTransaction } from '../transactions/transaction.js'
import type { WriteRules } from './rules.js'

export function fitsOneStatement({ request }: Call, resource: Resource, { scope, checkKeys }: WriteRules): boolean {
  const { model } = resource.entity
  if (!sqlOf(resource).dialect.returnsRows || scope !== undefined || checkKeys !== undefined) return false
  // A trigger may change the row after the statement has given it back.
  const hasCode = savesWithCode(model) || runsCode(resource) || model.options.hasTrigger
  const isUsual = selectsDirectly(resource) && !sharesNames(resource) && !omitsNull(model)
  // Only a transaction can be taken back when the time is up. Another's would not outlive a failure on PostgreSQL.
  const mayBeUndone = Boolean(request.routeOptions.handlerTimeout) || isInTransaction(model.sequelize!)
  return isUsual && !hasCode && !mayBeUndone
}

/** Values of these kinds are equal in SQL where they are sent back as they were read. */
const COMPARED_KINDS: Kind[] = [
  'text',
  'enum',
  'uuid',
  'boolean',
  'integer',
  'bigint',
  'decimal',
  'float',
  'date',
  'time'
]

function isCompared(resource: Resource, name: string, value: unknown): boolean {
  const attribute = resource.queryable().find((candidate) => candidate.name === name)
  if (attribute === undefined || attribute.hasSetter || attribute.primaryKey || attribute.managed) return false
  const { column } = attribute
  if (column.kind === 'datetime') return value === null || (value instanceof Date && !column.zoneless)
  return COMPARED_KINDS.includes(column.kind) && (value === null || typeof value !== 'object')
}

/** Sequelize binds a value only where it is compared for equality. In the text, it would take `$1` for a parameter. */
function changesRow({ Op }: Sql, sent: Dictionary): WhereOptions[] {
  const entries = Object.entries(sent)
  const differences = entries.flatMap(([name, value]) => {
    const differs = { [Op.not]: { [name]: value } }
    return value === null ? [differs] : [differs, { [name]: null }]
  })
  // An instant that is sent back has lost its microseconds, which must stay.
  const instants = entries.filter((entry): entry is [string, Date] => entry[1] instanceof Date)
  const keepsMicroseconds = instants.map(([name, at]) => {
    const others = [{ [name]: { [Op.lte]: at } }, { [name]: { [Op.gte]: new Date(at.getTime() + 1) } }]
    return { [Op.or]: [...others, { [name]: null }] }
  })
  return [{ [Op.or]: differences }, ...keepsMicroseconds]
}

/** Undefined where nothing was stored: the row is missing, the same already or refused. A transaction says which. */
export async function updateInOneStatement(
  call: Call,
  resource: Resource,
  key: Key,
  sent: Dictionary
): Promise<Row | undefined> {
  const { model } = resource.entity
  const entries = Object.entries(sent)
  const isSimple = entries.length > 0 && entries.every(([name, value]) => isCompared(resource, name, value))
  const needsRow = call.deferrals !== undefined || resource.scope().where !== undefined
  if (!isSimple || needsRow || overridesStatic(model, 'update')) return undefined

  const sql = sqlOf(resource)
  const version = versionOf(model)
  const counted = version && { [version]: sql.literal(`${sql.quote(attributeNamed(resource, version).field)} + 1`) }
  const byKey = Object.fromEntries(key.map(({ attribute, value }) => [attribute.name, value]))
  const where = adapterOf(model).withExactTerms(model, { [sql.Op.and]: [byKey, ...changesRow(sql, sent)] })
  const options = {
    ...sequelizeOptions(call, resource),
    where,
    hooks: false,
    sideEffects: false,
    returning: true as const
  }
  try {
    const [, rows] = await unscoped(model).update({ ...sent, ...counted }, options)
    return rows[0]
  } catch (error) {
    if (isUnavailable(error)) throw error
    return undefined
  }
}
