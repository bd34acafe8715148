// The table of the ways in which a database refuses a value, and how each driver reports them.
import type { DriverErrorParts } from './private-types.js'

export interface RefusedValue {
  rule: string
  message: string
  /** Where the database names it. */
  column?: string
  /** Names that may be a column's or an index's, to be believed only where the model has one. */
  guesses: string[]
}

interface Cause {
  rule: string
  message: string
  /** SQLSTATEs, which PostgreSQL, MariaDB and MySQL share. */
  states?: RegExp
  /** For what those do not tell apart. Matched against the driver's code or number, a space, and the message. */
  reports?: RegExp
}

/** The first that fits is taken. mysql2 misnames some of MariaDB's errors, so these go by number. */
const CAUSES: Cause[] = [
  {
    rule: 'check',
    message: 'must pass a check in the database',
    states: /^23514/,
    reports: /^(4025 CONSTRAINT|3819 |SQLITE_\w+ CHECK)/
  },
  { rule: 'is_null', message: 'must not be null', states: /^23502/, reports: /^(1048 |SQLITE_\w+ NOT NULL)/ },
  { rule: 'required', message: 'is required', reports: /^1364 / },
  {
    rule: 'charset',
    message: 'has a character that the database cannot store',
    states: /^(22021|22P05)/,
    reports: /^(1366 Incorrect string|3854 |3988 |(1267|1270) .*COERCIBLE)/
  },
  { rule: 'index', message: 'is too long for its index', reports: /^54000 index row/ },
  { rule: 'length', message: 'is too long', states: /^22001/, reports: /^SQLITE_TOOBIG/ },
  { rule: 'range', message: 'is out of range', states: /^(22003|22008)/ },
  {
    rule: 'type',
    message: 'is not valid for its type',
    states: /^(22007|22P02)/,
    reports: /^((1265|1366|SQLITE_MISMATCH) |SQLITE_\w+ cannot store)/
  },
  { rule: 'value', message: 'was refused by the database', states: /^2[23]/ }
]

/** Filed under the same SQLSTATEs: a sequence that ran out, an ambiguous column, a query that divides by zero. */
const NOT_ABOUT_A_VALUE = /^(2200H|1052|22012) /

/** Each is tied to an end of the message, so that a quoted value cannot pass for a name. */
const COLUMN_IN_REPORT = [
  /^(?:1048 Column|1364 Field) '([^']+)'/,
  /^\d+ .* for column (?:`[^`]*`\.`[^`]*`\.)?[`']([^`']+)[`'] at row \d+$/s,
  /^4025 CONSTRAINT `[^`.]+\.([^`]+)`/,
  /^SQLITE_\w+ (?:NOT NULL constraint failed:|cannot store \w+ value in \w+ column) .*\.([^.]+)$/
]

/** The SQLSTATE or, failing that, the driver's code. */
export const stateOf = ({ sqlState, code }: DriverErrorParts = {}): string => String(sqlState ?? code)

/** Without the statement and its parameters, which the mariadb driver adds to `message`. */
export const messageOf = ({ sqlMessage, message = '' }: DriverErrorParts): string => sqlMessage ?? message

function reportOf(error: DriverErrorParts): string {
  const code = error.sqlState === undefined ? error.code : error.errno
  return `${code} ${messageOf(error).replace(/^SQLITE_\w+: /, '')}`
}

/** PostgreSQL names a constraint on one column `table_column_check` or `table_column_key`. */
function guessesFrom({ constraint, table }: DriverErrorParts): string[] {
  if (constraint === undefined) return []
  const prefix = `${table}_`
  if (!constraint.startsWith(prefix)) return [constraint]
  return [constraint, constraint.slice(prefix.length).replace(/_(check|key)\d*$/, '')]
}

export function refusedValue(error: DriverErrorParts): RefusedValue | undefined {
  const report = reportOf(error)
  if (NOT_ABOUT_A_VALUE.test(report)) return undefined
  const cause = CAUSES.find(({ states, reports }) => states?.test(stateOf(error)) || reports?.test(report))
  if (cause === undefined) return undefined
  const [named] = COLUMN_IN_REPORT.flatMap((pattern) => pattern.exec(report)?.[1] ?? [])
  return { rule: cause.rule, message: cause.message, column: error.column ?? named, guesses: guessesFrom(error) }
}
