// The handlers that link and unlink the two rows of a many-to-many.
import type { FastifyRequest } from 'fastify'
import type { Model, Transaction, WhereOptions } from 'sequelize'
import type { Dictionary } from '../util.js'
import { type Key, keyInPath, keysInBody } from './query/key.js'
import { notFound, refuseParameters } from './query/refusals.js'
import { inAdvance } from './resources/access.js'
import type { ManyToMany, Resource } from './resources/resource.js'
import { rowWhere } from './store/where.js'
import { identityOfKey } from './store/found.js'
import { keyToReferTo } from './store/insert.js'
import { linkBetween, lockTargets, replaceLinks } from './store/link-sets.js'
import { type Link, noLink, putLink, removeLink } from './store/links.js'
import { lockRow, type Purpose } from './store/locks.js'
import { admitWrite } from './store/rules.js'
import { allowedRows } from './store/scopes.js'
import { sqlOf } from './store/sql.js'
import { inTransaction } from './store/transactions/transaction.js'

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
  return linkBetween(
    relation,
    keyToReferTo(source, relation.sourceKey),
    keyToReferTo(target, relation.targetKey),
    transaction
  )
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

export async function setLinks(request: FastifyRequest, resource: Resource, relation: ManyToMany): Promise<void> {
  const { resource: target, join } = relation
  const sql = sqlOf(target)
  const scope = await allowedRows(request, resource, 'update')
  refuseParameters(request.query as Dictionary)
  const where = rowWhere(resource, scope, keyInPath(request, resource))
  const readable = sql.and(await allowedRows(request, target, 'read'), relation.scope)
  const keys = keysInBody(request.body as unknown[], target)
  // A link that the list does not show is one that the client cannot have meant to remove.
  const listed = await inAdvance(allowedRows(request, target, 'list'))
  const joinScope = await allowedRows(request, join.resource, 'list')
  const seen = { relation, scope: sql.and(readable, listed.isRefused ? undefined : listed()), joinScope }
  const create = await inAdvance(admitWrite(request, join.resource, 'create', [{}]))
  const removable = await inAdvance(allowedRows(request, join.resource, 'delete'))

  await inTransaction(resource, async (transaction) => {
    // The models take their turns as in a single link.
    const areTargetsFirst = target.entity.model.name < resource.entity.model.name
    const early = areTargetsFirst ? await lockTargets(target, readable, keys, transaction) : undefined
    const source = await lockRow(resource, { where, transaction, purpose: 'change' })
    if (source === undefined) throw notFound(resource)
    const targets = early ?? (await lockTargets(target, readable, keys, transaction))
    await replaceLinks({ seen, create, removable }, source, targets, transaction)
  })
}
