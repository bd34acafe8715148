// Tells the attributes that are named like secrets.
import type { Column, Kind } from './description.js'

const SECRET_NAME =
  /(^|_)(password|passwd|passphrase|pwd|secret|token|api_?key|private_key)s?(_?(hash|digest|salt))?($|_)/
const HOLDS_SECRETS = new Set<Kind>(['text', 'blob', 'uuid', 'json', 'array', 'any'])

const snakeCase = (name: string): string =>
  name
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .replace(/\W/g, '_')
    .toLowerCase()

export const looksSecret = (name: string, column: Column): boolean =>
  HOLDS_SECRETS.has(column.kind) && SECRET_NAME.test(snakeCase(name))
