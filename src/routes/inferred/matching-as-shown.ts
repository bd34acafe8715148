// Leaves out each row that matched a filter only by a value that it does not show.
import type { Attribute } from '../../model/description.js'
import { cached, chunksOf } from '../../util.js'
import { keysInTable } from '../read/find.js'
import { identityIn, maskedIn } from '../read/found.js'
import type { Resource } from '../resources/resource.js'
import { type Asked, attributesIn, type LoadedRow } from '../resources/rows.js'
import { whereOf } from '../sql/clauses.js'
import { sqlOf } from '../sql/sql.js'
import { keysToAQuery, rowsWhere } from '../sql/where.js'

export async function matchingAsShown(
  resource: Resource,
  { clauses, call }: Asked,
  rows: LoadedRow[]
): Promise<LoadedRow[]> {
  if (clauses.length === 0) return rows
  const sql = sqlOf(resource)
  const attributes = attributesIn(clauses)
  const byMasks = new Map<string, { masked: Attribute[]; rows: LoadedRow[] }>()
  for (const found of rows) {
    const masked = maskedIn(resource, found, attributes)
    const names = JSON.stringify(masked.map(({ jsonName }) => jsonName))
    if (masked.length > 0) cached(byMasks, names, () => ({ masked, rows: [] })).rows.push(found)
  }

  const doubtful = new Set([...byMasks.values()].flatMap((group) => group.rows))
  const confirmed = new Set<string>()
  for (const group of byMasks.values()) {
    for (const { jsonName } of group.masked) {
      resource.warn('FST_SEQ_MASKED_FILTER', resource.entity.model.name, jsonName)
    }
    const rest = whereOf(resource, clauses, group.masked)
    if (rest === undefined) continue

    const values = group.rows.map(({ stored }) => stored)
    for (const chunk of chunksOf(values, keysToAQuery(resource.keys))) {
      const where = sql.and(rest, rowsWhere(resource, chunk))
      for (const key of await keysInTable(resource, { where, call })) confirmed.add(identityIn(resource, key))
    }
  }
  return rows.filter((found) => !doubtful.has(found) || confirmed.has(identityIn(resource, found.stored)))
}
