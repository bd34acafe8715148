// Which rows a query asks for, and what it finds.
import type { Includeable, WhereOptions } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import type { Row } from '../../sequelize/types.js'
import type { Dictionary } from '../../util.js'
import type { Call } from './call.js'

/** Some of a resource's rows. */
export interface Selection {
  call: Call
  where: WhereOptions
  join?: Includeable
  /** Softly deleted rows count too. */
  withDeleted?: boolean
  /** For reading back a write, which the model's scope may not match. */
  anyRow?: boolean
}

/** A condition in SQL, which still knows the attribute that each of its parts speaks of. */
export type Clause = { attribute?: Attribute; where: WhereOptions } | { anyOf: Clause[][] }

/** The rows that a request asks for. */
export interface Asked extends Selection {
  /** These are ANDed with `where`. */
  clauses: Clause[]
}

/** A row as the model's code left it. */
export interface LoadedRow {
  row: Row
  /** Its values before any `afterFind` hook, with the expressions that were selected. */
  stored: Dictionary
  /** The attributes that a hook kept out of the query, or put an expression in place of. */
  withheld?: string[]
}

export const attributesIn = (clauses: Clause[]): Attribute[] => [
  ...new Set(
    clauses.flatMap((clause) => ('anyOf' in clause ? attributesIn(clause.anyOf.flat()) : (clause.attribute ?? [])))
  )
]
