// The operations that link and unlink the rows of a many-to-many, and the rules for the links in a row's body.
import type { Model, WhereOptions } from 'sequelize'
import { type Dictionary, sum } from '../../util.js'
import { type Key, keyInPath, keysInBody } from '../query/key.js'
import { assertFollowable, assertQueryable } from '../query/readable.js'
import { invalid, notFound, refuseParameters } from '../query/refusals.js'
import { parseSort } from '../query/sort.js'
import { planEmbeds } from '../read/embed-plan.js'
import type { PlannedEmbed } from '../read/embed.js'
import { identityOfKey } from '../read/found.js'
import { allowedRows, follower } from '../read/scopes.js'
import { inAdvance } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import { linksOf, MAX_LINKS } from '../resources/links.js'
import { type ManyToMany, type Resource, takesFirstRows } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { rowWhere } from '../sql/where.js'
import { inTransaction } from '../transactions/transaction.js'
import { keyToReferTo } from '../write/insert.js'
import { type LinkList, linkListIn } from '../write/link-lists.js'
import { linkBetween, type LinkSet, targetPurpose } from '../write/link-sets.js'
import { beginLinks, versionMover } from '../write/linker.js'
import { type Link, noLink, putLink, removeLink } from '../write/links.js'
import { lockRow, type Purpose } from '../write/locks.js'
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

/** A form that holds the links as they were must not undo this change. */
async function noteSingleChange(resource: Resource, relation: ManyToMany, source: Model, call: Call): Promise<void> {
  if (linksOf(resource).includes(relation)) await versionMover(resource, source, call)()
}

async function admitNewLinks(call: Call, { join, through }: ManyToMany, sent: Dictionary[]): Promise<WriteRules> {
  const rules = await admitWrite(call, join.resource, 'create', sent)
  // The path's keys hold over what `set` gives.
  assertWritable(call.request, join.resource, [through.sourceKey, through.targetKey], { ...rules, filled: {} })
  return rules
}

export async function link(call: Call, resource: Resource, relation: ManyToMany): Promise<void> {
  const join = relation.join.resource
  const ends = await admitEnds(call, resource, relation)
  const sent = (call.request.body ?? {}) as Dictionary
  const create = await inAdvance(admitNewLinks(call, relation, [sent]))
  const update = await inAdvance(admitWrite(call, join, 'update', [sent]))

  await inTransaction(call, resource, async (write) => {
    const [pair, row] = await lockEnds(relation, ends, write)
    const withPreconditions = (admitted: () => WriteRules, exists: boolean) => (): WriteRules => {
      const rules = admitted()
      assertPreconditions(call.request, resource, { row, exists })
      return rules
    }
    const rules = { create: withPreconditions(create, false), update: withPreconditions(update, true) }
    const isChanged = await putLink({ ...pair, sent, path: '' }, rules)
    if (isChanged) await noteSingleChange(resource, relation, row, write)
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
    await noteSingleChange(resource, relation, source, write)
  })
}

/** Asks the rules of the target and the join model. The lists are read only once the request is allowed. */
async function admitLinkSet(
  call: Call,
  resource: Resource,
  relation: ManyToMany,
  readLists: () => LinkSet['lists']
): Promise<LinkSet> {
  const { resource: target, join } = relation
  const sql = sqlOf(target)
  const readable = sql.and(await allowedRows(call, target, 'read'), relation.scope)
  assertFollowable(call.request, resource, relation)
  for (const key of target.pathKeys) assertQueryable(call.request, key, 'find a row by')
  const lists = readLists()
  const items = lists.flatMap((list) => list?.items ?? [])
  const sent = items.map(({ joinRow }) => joinRow).filter((joinRow) => joinRow !== undefined)
  // A link that the list does not show is one that the client cannot have meant to remove.
  const listed = await inAdvance(allowedRows(call, target, 'list'))
  const joinScope = await allowedRows(call, join.resource, 'list')
  return {
    lists,
    readable,
    seen: { call, relation, scope: sql.and(readable, listed.isRefused ? undefined : listed()), joinScope },
    create: await inAdvance(admitNewLinks(call, relation, sent)),
    update: sent.length > 0 ? await inAdvance(admitWrite(call, join.resource, 'update', sent)) : undefined,
    removable: await inAdvance(allowedRows(call, join.resource, 'delete'))
  }
}

export async function setLinks(call: Call, resource: Resource, relation: ManyToMany): Promise<void> {
  const scope = await allowedRows(call, resource, 'update')
  refuseParameters(call.request.query as Dictionary)
  const where = rowWhere(resource, scope, keyInPath(call.request, resource))
  const set = await admitLinkSet(call, resource, relation, () => {
    const keys = keysInBody(call.request.body as unknown[], relation.resource)
    return [{ path: '', items: keys.map((key, index) => ({ key, path: `/${index}` })) }]
  })

  await inTransaction(call, resource, async (write) => {
    const links = await beginLinks(resource, [set], write)
    const source = await lockRow(resource, { where, call: write, purpose: 'change' })
    if (source === undefined) throw notFound(resource)
    assertCurrent(call.request, resource, source)
    await links.relinking(source)()
  })
}

const lengthOf = (list?: LinkList): number => list?.items.length ?? 0

/** The answer holds every link that was sent, in the order of an embed. */
async function planAnswer(resource: Resource, { seen, lists }: LinkSet): Promise<PlannedEmbed> {
  const { call, relation } = seen
  const order = takesFirstRows(relation.resource) ? undefined : parseSort(relation.resource, undefined)
  const limit = Math.max(resource.limits.embedLimit, ...lists.map(lengthOf))
  const embeds = new Map([[relation, { embeds: new Map(), limit, order }]])
  const followOthers = follower(call)
  const [planned] = await planEmbeds({ embeds }, async (other) => (other === relation ? seen : followOthers(other)))
  return planned
}

const MAX_LINKS_IN_BATCH = 10 * MAX_LINKS

/** For the aliases in `links` that these values hold: those of one row, or an array of them. */
export async function admitLinks(
  call: Call,
  resource: Resource,
  values: Dictionary | Dictionary[]
): Promise<LinkSet[]> {
  const rows = [values].flat()
  const pathOf = (index: number): string => (Array.isArray(values) ? `/${index}` : '')
  const sets: LinkSet[] = []
  for (const relation of linksOf(resource)) {
    if (rows.every((row) => row[relation.alias] === undefined)) continue
    const readLists = (): LinkSet['lists'] => rows.map((row, index) => linkListIn(row, relation, pathOf(index)))
    const set = await admitLinkSet(call, resource, relation, readLists)
    if (sum(set.lists.map(lengthOf)) > MAX_LINKS_IN_BATCH) {
      throw invalid('body', `must have at most ${MAX_LINKS_IN_BATCH} ${relation.jsonName} in all`)
    }
    sets.push({ ...set, answer: await planAnswer(resource, set) })
  }
  return sets
}
