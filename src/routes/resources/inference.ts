// What the routes ask about a model whose find hooks or `toJSON` may hide values, where its resource does not declare
// `filterable` and `sortable`. The folder inferred/ answers, from made-up rows and from the rows that pass.
import type { Attribute } from '../../model/description.js'
import type { Visibility } from '../../model/to-json-trials.js'
import type { Asked, LoadedRow, Selection } from './rows.js'

export interface Inference {
  /** What `toJSON` does to the attribute in made-up rows. */
  visibilityOf(attribute: Attribute): Visibility
  /** Some row has not shown it as it is stored. */
  isMasked(attribute: Attribute): boolean
  /** `replaced` are those of them that show another value, rather than none. */
  noteMasked(attributes: readonly Attribute[], replaced: readonly Attribute[]): void
  /** An `afterFind` hook has taken a row out of a result. */
  noteDropped(): void

  /** Leaves out each row that matched only by a value that it does not show. */
  matchingAsShown(asked: Asked, rows: LoadedRow[]): Promise<LoadedRow[]>
  /** Visits every row that matches by what it shows. */
  visitAll(asked: Asked, visit: (rows: LoadedRow[]) => void): Promise<void>
  /** The same where a sample says that the database's own answer would be wrong. Gives whether it did. */
  visitIfMasked(asked: Asked, visit: (rows: LoadedRow[]) => void): Promise<boolean>

  /** Refuses `isNull=true` where a row with a value may show null. `withValue` picks the rows that have one. */
  assertShowsNulls(attribute: Attribute, withValue: Asked): Promise<void>
  /** Refuses `isNull=false` where a row shows another value than it has. */
  assertShowsValues(attribute: Attribute, withValue: Asked): Promise<void>
  /** Refuses an order by what one of these rows, or an earlier one, has hidden. */
  assertOrder(rows: LoadedRow[], sortedBy: readonly Attribute[]): void
  /** The same for a sample of the rows that a sort reaches through an alias. */
  assertOrderOfTargets(targets: Selection, sortedBy: Attribute, alias: string): Promise<void>
}
