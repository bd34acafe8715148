// How large rows are, asked of the database before they are read.
import type { Attribute } from '../../model/description.js'
import { selectRaw } from '../../sequelize/private-parts.js'
import type { Select, SelectClauses } from '../models/intercepted-queries.js'
import { sequelizeOptions } from '../resources/call.js'
import type { Relation, Resource } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { type Reading, readsRaw, selectSql } from './find.js'
import { usualAttributes } from './select-list.js'

const MAX_SHORT_TEXT = 255
const LONG_KINDS = ['blob', 'json', 'array', 'hstore', 'tsvector', 'geometry', 'any']

function mayBeLong({ column, virtual }: Attribute): boolean {
  const isLongText = column.kind === 'text' && (column.maxLength ?? Infinity) > MAX_SHORT_TEXT
  return !virtual && (isLongText || LONG_KINDS.includes(column.kind))
}

function sizesOf(resource: Resource, fields?: string[]): string[] {
  const sql = sqlOf(resource)
  const read = usualAttributes(resource).filter(({ jsonName }) => fields?.includes(jsonName) ?? true)
  return read.filter(mayBeLong).map((attribute) => `COALESCE(${sql.dialect.bytesOf(sql.column(attribute))}, 0)`)
}

/** Of the long columns that a read would load. Where it has none, no query is sent. */
export async function storedBytes(
  { resource, join }: Relation,
  reading: Reading,
  shape: (query: Select) => SelectClauses
): Promise<number> {
  const fields = readsRaw(resource, reading) ? reading.fields : undefined
  const sizes = [...sizesOf(resource, fields), ...(join === undefined ? [] : sizesOf(join.resource))]
  if (sizes.length === 0) return 0
  const rows = await selectSql(resource, reading, [`${sizes.join(' + ')} AS bytes`], shape)
  const query = `SELECT SUM(bytes) AS total FROM (${rows}) AS sized;`
  const [{ total }] = await selectRaw(resource.entity.model, query, sequelizeOptions(reading.call, resource))
  return Number(total)
}
