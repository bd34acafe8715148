// The handlers that link and unlink the two rows of a many-to-many.
import type { FastifyRequest } from 'fastify'
import type { Model, Transaction, WhereOptions } from 'sequelize'
import type { Dictionary } from '../../util.js'
import { keyInPath, keysInBody, type Key } from '../query/key.js'
import { assertFollowable, assertQueryable } from '../query/readable.js'
import { notFound, refuseParameters } from '../query/refusals.js'
import { inAdvance } from '../resources/access.js'
import type { ManyToMany, Resource } from '../resources/resource.js'
import { identityOfKey } from '../read/found.js'
import { keyToReferTo } from '../write/insert.js'
import { linkBetween, lockTargets, replaceLinks } from '../write/link-sets.js'
import { noLink, putLink, removeLink, type Link } from '../write/links.js'
import { lockRow, type Purpose } from '../write/locks.js'
import { admitWrite, assertWritable, type WriteRules } from '../write/rules.js'
import { allowedRows } from '../read/scopes.js'
import { sqlOf } from '../sql/sql.js'
import { inTransaction } from '../transactions/transaction.js'
import { rowWhere } from '../sql/where.js'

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
  assertFollowable(request, resource, relation)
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

async function admitNewLink(
  request: FastifyRequest,
  { join, through }: ManyToMany,
  sent: Dictionary
): Promise<WriteRules> {
  const rules = await admitWrite(request, join.resource, 'create', [sent])
  // The path's keys hold over what `set` gives.
  assertWritable(request, join.resource, [through.sourceKey, through.targetKey], { ...rules, filled: {} })
  return rules
}

export async function link(request: FastifyRequest, resource: Resource, relation: ManyToMany): Promise<void> {
  const join = relation.join.resource
  const ends = await admitEnds(request, resource, relation)
  const sent = (request.body ?? {}) as Dictionary
  const create = await inAdvance(admitNewLink(request, relation, sent))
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
  assertFollowable(request, resource, relation)
  for (const key of target.pathKeys) assertQueryable(request, key, 'find a row by')
  const keys = keysInBody(request.body as unknown[], target)
  // A link that the list does not show is one that the client cannot have meant to remove.
  const listed = await inAdvance(allowedRows(request, target, 'list'))
  const joinScope = await allowedRows(request, join.resource, 'list')
  const seen = { relation, scope: sql.and(readable, listed.isRefused ? undefined : listed()), joinScope }
  const create = await inAdvance(admitNewLink(request, relation, {}))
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
