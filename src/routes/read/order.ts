// A plan's order → SQL, through to-one relations too, and the checks that it tells of no masked value.
import type { Attribute } from '../../model/description.js'
import type { SortKey } from '../query/sort.js'
import { inferenceOf, type Relation, type Resource } from '../resources/resource.js'
import { orderBy, ownTerm, sortKey, type SortTerm } from '../sql/sort-keys.js'
import { sqlOf } from '../sql/sql.js'
import type { PlannedEmbed } from './embed.js'
import { selectSql } from './find.js'
import { countSql } from './related-counts.js'
import { linkOf, pointerColumn, relatedTo, scopeOrder, sourceColumn } from './related.js'
import type { Follow } from './scopes.js'

/** The value, or the count, at the end of a path. It is null where the client may not read a row on the way. */
async function valueAt(source: Resource, path: Relation[], attribute: Attribute, follow: Follow): Promise<string> {
  const sql = sqlOf(source)
  const [relation, ...deeper] = path
  if (relation === undefined) return sortKey(sql, attribute)
  const { resource, unbounded } = relation
  const followed = await follow(relation)
  if (relation.many) return countSql(source, followed)
  const turns = unbounded ? scopeOrder(resource) : []
  const columns = [
    `${pointerColumn(relation)} AS pointer`,
    `${await valueAt(resource, deeper, attribute, follow)} AS sorted`,
    ...turns.map(({ key }, index) => `${key} AS turn${index}`)
  ]
  // In a derived table, the target's alias cannot hide the source's, even where both are one model.
  const targets = await selectSql(resource, relatedTo(followed), columns)
  const sourceKey = sourceColumn(source, relation)
  const inTurn = orderBy(turns.map(({ descending }, index) => ({ key: `_target.turn${index}`, descending })))
  const first = unbounded ? `ORDER BY ${inTurn} LIMIT 1 OFFSET ${resource.scope().offset ?? 0}` : 'LIMIT 1'
  return `(SELECT _target.sorted FROM (${targets}) AS _target WHERE _target.pointer = ${sourceKey} ${first})`
}

/** What the next step of a sort key reads in these rows. */
const readBy = (resource: Resource, [relation]: Relation[], attribute: Attribute): Attribute =>
  relation === undefined ? attribute : linkOf(resource, relation)

/** Reads the rows on a path as an embed would, only to see what their models' code does to them. */
async function checksOf(path: Relation[], attribute: Attribute, follow: Follow): Promise<PlannedEmbed[]> {
  // The rows that are counted are not read.
  if (!path.some(({ resource, many }) => !many && inferenceOf(resource) !== undefined)) return []
  const [relation, ...deeper] = path
  const followed = await follow(relation)
  const sortedBy = readBy(relation.resource, deeper, attribute)
  await inferenceOf(relation.resource)?.assertOrderOfTargets(relatedTo(followed), sortedBy, relation.jsonName)
  const check = {
    ...followed,
    isCheck: true,
    embeds: await checksOf(deeper, attribute, follow),
    limit: 1,
    terms: scopeOrder(relation.resource),
    sortedBy: [sortedBy],
    bySource: new Map()
  }
  return [check]
}

export interface Ordering {
  terms: SortTerm[]
  /** The attributes of these rows that the client's own order goes by. */
  sortedBy: Attribute[]
  checks: PlannedEmbed[]
}

export async function orderingOf(resource: Resource, order: SortKey[], follow: Follow): Promise<Ordering> {
  const ordering: Ordering = { terms: [], sortedBy: [], checks: [] }
  for (const key of order) {
    const { path, attribute, descending, isAsked } = key
    if (isAsked) ordering.sortedBy.push(readBy(resource, path, attribute))
    if (path.length === 0) {
      ordering.terms.push(ownTerm(resource, key))
      continue
    }
    const value = await valueAt(resource, path, attribute, follow)
    ordering.terms.push({ key: value, descending, nullable: !path[0].many, attribute, isRelated: true })
    const isVouchedFor = resource.inference === undefined
    if (isAsked && !isVouchedFor) ordering.checks.push(...(await checksOf(path, attribute, follow)))
  }
  return ordering
}
