// The rows that a relation leads to.
import type { Includeable, WhereOptions } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import { ValidationIssue } from '../../validate/check.js'
import { unscoped } from '../models/intercepted-queries.js'
import { isAlwaysUnique } from '../models/model-columns.js'
import { joinRowRelation } from '../query/join-rows.js'
import { comparedOrIssue } from '../query/values.js'
import {
  attributeNamed,
  isManyToMany,
  type ManyToMany,
  type Relation,
  type Resource,
  takesFirstRows
} from '../resources/resource.js'
import type { Selection } from '../resources/rows.js'
import { orderBy, ownTerm, type SortTerm } from '../sql/sort-keys.js'
import { amongRowsOf, sqlOf } from '../sql/sql.js'
import { among } from '../sql/where.js'
import { keyColumns, selectSql } from './find.js'
import type { SourceKey } from './found.js'
import type { Followed } from './scopes.js'
import { selected, usualAttributes } from './select-list.js'

/** Where the source's key is held: in the target, or in the join row. */
export function pointerOf(relation: Relation): { holder: Resource; attribute: Attribute } {
  const holder = relation.join?.resource ?? relation.resource
  return { holder, attribute: attributeNamed(holder, relation.through?.sourceKey ?? relation.targetKey) }
}

export function pointerColumn(relation: Relation): string {
  const { holder, attribute } = pointerOf(relation)
  return sqlOf(holder).column(attribute)
}

/**
 * A source key's value as the pointer would hold it, or null where it could not. A polymorphic key is often text, such
 * as `'7'` in one row and a UUID in the next. PostgreSQL compares that with no number, and MariaDB finds 1 in `'1a'`.
 */
export function pointerValue(relation: Relation, value: unknown): unknown {
  const { holder, attribute } = pointerOf(relation)
  const { kind } = attribute.column
  if (kind === 'text') return typeof value === 'number' ? String(value) : value
  const isStrict = sqlOf(holder).dialect.convertedKey !== undefined
  if (value == null || relation.sourceKind !== 'text' || !isStrict) return value
  const parsed = comparedOrIssue(attribute.column, value)
  return parsed instanceof ValidationIssue ? null : parsed
}

/** The same for the source key's column. */
export function sourceColumn(source: Resource, relation: Relation): string {
  const sql = sqlOf(source)
  const column = sql.column(attributeNamed(source, relation.sourceKey))
  return sql.dialect.convertedKey?.(column, relation.sourceKind, pointerOf(relation).attribute.column.kind) ?? column
}

export const linkOf = (source: Resource, { sourceKey, jsonName }: Relation): SourceKey => ({
  ...attributeNamed(source, sourceKey),
  jsonName,
  isLink: true
})

function joinRowsOf({ through, join }: ManyToMany, where: Array<WhereOptions | undefined>): Includeable {
  const { resource } = join
  const sql = sqlOf(resource)
  const attributes = new Set([
    ...resource.keys,
    attributeNamed(resource, through.sourceKey),
    ...usualAttributes(resource)
  ])
  return {
    association: through.fromTarget,
    as: through.model.name,
    model: unscoped(resource.entity.model),
    attributes: [...attributes].map((attribute) => selected(sql, attribute)),
    required: true,
    where: sql.and(through.scope as WhereOptions, resource.scope().where, ...where)
  }
}

/** The targets of the sources whose source key has one of these values, or of any source. */
export function relatedTo(
  { call, relation, scope, joinScope }: Followed,
  sourceValues?: readonly unknown[]
): Selection {
  const sql = sqlOf(relation.resource)
  const { holder, attribute } = pointerOf(relation)
  const ofSources = sourceValues && among(sqlOf(holder), attribute, sourceValues)
  if (!isManyToMany(relation)) return { call, where: sql.and(ofSources, relation.scope, scope) }
  return { call, where: sql.and(relation.scope, scope), join: joinRowsOf(relation, [ofSources, joinScope]) }
}

/** The order that the scope of an association's target gives, and then its key. */
export function scopeOrder(resource: Resource): SortTerm[] {
  const given = (resource.scope().order ?? []).map(([name, descending]) => ({
    attribute: attributeNamed(resource, name),
    descending
  }))
  const keys = resource.keys.filter((key) => !given.some(({ attribute }) => attribute.name === key.name))
  return [...given, ...keys.map((attribute) => ({ attribute, descending: false }))].map((key) => ownTerm(resource, key))
}

/** The targets of one source. Where the target's scope has a limit, those are its first ones only. */
export async function targetsOf(followed: Followed, sourceValue: unknown): Promise<Selection> {
  const { resource } = followed.relation
  const value = pointerValue(followed.relation, sourceValue)
  const selection = relatedTo(followed, value == null ? [] : [value])
  if (!takesFirstRows(resource)) return selection
  const sql = sqlOf(resource)
  const keys = keyColumns(resource)
  const { limit, offset } = resource.scope()
  const first = await selectSql(resource, selection, keys, { order: orderBy(scopeOrder(resource)), limit, offset })
  return { ...selection, where: sql.and(selection.where, sql.literal(amongRowsOf(keys, first, { hasLimit: true }))) }
}

/** The way from those targets to their join rows with this source, where there are such rows. */
export function toJoinRows({ call, relation, joinScope }: Followed, sourceValue: unknown): Followed | undefined {
  if (!isManyToMany(relation)) return undefined
  const { holder, attribute } = pointerOf(relation)
  const sql = sqlOf(holder)
  const value = pointerValue(relation, sourceValue)
  const scope = sql.and(among(sql, attribute, value == null ? [] : [value]), joinScope)
  return { call, relation: joinRowRelation(relation), scope, joinScope: undefined }
}

/** The targets of all sources together. A `hasOne` has only the first of the rows that match it. */
export async function targetsOfAny(followed: Followed): Promise<Selection> {
  const { relation } = followed
  const { resource, many, unbounded } = relation
  const selection = relatedTo(followed)
  const mayMatchSeveral =
    unbounded && !many && !isAlwaysUnique(resource.entity.model, pointerOf(relation).attribute.field)
  const { limit = Infinity, offset = 0 } = resource.scope()
  const most = mayMatchSeveral ? 1 : limit
  if (!unbounded || (most === Infinity && offset === 0)) return selection

  const pointer = pointerColumn(relation)
  const columns = [pointer, ...keyColumns(resource)]
  const names = columns.map((_, index) => `key${index}`)
  const turn = `DENSE_RANK() OVER (PARTITION BY ${pointer} ORDER BY ${orderBy(scopeOrder(resource))}) AS turn`
  const ranked = await selectSql(resource, selection, [
    ...columns.map((column, index) => `${column} AS ${names[index]}`),
    turn
  ])
  const last = Math.min(offset + most, Number.MAX_SAFE_INTEGER)
  const first = `SELECT ${names.join(', ')} FROM (${ranked}) AS ranked WHERE turn > ${offset} AND turn <= ${last}`
  const sql = sqlOf(resource)
  return { ...selection, where: sql.and(selection.where, sql.literal(amongRowsOf(columns, first))) }
}
