// The text of one value inside a JSON or HSTORE column, for each dialect. A JSON null is NULL.
import type { Attribute } from '../../model/description.js'
import type { Sql } from './sql.js'

const asMember = (key: string): string => `."${key}"`
const asItem = (key: string): string => (/^\d{1,9}$/.test(key) ? `[${Number(key)}]` : asMember(key))

function textAtPath(sql: Sql, column: string, path: string): string {
  const place = `${column}, ${sql.text(`$${path}`)}`
  const value = `JSON_EXTRACT(${place})`
  if (sql.dialect === 'mysql') return `CASE WHEN JSON_TYPE(${value}) <> 'NULL' THEN JSON_UNQUOTE(${value}) END`
  // SQLite has no booleans, and would give 1 and 0.
  return `CASE JSON_TYPE(${place}) WHEN 'true' THEN 'true' WHEN 'false' THEN 'false' ELSE ${sql.asText(value)} END`
}

export function jsonText(sql: Sql, attribute: Attribute, keys: string[]): string {
  const column = sql.column(attribute)
  if (attribute.column.kind === 'hstore') return `(${column} -> ${sql.text(keys[0])})`
  if (sql.dialect === 'postgres') return `(${column} #>> ARRAY[${keys.map(sql.text).join(', ')}])`
  // Only PostgreSQL takes a number for a key and a position alike.
  const paths = new Set([keys.map(asMember).join(''), keys.map(asItem).join('')])
  const text = `COALESCE(${[...paths].map((path) => textAtPath(sql, column, path)).join(', ')}, NULL)`
  return sql.dialect === 'mysql' ? `(CONVERT(${text} USING utf8mb4) COLLATE utf8mb4_bin)` : text
}
