// Patterns and paths that more than one database takes.
import type { Match } from './dialect.js'

/** For `LIKE … ESCAPE '!'`. */
export function likePattern(text: string, { atStart }: Match): string {
  const escaped = text.replace(/[!%_]/g, '!$&')
  return atStart ? `${escaped}%` : `%${escaped}%`
}

/** In `sizes.0`, the last key may be an object's or a position in an array. Undefined where it can only be the first. */
export const positionOf = (key: string): number | undefined => (/^\d{1,9}$/.test(key) ? Number(key) : undefined)
