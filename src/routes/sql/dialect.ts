// All that differs between the databases. Each has a file that implements it.
import type { Column, Kind } from '../../model/column-kinds.js'
import type { Attribute } from '../../model/description.js'
import type { Dictionary } from '../../util.js'

/** Makes a value into SQL text, escaped. */
export type Quote = (value: string) => string

export interface Match {
  atStart?: boolean
  ignoreCase?: boolean
}

export interface Dialect {
  // Values.
  textType: string
  /** SQL for a text that quotes cannot hold. Undefined where they can. */
  encodedText?(value: string): string | undefined
  /** The driver gives a BIGINT as a double, so it is selected as text. */
  roundsBigints?: boolean
  /** What a time is selected as for an instance, where Sequelize cannot parse every form that it may be stored in. */
  parsableTime?(subject: string): string
  concat(parts: string[]): string
  /** About how many bytes the driver gets for a value. */
  bytesOf(subject: string): string
  /** A key for comparing with one of another kind, which the database would refuse. NULL where it is no such key. */
  convertedKey?(subject: string, from: Kind, to: Kind): string

  // Filters.
  /** What a filter's value is compared as. */
  compared?(column: Column, value: unknown): unknown
  /** The condition that an expression holds some text. */
  holdsText(quote: Quote, subject: string, text: string, match: Match): string
  /** A column of another type, such as an ENUM, must be cast to text for that. */
  matchesOnlyText?: boolean
  /** The text of one value inside a JSON or HSTORE column. A JSON null is NULL. */
  textAtKeys(quote: Quote, subject: string, column: Column, keys: string[]): string
  /** IN for a place beside an OR, where the planner may go through the query's rows again for each row of the table. */
  hashedIn?(subject: string, query: string): string
  /** It runs the query of an IN once, on its own, so no derived table need fence that off. */
  keepsSubqueriesApart?: boolean

  // Order. The database's own place for NULL is kept, so that its indexes serve.
  nullIsGreatest?: boolean
  /** What rows are sorted by, where that is not the column itself. */
  sortKey?(subject: string, attribute: Attribute): string
  /** A sort key as the database prints it, with the digits that a Date or a number would lose. */
  sortKeyText(key: string, column: Column): string
  /** The way back from `sortKeyText`, where quotes would not do. */
  sortKeyValue?(text: string, column: Column): string | undefined
  /** The form of "after this row" that an index serves: `(a, b) > (1, 2)`, ranges joined by OR, or a query for each. */
  seeksBy: 'row' | 'union' | 'range'

  // Embeds.
  /** Told of one value, the planner may walk the primary key in the hope of meeting it soon. For a range it cannot. */
  picksByRange?: boolean
  /** A condition that makes the planner look each of a query's rows up, where for IN it may read the whole table. */
  lookedUpIn?(subject: string, query: string): string
  /** It takes no ORDER BY beside DISTINCT that ends a query early, but does beside GROUP BY. */
  groupsForDistinct?: boolean

  // Counts.
  /** A key's `total` in a table with a row for each `pointer`, where a subquery would make that table for each key. */
  totalByText?(totals: string, key: string): string

  // Writes.
  /** Sequelize gets the stored row back from an INSERT and an UPDATE. */
  returnsRows?: boolean
  /** An INSERT of many rows can say DEFAULT in place of a value. */
  takesDefault?: boolean
  /** Whether the session stores many rows in one statement as it would one by one. `ask` gives a query's one row. */
  storesManyAlike?(ask: (query: string) => Promise<Dictionary>, countsKeys: boolean): Promise<boolean>

  // Transactions.
  /** It has no row locks, and answers a second writer with an error in place of waiting. */
  hasOneWriter?: boolean
  /** Checking a foreign key takes a shared lock on the parent, which keeps others from updating that. */
  foreignKeyBlocksUpdate?: boolean
  /** For a write, unless the application has chosen one. */
  isolationLevel?: string
  /** After a failed query it refuses all others, and would answer a COMMIT by rolling back. */
  failureSpoilsTransaction?: boolean
  /** A deadlock rolls back the whole transaction, savepoints and all, and what follows is stored on its own. */
  deadlockEndsTransaction?: boolean
}
