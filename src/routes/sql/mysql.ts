// The dialect of MySQL and MariaDB.
import type { Kind } from '../../model/column-kinds.js'
import type { Attribute } from '../../model/description.js'
import type { Dialect, Quote } from './dialect.js'
import { likePattern, positionOf } from './patterns.js'

/** It sorts by the start of a long text only, so comparisons must use the same part. */
const SORTED_CHARACTERS = 255
const NUMBERS: Kind[] = ['integer', 'bigint', 'decimal', 'float', 'boolean', 'enum']
const NUMERAL = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i

function sortKey(subject: string, { column, primaryKey }: Attribute): string {
  // It sorts an ENUM by position, but compares it with text as text.
  if (column.kind === 'enum') return `(${subject} + 0)`
  const isLongText = column.kind === 'text' && !primaryKey && (column.maxLength ?? Infinity) > SORTED_CHARACTERS
  return isLongText ? `LEFT(${subject}, ${SORTED_CHARACTERS})` : subject
}

/**
 * Sequelize takes for granted that keys count up by one, and that a backslash escapes. And unless it is strict, the
 * database takes a null among many rows that it would refuse in one.
 */
const storesManyAlike: Dialect['storesManyAlike'] = async (ask, countsKeys) => {
  const { step, modes } = await ask('SELECT @@auto_increment_increment AS step, @@sql_mode AS modes')
  const countsByOne = !countsKeys || Number(step) === 1
  return countsByOne && String(modes).includes('STRICT_') && !String(modes).includes('NO_BACKSLASH_ESCAPES')
}

/** Given two paths, JSON_EXTRACT lists what they find. */
function valueAtKey(quote: Quote, holder: string, key: string): string {
  const member = quote(`$."${key}"`)
  const position = positionOf(key)
  if (position === undefined) return `JSON_EXTRACT(${holder}, ${member})`
  // For `$[0]` it would take `"x"` for `["x"]`.
  const items = position === 0 ? '$[*]' : `$[${position}]`
  return `JSON_EXTRACT(JSON_EXTRACT(${holder}, ${member}, '${items}'), '$[0]')`
}

export const mysql: Dialect = {
  textType: 'CHAR',
  concat: (parts) => `CONCAT(${parts.join(', ')})`,
  bytesOf: (subject) => `OCTET_LENGTH(${subject})`,

  // It compares a FLOAT with the double that it stands for.
  compared: (column, value) => (column.kind === 'float' && column.single ? Math.fround(value as number) : value),
  holdsText(quote, subject, text, match) {
    const pattern = quote(likePattern(text, match))
    const condition = match.ignoreCase ? `LOWER(${subject}) LIKE LOWER(${pattern})` : `${subject} LIKE ${pattern}`
    return `${condition} ESCAPE '!'`
  },
  textAtKeys(quote, subject, _column, keys) {
    const value = keys.reduce((holder, key) => valueAtKey(quote, holder, key), subject)
    const text = `CASE WHEN JSON_TYPE(${value}) <> 'NULL' THEN JSON_UNQUOTE(${value}) END`
    return `(CONVERT(${text} USING utf8mb4) COLLATE utf8mb4_bin)`
  },

  sortKey,
  sortKeyText: (key, { kind }) => (kind === 'float' ? `CAST(${key} + 0e0 AS CHAR)` : `CAST(${key} AS CHAR)`),
  sortKeyValue: (text, { kind }) => (NUMBERS.includes(kind) && NUMERAL.test(text) ? text : undefined),
  seeksBy: 'union',

  groupsForDistinct: true,

  takesDefault: true,
  storesManyAlike,

  // Under its usual level, a write would lock the gaps between rows, and read older rows than it has locked.
  isolationLevel: 'READ COMMITTED',
  foreignKeyBlocksUpdate: true,
  deadlockEndsTransaction: true
}
