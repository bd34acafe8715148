// The dialect of SQLite.
import type { Dialect, Match } from './dialect.js'
import { textAtEitherPath } from './patterns.js'

/** A NUL would end the statement, and Sequelize takes one that holds those words for one that gives no rows. */
function encodedText(value: string): string | undefined {
  const needsHex = /\0|create temporary table/.test(value.toLowerCase())
  return needsHex ? `CAST(X'${Buffer.from(value).toString('hex')}' AS TEXT)` : undefined
}

const isOneCharacter = (text: string): boolean => [...text].length === 1

function globCharacter(character: string, ignoreCase: boolean): string {
  const cases = ignoreCase ? [character.toLowerCase(), character.toUpperCase()] : []
  const forms = new Set([character, ...cases.filter(isOneCharacter)])
  const needsBrackets = forms.size > 1 || '*?['.includes(character)
  return needsBrackets ? `[${[...forms].join('')}]` : character
}

function globPattern(text: string, { atStart, ignoreCase = false }: Match): string {
  const escaped = [...text].map((character) => globCharacter(character, ignoreCase)).join('')
  return atStart ? `${escaped}*` : `*${escaped}*`
}

export const sqlite: Dialect = {
  textType: 'TEXT',
  encodedText,
  roundsBigints: true,
  // Sequelize appends a zone to any text that has no `+`, so one that ends in `Z` or `-05:00` gets two.
  parsableTime: (subject) =>
    `CASE WHEN ${subject} LIKE '%Z' OR ${subject} LIKE '%-__:__' ` +
    `THEN coalesce(strftime('%Y-%m-%d %H:%M:%f +00:00', ${subject}), ${subject}) ELSE ${subject} END`,
  concat: (parts) => parts.join(' || '),
  bytesOf: (subject) => `LENGTH(CAST(${subject} AS BLOB))`,

  // LIKE ignores the case of ASCII letters only, and always does. GLOB can be exact either way.
  holdsText: (quote, subject, text, match) => `${subject} GLOB ${quote(globPattern(text, match))}`,
  textAtKeys: (quote, subject, _column, keys) =>
    textAtEitherPath(keys, (path) => {
      // The column takes any text, and one row that is no JSON would fail the query.
      const place = `CASE WHEN JSON_VALID(${subject}) THEN ${subject} END, ${quote(path)}`
      // It has no booleans, and would give 1 and 0.
      const booleans = "WHEN 'true' THEN 'true' WHEN 'false' THEN 'false'"
      return `CASE JSON_TYPE(${place}) ${booleans} ELSE CAST(JSON_EXTRACT(${place}) AS TEXT) END`
    }),

  sortKeyText: (key) => `CASE typeof(${key}) WHEN 'real' THEN quote(${key}) ELSE CAST(${key} AS TEXT) END`,
  // It seeks by the first part of a row value only, where the last is the row id.
  seeksBy: 'range',

  hasOneWriter: true
}
