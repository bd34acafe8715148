// The join rows of a many-to-many: finding them by the keys of their pair, making them and taking them away.
import type { Model, WhereOptions } from 'sequelize'
import { NotFound } from '../../errors.js'
import { modelsOf } from '../../sequelize/model-facts.js'
import type { Dictionary } from '../../util.js'
import { foreignKeysOf } from '../models/key-targets.js'
import { deletedAtOf, uniqueColumnsOf } from '../models/model-columns.js'
import { keysInTable } from '../read/find.js'
import type { Scope } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { rowsWhere } from '../sql/where.js'
import { insertRows } from './insert.js'
import { lockRows } from './locks.js'
import { readBack } from './read-back.js'
import type { WriteRules } from './rules.js'
import { build, createInPlaceOf, destroy } from './save.js'
import { updateRows } from './update.js'

/** One pair may have several join rows where nothing makes it unique. */
const MAX_JOIN_ROWS = 1000

export interface Link {
  join: Resource
  /** The values that make a join row this link. */
  pair: Dictionary
  call: Call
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

async function isInScope({ join, call }: Link, row: Model, scope: Scope): Promise<boolean> {
  if (scope === undefined) return true
  const where = sqlOf(join).and(scope, rowsWhere(join, [row.dataValues]))
  return (await keysInTable(join, { where, call })).length > 0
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
async function revive({ join, pair, call }: Link, row: Model, rules: WriteRules, sent: Dictionary): Promise<void> {
  const filled = { ...rules.filled, ...pair }
  const fresh = build(join, { sent, filled }, call)
  await rules.checkKeys?.(fresh, Object.keys(filled), call)
  await createInPlaceOf(join, row, fresh, call)
  await readBack(join, [row], rules.scope, call)
}

async function createLink(link: Link, deleted: Model | undefined, rules: WriteRules, sent: Dictionary): Promise<void> {
  const { join, pair, call } = link
  if (deleted !== undefined && isPairUnique(link)) {
    if (!(await isInScope(link, deleted, rules.scope))) throw noLink()
    if (isReferredTo(join)) return revive(link, deleted, rules, sent)
    // Its hooks ran when it was deleted softly.
    await deleted.destroy({ force: true, hooks: false, transaction: call.transaction })
  }
  // The path's keys hold over what the join model's rules set.
  const level = {
    ...rules,
    filled: { ...rules.filled, ...pair },
    input: { resource: join, entity: join.entity, nested: [] },
    below: []
  }
  await insertRows(level, [{ sent, keys: pair, path: '' }], call)
}

/** Where a pair may be linked several times, as by each user, another's link is not this client's. */
async function addOwnLink(
  link: Link,
  live: Model[],
  rules: Pick<LinkRules, 'create'>,
  sent: Dictionary
): Promise<void> {
  if (isPairUnique(link)) return
  const create = rules.create()
  for (const row of live) if (await isInScope(link, row, create.scope)) return
  await createLink(link, undefined, create, sent)
}

function withoutCreateOnly(join: Resource, sent: Dictionary): Dictionary {
  const kept = Object.entries(sent).filter(([name]) => !attributeNamed(join, name)?.createOnly)
  return Object.fromEntries(kept)
}

/** Makes the link where there is none. One that exists is changed by `sent`, or left alone without `update`. */
export async function putLink(
  link: Link,
  rules: Pick<LinkRules, 'create'> & Partial<LinkRules>,
  sent: Dictionary
): Promise<void> {
  const { join, pair, call } = link
  const rows = await lockJoinRows(link, undefined, true)
  const live = rows.filter((row) => !isDeleted(join, row))
  if (live.length === 0) return createLink(link, rows[0], rules.create(), sent)
  if (rules.update === undefined) return addOwnLink(link, live, rules, sent)

  const { scope, filled, checkKeys } = rules.update()
  const own: Model[] = []
  for (const row of live) if (await isInScope(link, row, scope)) own.push(row)
  if (own.length === 0) throw noLink()
  const update = {
    resource: join,
    rules: { scope, filled: { ...filled, ...pair }, checkKeys },
    sent: withoutCreateOnly(join, sent)
  }
  await updateRows(update, own, call)
}

/** Gives whether there was a link within the scope. */
export async function removeLink(link: Link, scope: Scope): Promise<boolean> {
  const rows = await lockJoinRows(link, scope)
  for (const row of rows) await destroy(link.join, row, link.call)
  return rows.length > 0
}
