// The condition that a column holds some text, for each dialect.
import type { Sql } from './sql.js'

export interface Match {
  atStart?: boolean
  ignoreCase?: boolean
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

function likePattern(text: string, { atStart }: Match): string {
  const escaped = text.replace(/[!%_]/g, '!$&')
  return atStart ? `${escaped}%` : `%${escaped}%`
}

export function holdsText(sql: Sql, subject: string, text: string, match: Match): string {
  // SQLite's LIKE ignores the case of ASCII letters only, and always does. GLOB can be exact either way.
  if (sql.dialect === 'sqlite') return `${subject} GLOB ${sql.text(globPattern(text, match))}`

  const pattern = sql.text(likePattern(text, match))
  if (sql.dialect === 'mysql') {
    return match.ignoreCase
      ? `LOWER(${subject}) LIKE LOWER(${pattern}) ESCAPE '!'`
      : `${subject} LIKE ${pattern} ESCAPE '!'`
  }
  const like = match.ignoreCase ? 'ILIKE' : 'LIKE'
  return `${subject} ${like} ${pattern} ESCAPE '!'`
}
