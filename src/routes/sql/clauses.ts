// Clauses → one `where`.
import type { WhereOptions } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import type { Resource } from '../resources/resource.js'
import type { Asked, Clause, Selection } from '../resources/rows.js'
import { sqlOf } from './sql.js'
import { joined } from './where.js'

/** A clause on a masked attribute is false. Undefined where that makes the whole false. */
export function whereOf(resource: Resource, clauses: Clause[], masked: readonly Attribute[]): WhereOptions | undefined {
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
