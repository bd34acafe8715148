// The handlers that change or delete all the rows that match a filter.
import type { FastifyRequest } from 'fastify'
import type { Model, Transaction } from 'sequelize'
import { cascadesWithHooks } from '../../sequelize/hooks.js'
import { chunksOf, type Dictionary } from '../../util.js'
import { MAX_BATCH } from '../schemas/bodies.js'
import type { Key } from '../query/key.js'
import { parseBulkQuery } from '../query/list.js'
import { invalid } from '../query/refusals.js'
import type { Scope } from '../resources/access.js'
import { mayMask } from '../inferred/masks.js'
import type { Resource } from '../resources/resource.js'
import { withClauses } from '../read/clauses.js'
import { keysToAQuery, keysWhere, rowsWhere } from '../sql/where.js'
import { countInSql } from '../read/count.js'
import { findBare } from '../read/find.js'
import { type Found, keyIn } from '../read/found.js'
import { lockRows, type Purpose } from '../write/locks.js'
import { type Asked, matchingAsShown, selectionOf } from '../read/matching.js'
import { admitWrite } from '../write/rules.js'
import { destroy } from '../write/save.js'
import { scannerOf } from '../read/scan.js'
import { allowedRows, follower } from '../read/scopes.js'
import { keyOrder } from '../sql/sort-keys.js'
import { sqlOf } from '../sql/sql.js'
import { inTransaction } from '../transactions/transaction.js'
import { updateRows } from '../write/update.js'

interface Bulk {
  scope: Scope
  purpose: Purpose
  apply(instances: Model[], transaction: Transaction): Promise<unknown>
}

interface Count {
  count: number
}

const tooMany = (): Error => invalid('querystring', `must match at most ${MAX_BATCH} rows. Narrow the filter`)

/** Rows that the model's code drops or masks must not count towards the limit, or the refusal would tell of them. */
async function keysAsShown(resource: Resource, asked: Asked): Promise<Key[]> {
  const scanner = scannerOf(resource, { asked, terms: keyOrder(resource) })
  const keys: Key[] = []
  for (;;) {
    const { found, end } = await scanner.next(MAX_BATCH + 1)
    keys.push(...found.map(({ stored }) => keyIn(resource.keys, stored)))
    if (keys.length > MAX_BATCH) throw tooMany()
    if (end === undefined) return keys
  }
}

async function lockCandidates(
  resource: Resource,
  asked: Asked,
  purpose: Purpose,
  transaction: Transaction
): Promise<Found[]> {
  const sql = sqlOf(resource)
  const locking = { ...selectionOf(resource, asked), transaction, purpose, limit: MAX_BATCH + 1 }
  if (!mayMask(resource.entity.model)) {
    // Counted first, so that a wide filter locks nothing.
    if ((await countInSql(resource, locking)) > MAX_BATCH) throw tooMany()
    return lockRows(resource, locking)
  }
  const locked: Found[] = []
  const shown = await keysAsShown(resource, { ...asked, transaction })
  for (const keys of chunksOf(shown, keysToAQuery(resource.keys))) {
    locked.push(...(await lockRows(resource, { ...locking, where: sql.and(locking.where, keysWhere(sql, keys)) })))
  }
  return locked
}

async function lockMatching(
  resource: Resource,
  asked: Asked,
  purpose: Purpose,
  transaction: Transaction
): Promise<Model[]> {
  const locked = await lockCandidates(resource, asked, purpose, transaction)
  if (locked.length > MAX_BATCH) throw tooMany()
  const matching = await matchingAsShown(resource, { ...asked, transaction }, locked)
  return matching.map(({ row }) => row)
}

function applyToMatching(request: FastifyRequest, resource: Resource, { scope, purpose, apply }: Bulk): Promise<Count> {
  const conditions = parseBulkQuery(resource, request)
  const within = { where: sqlOf(resource).and(scope) }
  return withClauses(resource, conditions, { within, follow: follower(request) }, (clauses) =>
    inTransaction(resource, async (transaction) => {
      const instances = await lockMatching(resource, { ...within, clauses }, purpose, transaction)
      await apply(instances, transaction)
      return { count: instances.length }
    })
  )
}

export async function updateMany(request: FastifyRequest, resource: Resource): Promise<Count> {
  const sent = request.body as Dictionary
  const rules = await admitWrite(request, resource, 'update', [sent])
  const apply: Bulk['apply'] = (instances, transaction) => updateRows({ resource, rules, sent }, instances, transaction)
  return applyToMatching(request, resource, { scope: rules.scope, purpose: 'change', apply })
}

/** A row that went with an earlier one has had its hooks run. */
async function wentInCascade(resource: Resource, instance: Model, transaction: Transaction): Promise<boolean> {
  if (!cascadesWithHooks(resource.entity.model)) return false
  const where = rowsWhere(resource, [instance.dataValues])
  return (await findBare(resource, { where, anyRow: true, transaction })) === undefined
}

export async function deleteMany(request: FastifyRequest, resource: Resource): Promise<Count> {
  const scope = await allowedRows(request, resource, 'delete')
  const apply: Bulk['apply'] = async (instances, transaction) => {
    for (const instance of instances) {
      if (!(await wentInCascade(resource, instance, transaction))) await destroy(resource, instance, transaction)
    }
  }
  return applyToMatching(request, resource, { scope, purpose: 'delete', apply })
}
