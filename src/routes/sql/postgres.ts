// The dialect of PostgreSQL.
import type { Kind } from '../../model/column-kinds.js'
import type { Dialect } from './dialect.js'
import { likePattern } from './patterns.js'

/** A cast of text that is no UUID or no BIGINT would fail the whole query. */
function convertedKey(subject: string, from: Kind, to: Kind): string {
  if (from !== 'text') return to === 'text' ? `CAST(${subject} AS TEXT)` : subject
  const castIf = (pattern: string, type: string): string =>
    `CASE WHEN ${subject} ~* '^${pattern}$' THEN CAST(${subject} AS ${type}) END`
  if (to === 'uuid') return castIf('[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}', 'UUID')
  if (to !== 'integer' && to !== 'bigint') return subject
  const number = castIf('-?[0-9]{1,19}', 'NUMERIC')
  // As a NUMERIC, it could not be looked up in the other key's index.
  return `CASE WHEN ABS(${number}) < ${2n ** 63n} THEN CAST(${subject} AS BIGINT) END`
}

/** In JSON's text: a NUL, the first half of a surrogate pair alone, and the second half alone. */
const UNREADABLE = String.raw`\\u0000|\\ud[89ab]..(?!\\ud[c-f])|(?<!\\ud[89ab]..)\\ud[c-f]..`

const textAtKeys: Dialect['textAtKeys'] = (quote, subject, column, keys) => {
  // `pg-hstore` stores `it's` as `it''s`, and halves each pair when it reads.
  if (column.kind === 'hstore') return `REPLACE(${subject} -> ${quote(keys[0])}, ${quote("''")}, ${quote("'")})`
  const path = `ARRAY[${keys.map(quote).join(', ')}]`
  const isJsonb = column.kind === 'json' && !column.allowsNul
  if (isJsonb) return `(${subject} #>> ${path})`

  // A JSON column stores `"\u0000"`, but `#>>` then fails on that row, whichever key it looks for.
  const text = `CAST(${subject} AS TEXT)`
  // Once `\\` is written in another way, every backslash starts an escape.
  const escapes = `REPLACE(${text}, ${quote('\\\\')}, ${quote('\\u005c')})`
  const readable = `CAST(REGEXP_REPLACE(${escapes}, ${quote(UNREADABLE)}, ${quote('\\\\ufffd')}, 'gi') AS JSON)`
  return `CASE STRPOS(${text}, ${quote('\\u')}) WHEN 0 THEN ${subject} #>> ${path} ELSE ${readable} #>> ${path} END`
}

export const postgres: Dialect = {
  textType: 'TEXT',
  concat: (parts) => parts.join(' || '),
  bytesOf: (subject) => `OCTET_LENGTH(CAST(${subject} AS TEXT))`,
  convertedKey,

  holdsText(quote, subject, text, match) {
    const like = match.ignoreCase ? 'ILIKE' : 'LIKE'
    return `${subject} ${like} ${quote(likePattern(text, match))} ESCAPE '!'`
  },
  matchesOnlyText: true,
  textAtKeys,
  // It hashes only what it expects to fit into `work_mem`, and it expects an array to be short.
  hashedIn: (subject, query) => `${subject} IN (SELECT UNNEST(ARRAY(${query})))`,

  nullIsGreatest: true,
  sortKeyText: (key) => `CAST(${key} AS TEXT)`,
  seeksBy: 'row',

  picksByRange: true,
  lookedUpIn: (subject, query) => `${subject} = ANY (ARRAY(${query}))`,

  totalByText(totals, key) {
    const byPointer = `SELECT JSONB_OBJECT_AGG(CAST(pointer AS TEXT), total) FROM ${totals} WHERE pointer IS NOT NULL`
    return `CAST((${byPointer}) ->> CAST(${key} AS TEXT) AS BIGINT)`
  },

  returnsRows: true,
  takesDefault: true,

  failureSpoilsTransaction: true
}
