// The handlers that change, delete or restore the row that the path names.
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Model } from 'sequelize'
import type { Row } from '../../sequelize/types.js'
import type { Dictionary } from '../../util.js'
import { attachPresenter, presenter } from '../read/present.js'
import { keyInPath } from '../query/key.js'
import { notFound, refuseParameters } from '../query/refusals.js'
import type { Resource } from '../resources/resource.js'
import { onlyDeleted, rowWhere } from '../sql/where.js'
import { type Locking, lockRow } from '../write/locks.js'
import { readBack } from '../write/read-back.js'
import { admitWrite } from '../write/rules.js'
import { destroy, restore } from '../write/save.js'
import { allowedRows } from '../read/scopes.js'
import { inTransaction } from '../transactions/transaction.js'
import { updateRows } from '../write/update.js'
import { assertCurrent, setETag, withoutVersion } from '../write/preconditions.js'

async function lockCurrent(request: FastifyRequest, resource: Resource, locking: Locking): Promise<Model> {
  const row = await lockRow(resource, locking)
  if (row === undefined) throw notFound(resource)
  assertCurrent(request, resource, row)
  return row
}

export function answerWith(reply: FastifyReply, resource: Resource, row: Row): Row {
  setETag(reply, resource, row)
  attachPresenter([row], presenter(resource))
  return row
}

export async function update(request: FastifyRequest, reply: FastifyReply, resource: Resource): Promise<Row> {
  const sent = withoutVersion(resource, request.body as Dictionary)
  const rules = await admitWrite(request, resource, 'update', [sent])
  refuseParameters(request.query as Dictionary)
  const where = rowWhere(resource, rules.scope, keyInPath(request, resource))

  const [row] = await inTransaction(resource, async (transaction) => {
    const instance = await lockCurrent(request, resource, { where, transaction, purpose: 'change' })
    return updateRows({ resource, rules, sent }, [instance], transaction)
  })
  return answerWith(reply, resource, row)
}

export async function remove(request: FastifyRequest, resource: Resource): Promise<void> {
  const scope = await allowedRows(request, resource, 'delete')
  refuseParameters(request.query as Dictionary)
  const where = rowWhere(resource, scope, keyInPath(request, resource))

  await inTransaction(resource, async (transaction) => {
    const instance = await lockCurrent(request, resource, { where, transaction, purpose: 'delete' })
    await destroy(resource, instance, transaction)
  })
}

export async function restoreRow(request: FastifyRequest, reply: FastifyReply, resource: Resource): Promise<Row> {
  const scope = await allowedRows(request, resource, 'restore')
  refuseParameters(request.query as Dictionary)
  const deleted = onlyDeleted(resource, { where: rowWhere(resource, scope, keyInPath(request, resource)) })

  const [row] = await inTransaction(resource, async (transaction) => {
    const instance = await lockCurrent(request, resource, { ...deleted, transaction, purpose: 'change' })
    await restore(resource, instance, transaction)
    return readBack(resource, [instance], scope, transaction)
  })
  return answerWith(reply, resource, row)
}
