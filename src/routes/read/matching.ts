// Clauses → a `where`, and the test of whether a row meets them by what it shows.
import type { WhereOptions } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import { cached, chunksOf } from '../../util.js'
import { mayMask } from '../inferred/masks.js'
import type { Resource } from '../resources/resource.js'
import { joined, keysToAQuery, rowsWhere } from '../sql/where.js'
import { keysInTable, type Selection } from './find.js'
import { type Found, identityIn, maskedIn } from './found.js'
import { sqlOf } from '../sql/sql.js'

/** A condition in SQL, which still knows the attribute that each of its parts speaks of. */
export type Clause = { attribute?: Attribute; where: WhereOptions } | { anyOf: Clause[][] }

/** The rows that a request asks for. */
export interface Asked extends Selection {
  /** These are ANDed with `where`. */
  clauses: Clause[]
}

export const attributesIn = (clauses: Clause[]): Attribute[] => [
  ...new Set(
    clauses.flatMap((clause) => ('anyOf' in clause ? attributesIn(clause.anyOf.flat()) : (clause.attribute ?? [])))
  )
]

/** A clause on a masked attribute is false. Undefined where that makes the whole false. */
function whereOf(resource: Resource, clauses: Clause[], masked: readonly Attribute[]): WhereOptions | undefined {
  const sql = sqlOf(resource)
  const parts = clauses.map((clause) => {
    if (!('anyOf' in clause)) return masked.includes(clause.attribute!) ? undefined : clause.where
    const groups = clause.anyOf.map((group) => whereOf(resource, group, masked)).filter((group) => group !== undefined)
    return groups.length === 0 ? undefined : joined(sql, 'or', groups)
  })
  const possible = parts.filter((part) => part !== undefined)
  return possible.length < parts.length ? undefined : joined(sql, 'and', possible)
}

export function selectionOf(resource: Resource, { clauses, ...selection }: Asked): Selection {
  if (clauses.length === 0) return selection
  return { ...selection, where: sqlOf(resource).and(selection.where, whereOf(resource, clauses, [])) }
}

/** Leaves out each row that matched only by a value that it does not show. */
export async function matchingAsShown(
  resource: Resource,
  { clauses, transaction }: Asked,
  rows: Found[]
): Promise<Found[]> {
  if (clauses.length === 0 || !mayMask(resource.entity.model)) return rows
  const sql = sqlOf(resource)
  const attributes = attributesIn(clauses)
  const byMasks = new Map<string, { masked: Attribute[]; rows: Found[] }>()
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
      for (const key of await keysInTable(resource, { where, transaction })) confirmed.add(identityIn(resource, key))
    }
  }
  return rows.filter((found) => !doubtful.has(found) || confirmed.has(identityIn(resource, found.stored)))
}
