// The operations that link and unlink the two rows of a many-to-many.
import type { Model, WhereOptions } from 'sequelize'
import type { Dictionary } from '../../util.js'
import { type Key, keyInPath, keysInBody } from '../query/key.js'
import { assertFollowable, assertQueryable } from '../query/readable.js'
import { notFound, refuseParameters } from '../query/refusals.js'
import { identityOfKey } from '../read/found.js'
import { allowedRows } from '../read/scopes.js'
import { inAdvance } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import type { ManyToMany, Resource } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { rowWhere } from '../sql/where.js'
import { inTransaction } from '../transactions/transaction.js'
import { keyToReferTo } from '../write/insert.js'
import { linkBetween, lockTargets, replaceLinks } from '../write/link-sets.js'
import { type Link, noLink, putLink, removeLink } from '../write/links.js'
import { lockRow, type Purpose } from '../write/locks.js'
import { purposeAbove } from '../write/parents.js'
import { assertCurrent, assertPreconditions } from '../write/preconditions.js'
import { admitWrite, assertWritable, type WriteRules } from '../write/rules.js'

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

const targetPurpose = ({ join }: ManyToMany): Purpose => purposeAbove({ resource: join.resource, nested: [] })

/** Linking changes the source and reads the target. */
async function admitEnds(call: Call, resource: Resource, relation: ManyToMany): Promise<[End, End]> {
  const scope = await allowedRows(call, resource, 'update')
  refuseParameters(call.request.query as Dictionary)
  assertFollowable(call.request, resource, relation)
  const source = endOf(resource, scope, keyInPath(call.request, resource), 'change')
  const targetScope = sqlOf(relation.resource).and(await allowedRows(call, relation.resource, 'read'), relation.scope)
  return [
    source,
    endOf(relation.resource, targetScope, keyInPath(call.request, resource, relation), targetPurpose(relation))
  ]
}

/**
 * Two requests that link the same rows from either side lock them in the same order, and so wait for each other.
 * Gives the link, and its source.
 */
async function lockEnds(relation: ManyToMany, ends: [End, End], call: Call): Promise<[Link, Model]> {
  const locked = new Map<End, Model | undefined>()
  for (const end of ends.toSorted((one, other) => (one.rank <= other.rank ? -1 : 1))) {
    locked.set(end, await lockRow(end.resource, { where: end.where, purpose: end.purpose, call }))
  }
  const [source, target] = ends.map((end) => {
    const row = locked.get(end)
    if (row === undefined) throw notFound(end.resource)
    return row
  })
  const sourceValue = keyToReferTo(source, relation.sourceKey)
  return [linkBetween(relation, sourceValue, keyToReferTo(target, relation.targetKey), call), source]
}

async function admitNewLink(call: Call, { join, through }: ManyToMany, sent: Dictionary): Promise<WriteRules> {
  const rules = await admitWrite(call, join.resource, 'create', [sent])
  // The path's keys hold over what `set` gives.
  assertWritable(call.request, join.resource, [through.sourceKey, through.targetKey], { ...rules, filled: {} })
  return rules
}

export async function link(call: Call, resource: Resource, relation: ManyToMany): Promise<void> {
  const join = relation.join.resource
  const ends = await admitEnds(call, resource, relation)
  const sent = (call.request.body ?? {}) as Dictionary
  const create = await inAdvance(admitNewLink(call, relation, sent))
  const update = await inAdvance(admitWrite(call, join, 'update', [sent]))

  await inTransaction(call, resource, async (write) => {
    const [pair, row] = await lockEnds(relation, ends, write)
    const withPreconditions = (admitted: () => WriteRules, exists: boolean) => (): WriteRules => {
      const rules = admitted()
      assertPreconditions(call.request, resource, { row, exists })
      return rules
    }
    await putLink(pair, { create: withPreconditions(create, false), update: withPreconditions(update, true) }, sent)
  })
}

export async function unlink(call: Call, resource: Resource, relation: ManyToMany): Promise<void> {
  const ends = await admitEnds(call, resource, relation)
  const scope = await allowedRows(call, relation.join.resource, 'delete')

  await inTransaction(call, resource, async (write) => {
    const [pair, source] = await lockEnds(relation, ends, write)
    assertCurrent(call.request, resource, source)
    const wasLinked = await removeLink(pair, scope)
    if (!wasLinked) throw noLink()
  })
}

export async function setLinks(call: Call, resource: Resource, relation: ManyToMany): Promise<void> {
  const { resource: target, join } = relation
  const sql = sqlOf(target)
  const scope = await allowedRows(call, resource, 'update')
  refuseParameters(call.request.query as Dictionary)
  const where = rowWhere(resource, scope, keyInPath(call.request, resource))
  const readable = sql.and(await allowedRows(call, target, 'read'), relation.scope)
  assertFollowable(call.request, resource, relation)
  for (const key of target.pathKeys) assertQueryable(call.request, key, 'find a row by')
  const keys = keysInBody(call.request.body as unknown[], target)
  // A link that the list does not show is one that the client cannot have meant to remove.
  const listed = await inAdvance(allowedRows(call, target, 'list'))
  const joinScope = await allowedRows(call, join.resource, 'list')
  const seen = { call, relation, scope: sql.and(readable, listed.isRefused ? undefined : listed()), joinScope }
  const create = await inAdvance(admitNewLink(call, relation, {}))
  const removable = await inAdvance(allowedRows(call, join.resource, 'delete'))

  await inTransaction(call, resource, async (write) => {
    // The models take their turns as in a single link.
    const areTargetsFirst = target.entity.model.name < resource.entity.model.name
    const lockAll = (): Promise<Model[]> =>
      lockTargets(target, readable, keys, { call: write, purpose: targetPurpose(relation) })
    const early = areTargetsFirst ? await lockAll() : undefined
    const source = await lockRow(resource, { where, call: write, purpose: 'change' })
    if (source === undefined) throw notFound(resource)
    const targets = early ?? (await lockAll())
    assertCurrent(call.request, resource, source)
    await replaceLinks({ seen, create, removable }, source, targets, write)
  })
}
