// Patterns and paths that more than one database takes.
import type { Match } from './dialect.js'

/** For `LIKE … ESCAPE '!'`. */
export function likePattern(text: string, { atStart }: Match): string {
  const escaped = text.replace(/[!%_]/g, '!$&')
  return atStart ? `${escaped}%` : `%${escaped}%`
}

const asMember = (key: string): string => `."${key}"`
const asItem = (key: string): string => (/^\d{1,9}$/.test(key) ? `[${Number(key)}]` : asMember(key))

/** `sizes.0` may be `$."sizes"."0"` or `$."sizes"[0]`. This gives the text at whichever there is. */
export function textAtEitherPath(keys: string[], textAt: (path: string) => string): string {
  const paths = new Set([keys.map(asMember).join(''), keys.map(asItem).join('')])
  return `COALESCE(${[...paths].map((path) => textAt(`$${path}`)).join(', ')}, NULL)`
}
