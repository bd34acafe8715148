// The operations that change or delete all the rows that match a filter.
import type { Model } from 'sequelize'
import { cascadesWithHooks } from '../../sequelize/hooks.js'
import { chunksOf, type Dictionary } from '../../util.js'
import { type Key, keyIn } from '../query/key.js'
import { parseBulkQuery } from '../query/list.js'
import { invalid } from '../query/refusals.js'
import { countInSql } from '../read/count.js'
import { withClauses } from '../read/filtering.js'
import { findBare } from '../read/find.js'
import { allowedRows, follower } from '../read/scopes.js'
import type { Scope } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import type { Inference } from '../resources/inference.js'
import { MAX_BATCH } from '../resources/input.js'
import { inferenceOf, type Resource } from '../resources/resource.js'
import type { Asked, LoadedRow } from '../resources/rows.js'
import { selectionOf } from '../sql/clauses.js'
import { sqlOf } from '../sql/sql.js'
import { keysToAQuery, keysWhere, rowsWhere } from '../sql/where.js'
import { inTransaction } from '../transactions/transaction.js'
import { lockRows, type Purpose } from '../write/locks.js'
import { assertCurrent } from '../write/preconditions.js'
import { admitWrite } from '../write/rules.js'
import { destroy } from '../write/save.js'
import { updateRows } from '../write/update.js'

interface Bulk {
  scope: Scope
  purpose: Purpose
  apply(instances: Model[], call: Call): Promise<unknown>
}

interface Count {
  count: number
}

const tooMany = (): Error => invalid('querystring', `must match at most ${MAX_BATCH} rows. Narrow the filter`)

/** Rows that the model's code drops or masks must not count towards the limit, or the refusal would tell of them. */
async function keysAsShown(resource: Resource, inference: Inference, asked: Asked): Promise<Key[]> {
  const keys: Key[] = []
  await inference.visitAll(asked, (rows) => {
    keys.push(...rows.map(({ stored }) => keyIn(resource.keys, stored)))
    if (keys.length > MAX_BATCH) throw tooMany()
  })
  return keys
}

async function lockMatching(resource: Resource, asked: Asked, purpose: Purpose): Promise<LoadedRow[]> {
  const sql = sqlOf(resource)
  const locking = { ...selectionOf(resource, asked), purpose, limit: MAX_BATCH + 1 }
  const inference = inferenceOf(resource)
  if (inference === undefined) {
    // Counted first, so that a wide filter locks nothing.
    if ((await countInSql(resource, locking)) > MAX_BATCH) throw tooMany()
    return lockRows(resource, locking)
  }
  const locked: LoadedRow[] = []
  const shown = await keysAsShown(resource, inference, asked)
  for (const keys of chunksOf(shown, keysToAQuery(resource.keys))) {
    locked.push(...(await lockRows(resource, { ...locking, where: sql.and(locking.where, keysWhere(sql, keys)) })))
  }
  return inference.matchingAsShown(asked, locked)
}

function applyToMatching(call: Call, resource: Resource, { scope, purpose, apply }: Bulk): Promise<Count> {
  const conditions = parseBulkQuery(resource, call.request)
  const within = { call, where: sqlOf(resource).and(scope) }
  return withClauses(resource, conditions, { within, follow: follower(call) }, (clauses) =>
    inTransaction(call, resource, async (write) => {
      const locked = await lockMatching(resource, { ...within, call: write, clauses }, purpose)
      if (locked.length > MAX_BATCH) throw tooMany()
      const instances = locked.map(({ row }) => row)
      for (const row of instances) assertCurrent(call.request, resource, row)
      await apply(instances, write)
      return { count: instances.length }
    })
  )
}

export async function updateMany(call: Call, resource: Resource, sent: Dictionary): Promise<Count> {
  const rules = await admitWrite(call, resource, 'update', [sent])
  const apply: Bulk['apply'] = (instances, write) => updateRows({ resource, rules, sent }, instances, write)
  return applyToMatching(call, resource, { scope: rules.scope, purpose: 'change', apply })
}

/** A row that went with an earlier one has had its hooks run. */
async function wentInCascade(resource: Resource, instance: Model, call: Call): Promise<boolean> {
  if (!cascadesWithHooks(resource.entity.model)) return false
  const where = rowsWhere(resource, [instance.dataValues])
  return (await findBare(resource, { where, anyRow: true, call })) === undefined
}

export async function deleteMany(call: Call, resource: Resource): Promise<Count> {
  const scope = await allowedRows(call, resource, 'delete')
  const apply: Bulk['apply'] = async (instances, write) => {
    for (const instance of instances) {
      if (!(await wentInCascade(resource, instance, write))) await destroy(resource, instance, write)
    }
  }
  return applyToMatching(call, resource, { scope, purpose: 'delete', apply })
}
