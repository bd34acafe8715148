// The handlers that change or delete all the rows that match a filter.
import type { FastifyRequest } from 'fastify'
import type { Model, Transaction } from 'sequelize'
import type { Dictionary } from '../util.js'
import { MAX_BATCH } from './bodies.js'
import { parseBulkQuery } from './query/list.js'
import { invalid } from './query/refusals.js'
import type { Scope } from './resources/access.js'
import type { Resource } from './resources/resource.js'
import { withClauses } from './store/clauses.js'
import { countInSql } from './store/find.js'
import { lockRows, type Purpose } from './store/locks.js'
import { type Asked, matchingAsShown, selectionOf } from './store/matching.js'
import { admitWrite, updateRows } from './store/rules.js'
import { destroy } from './store/save.js'
import { allowedRows, follower } from './store/scopes.js'
import { sqlOf } from './store/sql.js'
import { inTransaction } from './store/transaction.js'

interface Bulk {
  scope: Scope
  purpose: Purpose
  apply(instances: Model[], transaction: Transaction): Promise<unknown>
}

interface Count {
  count: number
}

const tooMany = (): Error => invalid('querystring', `must match at most ${MAX_BATCH} rows. Narrow the filter`)

async function lockMatching(
  resource: Resource,
  asked: Asked,
  purpose: Purpose,
  transaction: Transaction
): Promise<Model[]> {
  const selection = { ...selectionOf(resource, asked), transaction }
  // Counted first, so that a wide filter locks nothing.
  if ((await countInSql(resource, selection)) > MAX_BATCH) throw tooMany()
  const locked = await lockRows(resource, { ...selection, purpose, limit: MAX_BATCH + 1 })
  if (locked.length > MAX_BATCH) throw tooMany()
  const matching = await matchingAsShown(resource, { ...asked, transaction }, locked)
  return matching.map(({ row }) => row)
}

function applyToMatching(request: FastifyRequest, resource: Resource, { scope, purpose, apply }: Bulk): Promise<Count> {
  const conditions = parseBulkQuery(resource, request.query as Dictionary)
  return withClauses(resource, conditions, follower(request), (clauses) =>
    inTransaction(resource, async (transaction) => {
      const instances = await lockMatching(
        resource,
        { where: sqlOf(resource).and(scope), clauses },
        purpose,
        transaction
      )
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

export async function deleteMany(request: FastifyRequest, resource: Resource): Promise<Count> {
  const scope = await allowedRows(request, resource, 'delete')
  const apply: Bulk['apply'] = async (instances, transaction) => {
    for (const instance of instances) await destroy(resource, instance, transaction)
  }
  return applyToMatching(request, resource, { scope, purpose: 'delete', apply })
}
