// The join rows of a many-to-many: finding them by the keys of their pair, making them and taking them away.
import type { Model, WhereOptions } from 'sequelize'
import { NotFound } from '../../errors.js'
import { modelsOf, storedValues } from '../../sequelize/model-facts.js'
import { chunksOf, type Dictionary } from '../../util.js'
import { ValidationIssue } from '../../validate/check.js'
import { foreignKeysOf } from '../models/key-targets.js'
import { deletedAtOf, uniqueColumnsOf } from '../models/model-columns.js'
import { keysInTable } from '../read/find.js'
import { identityIn } from '../read/found.js'
import type { Scope } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { keysToAQuery, rowsWhere } from '../sql/where.js'
import { destroyAll, purge } from './destroy-many.js'
import { storingRow } from './failed-rows.js'
import { storeRows } from './insert.js'
import { lockRows } from './locks.js'
import { readBack } from './read-back.js'
import type { WriteRules } from './rules.js'
import { build, createInPlaceOf, deferredFor, refusalOf, sameColumns } from './save.js'
import { isSentBack, storeChanges } from './update.js'

/** One pair may have several join rows where nothing makes it unique. */
export const MAX_JOIN_ROWS = 1000

export interface Link {
  join: Resource
  /** The values that make a join row this link. */
  pair: Dictionary
  call: Call
}

/** With the values that were sent for its join row, and where they stand in the body. */
export interface SentLink extends Link {
  sent: Dictionary
  path: string
}

/** With the join rows that it has, locked. */
export interface StoredLink extends SentLink {
  rows: Model[]
}

/** Each throws where the client may not do that. Which applies is known only inside the transaction. */
export interface LinkRules {
  create: () => WriteRules
  update: () => WriteRules
}

export const noLink = (): Error => new NotFound('Link not found')

export async function lockJoinRows({ join, pair, call }: Link, scope: Scope, hidden = false): Promise<Model[]> {
  const where = sqlOf(join).and(pair as WhereOptions, scope)
  const locking = { where, call, purpose: 'delete' as const, limit: MAX_JOIN_ROWS }
  const found = await lockRows(join, { ...locking, anyRow: hidden, withDeleted: hidden })
  return found.map(({ row }) => row)
}

function isDeleted({ entity }: Resource, row: Model): boolean {
  const deletedAt = deletedAtOf(entity.model)
  if (deletedAt === undefined) return false
  const { defaultValue = null } = entity.model.getAttributes()[deletedAt]
  return String(row.getDataValue(deletedAt) ?? null) !== String(defaultValue)
}

export const liveRowsOf = ({ join, rows }: StoredLink): Model[] => rows.filter((row) => !isDeleted(join, row))

/** Those of the links' rows that lie within the scope. */
async function withinScope([link]: Link[], rows: Model[], scope: Scope): Promise<Set<Model>> {
  if (scope === undefined || rows.length === 0) return new Set(rows)
  const { join, call } = link
  const found = new Set<string>()
  for (const chunk of chunksOf(rows.map(storedValues), keysToAQuery(join.keys))) {
    const where = sqlOf(join).and(scope, rowsWhere(join, chunk))
    for (const key of await keysInTable(join, { where, call })) found.add(identityIn(join, key))
  }
  return new Set(rows.filter((row) => found.has(identityIn(join, row.dataValues))))
}

/** A softly deleted join row then stands in the way of a new one. */
function isPairUnique({ join, pair }: Link): boolean {
  const fields = Object.keys(pair).map((name) => attributeNamed(join, name).field)
  return uniqueColumnsOf(join.entity.model).some((columns) => columns.every((column) => fields.includes(column)))
}

function isReferredTo({ entity: { model } }: Resource): boolean {
  const keys = Object.values(modelsOf(model.sequelize!)).flatMap(foreignKeysOf)
  return keys.some(({ targets }) => targets.some((target) => target.model === model))
}

/** Removing the deleted row would take the rows that refer to it along. */
async function revive({ join, pair, call, sent, path, rows: [row] }: StoredLink, rules: WriteRules): Promise<Model> {
  const filled = { ...rules.filled, ...pair }
  const fresh = build(join, { sent, filled }, call, path)
  await rules.checkKeys?.(fresh, Object.keys(filled), call, path)
  await storingRow({ entity: join.entity, path, values: sent }, () => createInPlaceOf(join, row, fresh, call))
  return row
}

/** For links of one relation. Where their pair is unique, any rows that they have are softly deleted. */
export async function createLinks(links: StoredLink[], admitted: LinkRules['create']): Promise<void> {
  if (links.length === 0) return
  const [{ join, pair, call }] = links
  const rules = admitted()
  const blocked = isPairUnique(links[0]) ? links.filter(({ rows }) => rows.length > 0) : []
  const deleted = blocked.map(({ rows }) => rows[0])
  if ((await withinScope(links, deleted, rules.scope)).size < deleted.length) throw noLink()

  const revived = new Set(blocked.length > 0 && isReferredTo(join) ? blocked : [])
  const stored: Model[] = []
  for (const link of revived) stored.push(await revive(link, rules))
  if (revived.size === 0) await purge(join, deleted, call)

  // A link's keys hold over what the join model's rules set.
  const decided = sameColumns(join, Object.keys(pair))
  const filled = Object.fromEntries(Object.entries(rules.filled).filter(([name]) => !decided.includes(name)))
  const level = { ...rules, filled, input: { resource: join, entity: join.entity, nested: [] }, below: [] }
  const fresh = links.filter((link) => !revived.has(link)).map((link) => ({ ...link, keys: link.pair }))
  for (const { instance } of await storeRows(level, fresh, call)) stored.push(instance)
  if (rules.scope !== undefined) await readBack(join, stored, rules.scope, call)
}

/** Where a pair may be linked several times, as by each user, another's link is not this client's. */
export async function linksOfOthers(links: StoredLink[], admitted: LinkRules['create']): Promise<StoredLink[]> {
  if (links.length === 0 || isPairUnique(links[0])) return []
  const own = await withinScope(links, links.flatMap(liveRowsOf), admitted().scope)
  return links.filter(({ rows }) => !rows.some((row) => own.has(row)))
}

function changesIn({ join, sent }: SentLink): Dictionary {
  const isFixed = (name: string): boolean => {
    const { createOnly, primaryKey } = attributeNamed(join, name) ?? {}
    return createOnly || primaryKey
  }
  return Object.fromEntries(Object.entries(sent).filter(([name]) => !isFixed(name)))
}

/** Whether what was sent is what the client reads in a join row of the link. */
export async function isUnchanged(link: StoredLink): Promise<boolean> {
  for (const row of liveRowsOf(link)) if (await isSentBack(link.join, row, changesIn(link), link.call)) return true
  return false
}

/** Of the values whose checks have waited, those that are refused and were not just sent back. Runs no setter. */
export async function refusalsIn(link: StoredLink): Promise<Error[]> {
  const { join, call, path } = link
  const refusals: Error[] = []
  for (const [name, value] of Object.entries(link.sent)) {
    const { hasSetter, jsonName } = attributeNamed(join, name)
    const deferred = deferredFor(call, join, name, value)
    const issue = deferred?.isRefused && !hasSetter && deferred.judge(deferred.sent)
    if (!(issue instanceof ValidationIssue) || (await isUnchanged({ ...link, sent: { [name]: value } }))) continue
    refusals.push(refusalOf(call, [issue.under(jsonName)], path))
  }
  return refusals
}

/** For links of one relation that exist. */
export async function updateLinks(links: StoredLink[], admitted: LinkRules['update']): Promise<void> {
  if (links.length === 0) return
  const [{ join, call }] = links
  const rules = admitted()
  const allowed = await withinScope(links, links.flatMap(liveRowsOf), rules.scope)
  for (const link of links) {
    const own = link.rows.filter((row) => allowed.has(row))
    if (own.length === 0) throw noLink()
    const filled = { ...rules.filled, ...link.pair }
    await storeChanges(
      { resource: join, rules: { ...rules, filled }, sent: changesIn(link), path: link.path },
      own,
      call
    )
  }
  if (rules.scope !== undefined) await readBack(join, [...allowed], rules.scope, call)
}

/** Makes the link where there is none, or else changes it. Gives whether the client has asked for anything new. */
export async function putLink(link: SentLink, rules: LinkRules): Promise<boolean> {
  const stored = { ...link, rows: await lockJoinRows(link, undefined, true) }
  if (liveRowsOf(stored).length === 0) {
    await createLinks([stored], rules.create)
    return true
  }
  const isChange = !(await isUnchanged(stored))
  await updateLinks([stored], rules.update)
  return isChange
}

/** Gives whether there was a link within the scope. */
export async function removeLink(link: Link, scope: Scope): Promise<boolean> {
  const rows = await lockJoinRows(link, scope)
  await destroyAll(link.join, rows, link.call)
  return rows.length > 0
}
