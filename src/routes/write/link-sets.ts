// Makes the links of one row be those to a list of targets. Links that the client cannot see stay.
import type { Model } from 'sequelize'
import { Forbidden, NotFound } from '../../errors.js'
import { chunksOf, type Dictionary } from '../../util.js'
import { type Key, keyIn } from '../query/key.js'
import { invalid } from '../query/refusals.js'
import { findRows } from '../read/find.js'
import { identityOf, identityOfKey } from '../read/found.js'
import { targetsOf } from '../read/related.js'
import type { Followed } from '../read/scopes.js'
import type { Scope } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import { attributeNamed, type ManyToMany, type Resource } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { keysToAQuery, keysWhere, rowWhere } from '../sql/where.js'
import { keyToReferTo } from './insert.js'
import { type Link, type LinkRules, lockJoinRows, putLink, removeLink } from './links.js'
import { type Locking, lockRow, lockRows } from './locks.js'

export const MAX_LINKS = 1000

export function linkBetween(relation: ManyToMany, sourceValue: unknown, targetValue: unknown, call: Call): Link {
  const { through, join } = relation
  const pair: Dictionary = { ...through.scope, [through.sourceKey]: sourceValue, [through.targetKey]: targetValue }
  return { join: join.resource, pair, call }
}

/** Throws unless each key is that of a row within the scope. */
export async function lockTargets(
  resource: Resource,
  scope: Scope,
  keys: Key[],
  locking: Omit<Locking, 'where'>
): Promise<Model[]> {
  const sql = sqlOf(resource)
  const byKey = new Map<string, Model>()
  for (const chunk of chunksOf(keys, keysToAQuery(resource.pathKeys))) {
    const found = await lockRows(resource, {
      ...locking,
      where: sql.and(scope, keysWhere(sql, chunk)),
      limit: chunk.length
    })
    for (const { row, stored } of found) byKey.set(identityOfKey(keyIn(resource.pathKeys, stored)), row)
  }
  const rows: Model[] = []
  for (const [index, key] of keys.entries()) {
    // The database may take another spelling for the same key.
    const row =
      byKey.get(identityOfKey(key)) ?? (await lockRow(resource, { ...locking, where: rowWhere(resource, scope, key) }))
    if (row === undefined) throw new NotFound(`${resource.entity.model.name} not found for item ${index}`)
    rows.push(row)
  }
  return rows
}

export interface LinkSet extends Pick<LinkRules, 'create'> {
  /** What the client can see of the relation. */
  seen: Followed & { relation: ManyToMany }
  /** Throws where the client may remove no link. */
  removable: () => Scope
}

/** The values of the target key, by their identities. */
async function currentLinks({ seen }: LinkSet, sourceValue: unknown, call: Call): Promise<Map<string, unknown>> {
  const { resource, targetKey, jsonName } = seen.relation
  const needed = [attributeNamed(resource, targetKey)]
  const reading = { ...(await targetsOf(seen, sourceValue)), fields: [], needed, call, limit: MAX_LINKS + 1 }
  const { found, seen: all } = await findRows(resource, reading)
  if (all.length > MAX_LINKS) {
    throw invalid('body', `cannot replace more than ${MAX_LINKS} ${jsonName}. Unlink them one by one`)
  }
  return new Map(found.map(({ stored }) => [identityOf(stored[targetKey]), stored[targetKey]]))
}

export async function replaceLinks(set: LinkSet, source: Model, targets: Model[], call: Call): Promise<void> {
  const { relation, joinScope } = set.seen
  const join = relation.join.resource
  const sourceValue = keyToReferTo(source, relation.sourceKey)
  const linkTo = (value: unknown): Link => linkBetween(relation, sourceValue, value, call)
  const values = targets.map((target) => keyToReferTo(target, relation.targetKey))
  const wanted = new Map(values.map((value) => [identityOf(value), value]))
  const current = await currentLinks(set, sourceValue, call)

  for (const [identity, value] of current) {
    if (wanted.has(identity)) continue
    const wasRemoved = await removeLink(linkTo(value), sqlOf(join).and(joinScope, set.removable()))
    // A request from the other side may have removed it meanwhile.
    const isRefused = !wasRemoved && (await lockJoinRows(linkTo(value), joinScope)).length > 0
    if (isRefused) throw new Forbidden(`Not allowed to delete ${join.entity.model.name}`)
  }
  for (const [identity, value] of wanted) {
    if (!current.has(identity)) await putLink(linkTo(value), { create: set.create }, {})
  }
}
