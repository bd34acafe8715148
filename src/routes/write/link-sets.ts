// Makes the links of rows be those to lists of targets. Links that the client cannot see stay.
import type { Model, WhereOptions } from 'sequelize'
import { Forbidden } from '../../errors.js'
import { MAX_ISSUES } from '../../fastify/error-schema.js'
import { escapePointer } from '../../json-schema.js'
import { cached, chunksOf, type Dictionary } from '../../util.js'
import { keyIn } from '../query/key.js'
import { invalid, noRowAt } from '../query/refusals.js'
import type { PlannedEmbed } from '../read/embed.js'
import { findRows } from '../read/find.js'
import { identityOf, identityOfKey } from '../read/found.js'
import { targetsOf } from '../read/related.js'
import type { Followed } from '../read/scopes.js'
import type { Scope } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import { MAX_LINKS } from '../resources/links.js'
import { attributeNamed, type ManyToMany } from '../resources/resource.js'
import type { LoadedRow } from '../resources/rows.js'
import { sqlOf } from '../sql/sql.js'
import { among, keysToAQuery, keysWhere, rowWhere } from '../sql/where.js'
import { destroyAll } from './destroy-many.js'
import { keyToReferTo } from './insert.js'
import type { LinkItem, LinkList } from './link-lists.js'
import {
  createLinks,
  isUnchanged,
  type Link,
  type LinkRules,
  linksOfOthers,
  liveRowsOf,
  lockJoinRows,
  MAX_JOIN_ROWS,
  refusalsIn,
  type SentLink,
  type StoredLink,
  updateLinks
} from './links.js'
import { lockRow, lockRows, type Purpose } from './locks.js'
import { purposeAbove } from './parents.js'

/** What a request sends for one relation, with the rules that hold there. */
export interface LinkSet extends Pick<LinkRules, 'create'> {
  /** One for each row of the body. Undefined where that row leaves its links alone. */
  lists: Array<LinkList | undefined>
  /** The targets that may be linked. */
  readable: Scope
  /** What the client can see of the relation. */
  seen: Followed & { relation: ManyToMany }
  /** Undefined where no join row was sent. */
  update?: LinkRules['update']
  /** Throws where the client may remove no link. */
  removable: () => Scope
  /** Where the links are answered with. */
  answer?: PlannedEmbed
}

export type Targets = Map<LinkItem, Model>

export function linkBetween(relation: ManyToMany, sourceValue: unknown, targetValue: unknown, call: Call): Link {
  const { through, join } = relation
  const pair: Dictionary = { ...through.scope, [through.sourceKey]: sourceValue, [through.targetKey]: targetValue }
  return { join: join.resource, pair, call }
}

export const targetPurpose = ({ join }: ManyToMany): Purpose => purposeAbove({ resource: join.resource, nested: [] })

/** Throws unless each key is that of a row that may be linked. */
export async function lockTargets({ lists, readable, seen: { relation } }: LinkSet, call: Call): Promise<Targets> {
  const { resource } = relation
  const sql = sqlOf(resource)
  const locking = { call, purpose: targetPurpose(relation) }
  const items = lists.flatMap((list) => list?.items ?? [])
  const keys = new Map(items.map(({ key }) => [identityOfKey(key), key]))
  const byKey = new Map<string, Model>()
  for (const chunk of chunksOf([...keys.values()], keysToAQuery(resource.pathKeys))) {
    const where = sql.and(readable, keysWhere(sql, chunk))
    const found = await lockRows(resource, { ...locking, where, limit: chunk.length })
    for (const { row, stored } of found) byKey.set(identityOfKey(keyIn(resource.pathKeys, stored)), row)
  }
  const targets: Targets = new Map()
  const unknown: string[] = []
  for (const item of items) {
    // The database may take another spelling for the same key.
    const row =
      byKey.get(identityOfKey(item.key)) ??
      (await lockRow(resource, { ...locking, where: rowWhere(resource, readable, item.key) }))
    if (row === undefined) unknown.push(item.path)
    else targets.set(item, row)
    if (unknown.length === MAX_ISSUES) break
  }
  if (unknown.length > 0) throw noRowAt(resource.entity.model.name, `item ${unknown[0].slice(1)}`, unknown)
  return targets
}

/** The links that one row is to have. */
interface Wanted {
  sourceValue: unknown
  /** By the identity of the target key's value. */
  links: Map<string, SentLink>
  path: string
}

function wantedOf(relation: ManyToMany, source: Model, list: LinkList, targets: Targets, call: Call): Wanted {
  const sourceValue = keyToReferTo(source, relation.sourceKey, list.path)
  const links = new Map<string, SentLink>()
  for (const item of list.items) {
    const value = keyToReferTo(targets.get(item)!, relation.targetKey, item.path)
    const path = item.joinRow === undefined ? item.path : `${item.path}/${escapePointer(relation.join.jsonName)}`
    // A target that is named twice is linked once.
    const sent = { ...links.get(identityOf(value))?.sent, ...item.joinRow }
    links.set(identityOf(value), { ...linkBetween(relation, sourceValue, value, call), sent, path })
  }
  return { sourceValue, links, path: list.path }
}

/** The values of the target key, by their identities. */
async function currentLinks({ seen }: LinkSet, wanted: Wanted, call: Call): Promise<Map<string, unknown>> {
  const { resource, targetKey, jsonName } = seen.relation
  const needed = [attributeNamed(resource, targetKey)]
  const reading = { ...(await targetsOf(seen, wanted.sourceValue)), fields: [], needed, call, limit: MAX_LINKS + 1 }
  const { found, seen: all } = await findRows(resource, reading)
  if (all.length > MAX_LINKS) {
    throw invalid('body', `cannot replace more than ${MAX_LINKS} ${jsonName}. Unlink them one by one`, wanted.path)
  }
  return new Map(found.map(({ stored }) => [identityOf(stored[targetKey]), stored[targetKey]]))
}

/** The join rows of any of these sources, with any of these targets or with any at all. */
function joinRowsWhere(relation: ManyToMany, sourceValues: unknown[], targetValues?: unknown[]): WhereOptions {
  const { through, join } = relation
  const sql = sqlOf(join.resource)
  const oneOf = (name: string, values: unknown[]): WhereOptions => {
    const attribute = attributeNamed(join.resource, name)
    // A polymorphic key is often text, which PostgreSQL compares with no number.
    const held = attribute.column.kind === 'text' ? values.map(identityOf) : values
    return among(sql, attribute, held)
  }
  const ofTargets = targetValues && oneOf(through.targetKey, targetValues)
  return sql.and(through.scope as WhereOptions, oneOf(through.sourceKey, sourceValues), ofTargets)
}

/** `hidden` takes in those that are softly deleted, or outside the model's own scope. */
function lockAll({ join }: ManyToMany, where: WhereOptions, call: Call, hidden = false): Promise<LoadedRow[]> {
  const limit = MAX_LINKS * MAX_JOIN_ROWS
  return lockRows(join.resource, { where, call, purpose: 'delete', limit, anyRow: hidden, withDeleted: hidden })
}

async function removeLinks(set: LinkSet, sourceValue: unknown, values: unknown[], call: Call): Promise<void> {
  if (values.length === 0) return
  const { relation, joinScope } = set.seen
  const join = relation.join.resource
  const sql = sqlOf(join)
  const seenOf = (some: unknown[]): WhereOptions => sql.and(joinRowsWhere(relation, [sourceValue], some), joinScope)
  const found = await lockAll(relation, sql.and(seenOf(values), set.removable()), call)
  const rows = found.map(({ row }) => row)
  await destroyAll(join, rows, call)

  const removed = new Set(found.map(({ stored }) => identityOf(stored[relation.through.targetKey])))
  const left = values.filter((value) => !removed.has(identityOf(value)))
  // A request from the other side may have removed them meanwhile.
  const isRefused = left.length > 0 && (await lockAll(relation, seenOf(left), call)).length > 0
  if (isRefused) throw new Forbidden(`Not allowed to delete ${join.entity.model.name}`)
}

/** For links of one source. With `seen`, they get only the join rows that the client sees. */
async function withJoinRows(
  relation: ManyToMany,
  links: SentLink[],
  seen?: Pick<Followed, 'joinScope'>
): Promise<StoredLink[]> {
  if (links.length === 0) return []
  const { sourceKey, targetKey } = relation.through
  const [{ join, pair, call }] = links
  const values = links.map((link) => link.pair[targetKey])
  const where = sqlOf(join).and(joinRowsWhere(relation, [pair[sourceKey]], values), seen?.joinScope)
  const byTarget = new Map<string, Model[]>()
  for (const { row, stored } of await lockAll(relation, where, call, seen === undefined)) {
    cached(byTarget, identityOf(stored[targetKey]), () => []).push(row)
  }
  const stored = links.map((link) => ({ ...link, rows: byTarget.get(identityOf(link.pair[targetKey])) ?? [] }))
  // A collation takes the join row of 'Red' for one of 'red', and only the database can tell which those are.
  const hasOtherSpellings = stored.filter(({ rows }) => rows.length > 0).length < byTarget.size
  for (const link of hasOtherSpellings ? stored : []) link.rows = await lockJoinRows(link, seen?.joinScope, !seen)
  return stored
}

const hasValues = ({ sent }: SentLink): boolean => Object.keys(sent).length > 0

/** Gives whether anything has changed. */
async function replaceLinks(set: LinkSet, wanted: Wanted, call: Call): Promise<boolean> {
  const { relation } = set.seen
  const current = await currentLinks(set, wanted, call)
  const unwanted = [...current].filter(([identity]) => !wanted.links.has(identity)).map(([, value]) => value)
  await removeLinks(set, wanted.sourceValue, unwanted, call)

  const kept: SentLink[] = []
  const unseen: SentLink[] = []
  for (const [identity, link] of wanted.links) (current.has(identity) ? kept : unseen).push(link)
  const changed: StoredLink[] = []
  // A join row that is sent back as it was read asks for no change, and so needs no right to make one.
  for (const link of await withJoinRows(relation, kept.filter(hasValues), set.seen)) {
    if (!(await isUnchanged(link))) changed.push(link)
  }

  const stored = await withJoinRows(relation, unseen)
  const hidden = stored.filter((link) => liveRowsOf(link).length > 0)
  const ofOthers = new Set(await linksOfOthers(hidden, set.create))
  const added = stored.filter((link) => liveRowsOf(link).length === 0 || ofOthers.has(link))
  changed.push(...hidden.filter((link) => hasValues(link) && !ofOthers.has(link)))

  if (set.update !== undefined) await updateLinks(changed, set.update)
  await createLinks(added, set.create)
  return unwanted.length + changed.length + added.length > 0
}

function wantedBy({ lists, seen: { relation } }: LinkSet, sources: Model[], targets: Targets, call: Call): Wanted[] {
  return lists.flatMap((list, index) => {
    // A row whose key is null has no links, and may be sent back so.
    const hasNone = list?.items.length === 0 && sources[index].getDataValue(relation.sourceKey) == null
    return list === undefined || hasNone ? [] : wantedOf(relation, sources[index], list, targets, call)
  })
}

/** Gives whether anything has changed. */
export async function relink(set: LinkSet, source: Model, targets: Targets, call: Call): Promise<boolean> {
  const [wanted] = wantedBy(set, [source], targets, call)
  return wanted !== undefined && replaceLinks(set, wanted, call)
}

/** Changes nothing. */
export async function refusedLinks(set: LinkSet, source: Model, targets: Targets, call: Call): Promise<Error[]> {
  const sent = wantedBy(set, [source], targets, call).flatMap(({ links }) => [...links.values()].filter(hasValues))
  const refusals: Error[] = []
  for (const link of await withJoinRows(set.seen.relation, sent, set.seen)) {
    if (refusals.length < MAX_ISSUES) refusals.push(...(await refusalsIn(link)))
  }
  return refusals
}

export async function linkNewRows(set: LinkSet, sources: Model[], targets: Targets, call: Call): Promise<void> {
  const { relation } = set.seen
  const all = wantedBy(set, sources, targets, call)
  if (all.length === 0) return
  // A hook may have linked a new row already, or an earlier row with its key may have left links behind.
  const sourceValues = all.map(({ sourceValue }) => sourceValue)
  const existing = await lockAll(relation, joinRowsWhere(relation, sourceValues), call, true)
  if (existing.length > 0) {
    for (const wanted of all) await replaceLinks(set, wanted, call)
    return
  }
  const fresh = all.flatMap(({ links }) => [...links.values()].map((link) => ({ ...link, rows: [] })))
  await createLinks(fresh, set.create)
}
