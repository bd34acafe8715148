// The handlers that read.
import type { FastifyRequest } from 'fastify'
import type { Includeable, WhereOptions } from 'sequelize'
import { NotFound } from '../errors.js'
import type { Row } from '../model/description.js'
import { storedValues } from '../model/internals.js'
import type { Dictionary } from '../util.js'
import { admit } from './access.js'
import { badCursor, decodeCursor, encodeCursor, rangesAfter } from './cursor.js'
import { follow, loadEmbeds, planEmbeds, relatedTo, sourceKeys } from './embed.js'
import { isDataError } from './failures.js'
import { countRows, findRows, type Reading, readsRaw } from './find.js'
import { keyInPath } from './paths.js'
import { presented, presenter } from './present.js'
import { parseListQuery, parseRowQuery, type SortKey } from './query.js'
import { attributeNamed, type Relation, type Resource } from './resources.js'

interface Page {
  data: Row[]
  next: string | null
  total?: number
}

/** The rows that a route may show. */
interface Selection {
  where?: WhereOptions
  join?: Includeable
  via?: Relation
}

export const notFound = ({ entity }: Resource): Error => new NotFound(`${entity.model.name} not found`)

/** Where a row holds each sort key. Only a raw integer is sure to be as exact as the database's own text. */
const keyNames = (order: SortKey[], raw: boolean): string[] =>
  order.map(({ attribute }, index) => (raw && attribute.column.kind === 'integer' ? attribute.name : `_key${index}`))

/** Reads one range after another until there are enough rows. */
async function readRanges(
  resource: Resource,
  [first, ...later]: string[],
  count: number,
  raw: boolean,
  reading: Reading
): Promise<Row[]> {
  const { sql } = resource
  const readRange = (range: string, limit: number): Promise<Row[]> =>
    findRows(resource, { ...reading, where: sql.and(reading.where, sql.literal(range)), limit })
  if (first === undefined) return []
  let rows = await readRange(first, count)
  if (rows.length === count) return rows
  // On the last page all the rest are empty. A hook could send the query to another table, so only raw reads may skip them.
  for (const range of raw && later.length > 1 ? await sql.metBySomeRow(later) : later) {
    if (rows.length < count) rows = rows.concat(await readRange(range, count - rows.length))
  }
  return rows
}

async function readPage(
  request: FastifyRequest,
  resource: Resource,
  { where: allowed, join, via }: Selection
): Promise<Page> {
  const { sql } = resource
  const {
    filters,
    order,
    limit,
    offset,
    cursor,
    count,
    fields,
    embeds: asked
  } = parseListQuery(resource, request.query as Dictionary)
  const ranges = cursor === undefined ? ['1 = 1'] : rangesAfter(sql, order, decodeCursor(resource, order, cursor))
  const embeds = await planEmbeds(request, asked)
  const where = sql.and(allowed, ...filters)

  const raw = readsRaw(resource, join)
  const names = keyNames(order, raw)
  const keysOf = (row: Row): Array<string | null> =>
    names.map((name) => storedValues(row)[name]).map((key) => (key == null ? null : String(key)))

  // One row more than the page shows whether another page follows.
  const rows = await readRanges(resource, ranges, limit + 1, raw, {
    where,
    join,
    fields,
    needed: [
      ...sourceKeys(resource, embeds),
      ...order.map(({ attribute }) => attribute).filter(({ name }) => names.includes(name))
    ],
    expressions: order.flatMap(({ attribute }, index) =>
      names[index] === attribute.name ? [] : [[sql.literal(sql.sortKeyText(attribute)), names[index]]]
    ),
    order: sql.literal(
      order.map(({ attribute, descending }) => `${sql.sortKey(attribute)} ${descending ? 'DESC' : 'ASC'}`).join(', ')
    ),
    offset
  }).catch((error) => {
    throw cursor !== undefined && isDataError(error) ? badCursor() : error
  })

  const data = rows.slice(0, limit)
  const keys = rows.length > limit ? keysOf(data.at(-1)) : undefined
  const page: Page = {
    data,
    next: keys === undefined ? null : encodeCursor(resource, order, { keys, fewTies: keysOf(data[0])[0] !== keys[0] })
  }
  if (count) page.total = await countRows(resource, where, join)
  await loadEmbeds(resource, data, embeds)
  presented(data, presenter(resource, fields, embeds, via))
  return page
}

async function readRow(request: FastifyRequest, resource: Resource, { where = {} }: Selection): Promise<Row> {
  const { fields, embeds: asked } = parseRowQuery(resource, request.query as Dictionary)
  const embeds = await planEmbeds(request, asked)
  const rows = await findRows(resource, {
    where,
    fields,
    needed: sourceKeys(resource, embeds),
    order: resource.sql.literal(resource.keys.map(resource.sql.column).join(', ')),
    limit: 1
  })
  if (rows.length === 0) throw notFound(resource)
  await loadEmbeds(resource, rows, embeds)
  return presented(rows, presenter(resource, fields, embeds))[0]
}

export const list = async (request: FastifyRequest, resource: Resource): Promise<Page> =>
  readPage(request, resource, { where: await admit(request, resource, 'list') })

export const read = async (request: FastifyRequest, resource: Resource): Promise<Row> =>
  readRow(request, resource, {
    where: resource.sql.and(await admit(request, resource, 'read'), keyInPath(request, resource))
  })

export async function readRelated(
  request: FastifyRequest,
  resource: Resource,
  relation: Relation
): Promise<Page | Row> {
  const where = resource.sql.and(await admit(request, resource, 'read'), keyInPath(request, resource))
  const followed = await follow(request, relation)
  const [source] = await findRows(resource, {
    where,
    fields: [],
    needed: [attributeNamed(resource, relation.sourceKey)],
    limit: 1
  })
  if (source === undefined) throw notFound(resource)
  const key = storedValues(source)[relation.sourceKey]
  const selection = { ...relatedTo(followed, key == null ? [] : [key]), via: relation }
  return (relation.many ? readPage : readRow)(request, relation.resource, selection)
}
