// Reads one page of a list, and the position where it ends.
import type { QueryTypes } from 'sequelize'
import type { Attribute, Row } from '../../model/description.js'
import { storedValues } from '../../model/internals.js'
import type { Dictionary } from '../../util.js'
import type { Position } from '../query/cursor.js'
import type { ListQuery } from '../query/list.js'
import { badCursor } from '../query/refusals.js'
import type { SortKey } from '../query/sort.js'
import type { Resource } from '../resources/resource.js'
import { isDataError } from './errors.js'
import { type Aliased, findRows, type Reading, readsRaw, type Selection } from './find.js'
import { rangesAfter } from './ranges.js'
import { orderBy, sortKeyText } from './sort-keys.js'
import { type Sql, sqlOf } from './sql.js'

const EVERY_ROW = '1 = 1'

interface FoundPage {
  rows: Row[]
  /** Undefined on the last page. */
  end?: Position
}

/** What to select so that rows hold their sort keys, and the name of each key in a row. */
interface KeyColumns {
  attributes: Attribute[]
  expressions: Aliased[]
  names: string[]
}

function keyColumnsOf(sql: Sql, order: SortKey[], raw: boolean): KeyColumns {
  const columns: KeyColumns = { attributes: [], expressions: [], names: [] }
  for (const [index, { attribute }] of order.entries()) {
    // Only a raw integer is sure to be as exact as the database's own text.
    const isExact = raw && attribute.column.kind === 'integer'
    const name = isExact ? attribute.name : `_key${index}`
    if (isExact) columns.attributes.push(attribute)
    else columns.expressions.push([sql.literal(sortKeyText(sql, attribute)), name])
    columns.names.push(name)
  }
  return columns
}

function keysOf(row: Row, { names }: KeyColumns): Position['keys'] {
  const values = storedValues(row)
  return names.map((name) => (values[name] == null ? null : String(values[name])))
}

function endOf(rows: Row[], columns: KeyColumns): Position {
  const keys = keysOf(rows.at(-1), columns)
  const keysAtStart = keysOf(rows[0], columns)
  return { keys, fewTies: keysAtStart[0] !== keys[0] }
}

/** The ranges that some row of the table lies in, learnt in one query. */
async function nonEmptyRanges(resource: Resource, ranges: string[]): Promise<string[]> {
  const table = sqlOf(resource).table()
  const probes = ranges.map((range, index) => `EXISTS (SELECT 1 FROM ${table} WHERE ${range}) AS met${index}`)
  // With no table named, Sequelize spares SQLite a look-up of column types.
  const options = { type: 'SELECT' as QueryTypes.SELECT, tableNames: [] }
  const [row] = await resource.entity.model.sequelize!.query<Dictionary>(`SELECT ${probes.join(', ')}`, options)
  return ranges.filter((_, index) => row[`met${index}`])
}

/** Reads one range after another until there are enough rows. */
async function readRanges(
  resource: Resource,
  ranges: string[],
  wanted: number,
  reading: Reading,
  raw: boolean
): Promise<Row[]> {
  const sql = sqlOf(resource)
  const readRange = (range: string, limit: number): Promise<Row[]> =>
    findRows(resource, { ...reading, where: sql.and(reading.where, sql.literal(range)), limit })

  if (ranges.length === 0) return []
  const [first, ...later] = ranges
  let rows = await readRange(first, wanted)
  if (rows.length === wanted) return rows

  // On the last page all the rest are empty. A hook could send the query to another table, so only raw reads skip them.
  const isWorthProbing = raw && later.length > 1
  const remaining = isWorthProbing ? await nonEmptyRanges(resource, later) : later
  for (const range of remaining) {
    if (rows.length >= wanted) break
    rows = rows.concat(await readRange(range, wanted - rows.length))
  }
  return rows
}

export async function findPage(
  resource: Resource,
  { where, join }: Selection,
  query: ListQuery,
  needed: Attribute[]
): Promise<FoundPage> {
  const { fields, order, limit, offset, after } = query
  const sql = sqlOf(resource)
  const raw = readsRaw(resource, join)
  const keyColumns = keyColumnsOf(sql, order, raw)
  const ranges = after === undefined ? [EVERY_ROW] : rangesAfter(sql, order, after)
  const reading: Reading = {
    where,
    join,
    fields,
    needed: [...needed, ...keyColumns.attributes],
    expressions: keyColumns.expressions,
    order: sql.literal(orderBy(sql, order)),
    offset
  }

  // One row more than the page shows whether another page follows.
  const found = await readRanges(resource, ranges, limit + 1, reading, raw).catch((error) => {
    const isCursorAtFault = after !== undefined && isDataError(error)
    throw isCursorAtFault ? badCursor() : error
  })
  const rows = found.slice(0, limit)
  return { rows, end: found.length > limit ? endOf(rows, keyColumns) : undefined }
}

export const isSortKeyAlias = (name: string): boolean => /^_key\d+$/.test(name)
