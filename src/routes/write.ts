// The handlers that write rows. Each goes through an instance, so the model's setters, validators and hooks run.
import type { FastifyRequest } from 'fastify'
import type { Row } from '../model/description.js'
import type { Dictionary } from '../util.js'
import { serverValues } from './resources/access.js'
import type { Resource } from './resources/resource.js'
import { guardForeignKeys } from './store/foreign-keys.js'
import { merged } from './store/insert.js'
import { inTransaction, readBack } from './store/transaction.js'
import { admitRowWrite, lockFound } from './write-steps.js'

export async function update(request: FastifyRequest, resource: Resource): Promise<Row> {
  const { scope, where } = await admitRowWrite(request, resource, 'update')
  const filled = await serverValues(request, resource, 'update')
  const sent = request.body as Dictionary
  const checkKeys = await guardForeignKeys(request, resource, [sent], Object.keys(filled))

  return inTransaction(resource, async (transaction) => {
    const locked = await lockFound(resource, where, transaction)
    const changed = locked.set(merged(sent, filled))
    await checkKeys([changed], transaction)
    const saved = await changed.save({ transaction })
    const [row] = await readBack(resource, [saved], scope, transaction)
    return row
  })
}

export async function remove(request: FastifyRequest, resource: Resource): Promise<void> {
  const { where } = await admitRowWrite(request, resource, 'delete')

  await inTransaction(resource, async (transaction) => {
    const instance = await lockFound(resource, where, transaction)
    await instance.destroy({ transaction })
  })
}
