// The dialect of SQLite.
import type { Dialect, Match } from './dialect.js'
import { positionOf } from './patterns.js'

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

/** A path must say of each key whether it is a position. JSON_EACH gives the keys of objects and of arrays alike. */
const textAtKeys: Dialect['textAtKeys'] = (quote, subject, _column, keys) => {
  // The column takes any text, and one row that is no JSON would fail the query.
  const whole = `CASE WHEN JSON_VALID(${subject}) THEN ${subject} END`
  const inside = (step: string): string => `CASE WHEN ${step}.type IN ('object', 'array') THEN ${step}.value END`
  const steps = keys.map((_, index) => `_step${index}`)
  const tables = steps.map((step, index) => `JSON_EACH(${index === 0 ? whole : inside(steps[index - 1])}) AS ${step}`)
  const matches = keys.map((key, index) => `${steps[index]}.key IN (${quote(key)}, ${positionOf(key) ?? 'NULL'})`)
  const last = steps.at(-1)
  // It has no booleans, and would give 1 and 0.
  const text = `CASE WHEN ${last}.type IN ('true', 'false') THEN ${last}.type ELSE CAST(${last}.value AS TEXT) END`
  return `(SELECT ${text} FROM ${tables.join(', ')} WHERE ${matches.join(' AND ')})`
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
  textAtKeys,
  // A derived table at each of three aliases would be more than its parser can nest.
  keepsSubqueriesApart: true,

  sortKeyText: (key) => `CASE typeof(${key}) WHEN 'real' THEN quote(${key}) ELSE CAST(${key} AS TEXT) END`,
  // A count has no column's type, by which a text would become a number.
  sortKeyValue: (text, { kind }) => (kind === 'integer' && /^-?\d+$/.test(text) ? text : undefined),
  // It seeks by the first part of a row value only, where the last is the row id.
  seeksBy: 'range',

  hasOneWriter: true
}
