// Reads rows in an order, batch after batch, each from the position where the one before ended.
import type { QueryTypes } from 'sequelize'
import type { Dictionary } from '../../util.js'
import type { Position } from '../query/cursor.js'
import { inferenceOf, type Resource } from '../resources/resource.js'
import { type Asked, attributesIn, type LoadedRow } from '../resources/rows.js'
import { selectionOf } from '../sql/clauses.js'
import { rangesAfter } from '../sql/ranges.js'
import { orderBy, type SortTerm } from '../sql/sort-keys.js'
import { sqlOf } from '../sql/sql.js'
import { findRows, type Reading, readsRaw } from './find.js'
import type { Result } from './found.js'

export interface Scan extends Pick<Reading, 'fields' | 'needed' | 'offset'> {
  asked: Asked
  terms: SortTerm[]
  after?: Position
}

export interface Batch {
  /** Those that the model's code has left, and that match by what they show. */
  found: LoadedRow[]
  /** How many rows the database gave. */
  size: number
  /** The position of its last row. Undefined where no more can follow. */
  end?: Position
}

export interface Scanner {
  next(size: number): Promise<Batch>
  /** The position of the last of these rows. */
  positionOf(rows: Dictionary[]): Position
}

export const isSortKeyAlias = (name: string): boolean => /^_key\d+$/.test(name)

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
async function readRanges(resource: Resource, ranges: string[], wanted: number, reading: Reading): Promise<Result> {
  const sql = sqlOf(resource)
  const result: Result = { found: [], seen: [] }
  async function readRange(range: string): Promise<void> {
    const where = sql.and(reading.where, sql.literal(range))
    const { found, seen } = await findRows(resource, { ...reading, where, limit: wanted - result.seen.length })
    result.found = result.found.concat(found)
    result.seen = result.seen.concat(seen)
  }

  const [first, ...later] = ranges
  if (first !== undefined) await readRange(first)
  if (result.seen.length === wanted) return result
  // On the last page all the rest are empty. A hook could send the query to another table, so only raw reads skip them.
  const isWorthProbing = later.length > 1 && readsRaw(resource, reading)
  for (const range of isWorthProbing ? await nonEmptyRanges(resource, later) : later) {
    if (result.seen.length < wanted) await readRange(range)
  }
  return result
}

export function scannerOf(resource: Resource, { asked, terms, after, fields, needed = [], offset }: Scan): Scanner {
  const sql = sqlOf(resource)
  const raw = readsRaw(resource, asked)
  // Only a raw integer of the row's own is sure to be as exact as the database's own text.
  const isExact = ({ attribute, key }: SortTerm): boolean =>
    raw && attribute.column.kind === 'integer' && key === sql.column(attribute)
  const names = terms.map((term, index) => (isExact(term) ? term.attribute.name : `_key${index}`))
  const expressions = terms.flatMap((term, index) =>
    isExact(term) ? [] : [[names[index], sql.dialect.sortKeyText(term.key, term.attribute.column)]]
  )
  const compared = raw ? [] : attributesIn(asked.clauses)
  const reading: Reading = {
    ...selectionOf(resource, asked),
    fields,
    needed: [...needed, ...compared, ...terms.filter(isExact).map(({ attribute }) => attribute)],
    expressions: Object.fromEntries(expressions),
    order: orderBy(terms),
    offset
  }

  const keysOf = (stored: Dictionary): Position['keys'] =>
    names.map((name) => (stored[name] == null ? null : String(stored[name])))

  function positionOf(rows: Dictionary[]): Position {
    const keys = keysOf(rows.at(-1)!)
    return { keys, fewTies: keysOf(rows[0])[0] !== keys[0] }
  }

  let position = after
  async function next(size: number): Promise<Batch> {
    const { found, seen } =
      position === undefined
        ? await findRows(resource, { ...reading, limit: size })
        : await readRanges(resource, rangesAfter(sql, terms, position), size, { ...reading, offset: undefined })
    position = seen.length < size ? undefined : positionOf(seen)
    const inference = inferenceOf(resource)
    return {
      found: inference ? await inference.matchingAsShown(asked, found) : found,
      size: seen.length,
      end: position
    }
  }

  return { next, positionOf }
}
