// A cursor's position → the conditions for the rows after it.
import type { Position } from '../query/cursor.js'
import type { SortTerm } from './sort-keys.js'
import type { Sql } from './sql.js'

/** One sort key at the position, in SQL. */
interface Term {
  key: string
  /** Undefined for NULL. */
  value?: string
  beyond: '<' | '>'
  /** NULL comes after every value of this key. */
  nullsFollow: boolean
}

function termOf(sql: Sql, { key, attribute, descending, nullable }: SortTerm, text: string | null): Term {
  const { nullIsGreatest = false, sortKeyValue } = sql.dialect
  return {
    key,
    value: text === null ? undefined : (sortKeyValue?.(text, attribute.column) ?? sql.text(text)),
    beyond: descending ? '<' : '>',
    nullsFollow: nullable && nullIsGreatest !== descending
  }
}

const tiedWith = ({ key, value }: Term): string => (value === undefined ? `${key} IS NULL` : `${key} = ${value}`)

const followingNulls = ({ key, nullsFollow }: Term): string[] => (nullsFollow ? [`${key} IS NULL`] : [])

function following(term: Term): string[] {
  const { key, value, beyond, nullsFollow } = term
  if (value === undefined) return nullsFollow ? [] : [`${key} IS NOT NULL`]
  return [`${key} ${beyond} ${value}`, ...followingNulls(term)]
}

/** For keys a and b: `a = 1 AND b > 2`, then `a > 1`. */
function separateRanges([first, ...later]: Term[]): string[] {
  const withinTie = later.length === 0 ? [] : separateRanges(later)
  return [...withinTie.map((range) => `${tiedWith(first)} AND ${range}`), ...following(first)]
}

const anyOf = (conditions: string[]): string => `((${conditions.join(') OR (')}))`

/** Whether `(a, b) > (1, 2)` is both right and one range of the index. */
function canCompareAsRow(sql: Sql, [first, ...later]: Term[]): boolean {
  if (sql.dialect.seeksBy !== 'row') return false
  return later.every(({ value, beyond, nullsFollow }) => value !== undefined && beyond === first.beyond && !nullsFollow)
}

function rowComparison(terms: Term[]): string {
  const keys = terms.map(({ key }) => key).join(', ')
  const values = terms.map(({ value }) => value).join(', ')
  return `(${keys}) ${terms[0].beyond} (${values})`
}

/**
 * The rows after a position, as conditions that do not overlap, in the order of their rows. Each is one range of an
 * index on the sort keys. Joined by OR they are not, except on MariaDB, and a late page would scan all earlier rows.
 */
export function rangesAfter(sql: Sql, order: SortTerm[], { keys, fewTies }: Position): string[] {
  const terms = order.map((key, index) => termOf(sql, key, keys[index]))
  const ranges = separateRanges(terms)
  if (ranges.length < 2) return ranges
  if (sql.dialect.seeksBy === 'union') return [anyOf(ranges)]

  // Each range costs a query, so those where the first key is not null are joined wherever that scans little.
  const [first] = terms
  if (first.value === undefined) return ranges
  const nulls = followingNulls(first)
  if (fewTies) {
    const notNull = ranges.slice(0, ranges.length - nulls.length)
    const fromTie = `${first.key} ${first.beyond}= ${first.value}`
    return [`${fromTie} AND ${anyOf(notNull)}`, ...nulls]
  }
  return canCompareAsRow(sql, terms) ? [rowComparison(terms), ...nulls] : ranges
}
