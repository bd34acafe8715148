// The handlers that link and unlink the two rows of a many-to-many.
import type { FastifyRequest } from 'fastify'
import type { Model, Transaction, WhereOptions } from 'sequelize'
import type { Dictionary } from '../util.js'
import { notFound } from './failures.js'
import { type Key, keyInPath } from './query/key.js'
import { refuseParameters } from './query/refusals.js'
import { inAdvance } from './resources/access.js'
import type { ManyToMany, Resource } from './resources/resource.js'
import { rowWhere } from './store/conditions.js'
import { identityOfKey } from './store/found.js'
import { type Link, noLink, putLink, removeLink } from './store/links.js'
import { lockRow, type Purpose } from './store/locks.js'
import { admitWrite } from './store/rules.js'
import { allowedRows } from './store/scopes.js'
import { sqlOf } from './store/sql.js'
import { inTransaction } from './store/transaction.js'

/** One of the two rows that the path names, within its scope. */
interface End {
  resource: Resource
  where: WhereOptions
  purpose: Purpose
  /** The same for one row, whichever end of a link it is. */
  rank: string
}

const endOf = (resource: Resource, scope: WhereOptions | undefined, key: Key, purpose: Purpose): End => ({
  resource,
  where: rowWhere(resource, scope, key),
  purpose,
  rank: resource.entity.model.name + identityOfKey(key)
})

/** Linking changes the source and reads the target. */
async function admitEnds(request: FastifyRequest, resource: Resource, relation: ManyToMany): Promise<[End, End]> {
  const scope = await allowedRows(request, resource, 'update')
  refuseParameters(request.query as Dictionary)
  const source = endOf(resource, scope, keyInPath(request, resource), 'change')
  const targetScope = sqlOf(relation.resource).and(
    await allowedRows(request, relation.resource, 'read'),
    relation.scope
  )
  return [source, endOf(relation.resource, targetScope, keyInPath(request, resource, relation), 'keep')]
}

/** Two requests that link the same rows from either side lock them in the same order, and so wait for each other. */
async function lockEnds(relation: ManyToMany, ends: [End, End], transaction: Transaction): Promise<Link> {
  const locked = new Map<End, Model | undefined>()
  for (const end of ends.toSorted((one, other) => (one.rank <= other.rank ? -1 : 1))) {
    locked.set(end, await lockRow(end.resource, { where: end.where, purpose: end.purpose, transaction }))
  }
  const [source, target] = ends.map((end) => {
    const row = locked.get(end)
    if (row === undefined) throw notFound(end.resource)
    return row
  })
  const { through, sourceKey, targetKey, join } = relation
  const keys = {
    [through.sourceKey]: source.getDataValue(sourceKey),
    [through.targetKey]: target.getDataValue(targetKey)
  }
  return { join: join.resource, pair: { ...through.scope, ...keys }, transaction }
}

export async function link(request: FastifyRequest, resource: Resource, relation: ManyToMany): Promise<void> {
  const join = relation.join.resource
  const ends = await admitEnds(request, resource, relation)
  const sent = (request.body ?? {}) as Dictionary
  const create = await inAdvance(admitWrite(request, join, 'create', [sent]))
  const update = await inAdvance(admitWrite(request, join, 'update', [sent]))

  await inTransaction(resource, async (transaction) => {
    await putLink(await lockEnds(relation, ends, transaction), { create, update }, sent)
  })
}

export async function unlink(request: FastifyRequest, resource: Resource, relation: ManyToMany): Promise<void> {
  const ends = await admitEnds(request, resource, relation)
  const scope = await allowedRows(request, relation.join.resource, 'delete')

  await inTransaction(resource, async (transaction) => {
    const wasLinked = await removeLink(await lockEnds(relation, ends, transaction), scope)
    if (!wasLinked) throw noLink()
  })
}
