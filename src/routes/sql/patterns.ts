// Patterns and paths that more than one database takes.
import type { Match } from './dialect.js'

/** For `LIKE … ESCAPE '!'`. */
export function likePattern(text: string, { atStart }: Match): string {
  const escaped = text.replace(/[!%_]/g, '!$&')
  return atStart ? `${escaped}%` : `%${escaped}%`
}

/** In `sizes.0`, the 0 may be an object's key or a position in an array. Undefined for a key that is no number. */
export const positionOf = (key: string): number | undefined => (/^\d{1,9}$/.test(key) ? Number(key) : undefined)
