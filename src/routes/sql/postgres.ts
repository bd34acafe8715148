// The dialect of PostgreSQL.
import type { Dialect } from './dialect.js'
import { likePattern } from './patterns.js'

export const postgres: Dialect = {
  textType: 'TEXT',
  concat: (parts) => parts.join(' || '),

  holdsText(quote, subject, text, match) {
    const like = match.ignoreCase ? 'ILIKE' : 'LIKE'
    return `${subject} ${like} ${quote(likePattern(text, match))} ESCAPE '!'`
  },
  matchesOnlyText: true,
  textAtKeys(quote, subject, column, keys) {
    if (column.kind === 'hstore') return `(${subject} -> ${quote(keys[0])})`
    return `(${subject} #>> ARRAY[${keys.map(quote).join(', ')}])`
  },

  nullIsGreatest: true,
  sortKeyText: (key) => `CAST(${key} AS TEXT)`,
  seeksBy: 'row',

  picksByRange: true,
  lookedUpIn: (subject, query) => `${subject} = ANY (ARRAY(${query}))`,

  returnsRows: true,
  takesDefault: true,

  failureSpoilsTransaction: true
}
