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
import { countRows, findRows } from './find.js'
import { keyInPath } from './paths.js'
import { presented, presenter } from './present.js'
import { parseListQuery, parseRowQuery } from './query.js'
import { attributeNamed, type Relation, type Resource } from './resources.js'

interface Page { data: Row[], next: string | null, total?: number }

/** The rows that a route may show. */
interface Selection { where?: WhereOptions, join?: Includeable, via?: Relation }

export const notFound = ({ entity }: Resource): Error => new NotFound(`${entity.model.name} not found`)

const keyAlias = (index: number): string => `_key${index}`

async function readPage (request: FastifyRequest, resource: Resource, { where: allowed, join, via }: Selection): Promise<Page> {
  const { sql } = resource
  const { filters, order, limit, offset, cursor, count, fields, embeds: asked } = parseListQuery(resource, request.query as Dictionary)
  const ranges = cursor === undefined ? [undefined] : rangesAfter(sql, order, decodeCursor(resource, order, cursor)).map(sql.literal)
  const embeds = await planEmbeds(request, asked)
  const where = sql.and(allowed, ...filters)

  // One row more than the page shows whether another page follows.
  const rows: Row[] = []
  for (const range of ranges) {
    if (rows.length > limit) break
    const found = await findRows(resource, {
      where: sql.and(where, range),
      join,
      fields,
      needed: sourceKeys(resource, embeds),
      expressions: order.map(({ attribute }, index) => [sql.literal(sql.sortKeyText(attribute)), keyAlias(index)]),
      order: sql.literal(order.map(({ attribute, descending }) => `${sql.sortKey(attribute)} ${descending ? 'DESC' : 'ASC'}`).join(', ')),
      limit: limit + 1 - rows.length,
      offset
    }).catch((error) => {
      throw cursor !== undefined && isDataError(error) ? badCursor() : error
    })
    for (const row of found) rows.push(row)
  }

  const data = rows.slice(0, limit)
  const last = rows.length > limit ? storedValues(data.at(-1)) : undefined
  const page: Page = { data, next: last === undefined ? null : encodeCursor(resource, order, order.map((_, index) => last[keyAlias(index)] as string | null)) }
  if (count) page.total = await countRows(resource, where, join)
  await loadEmbeds(resource, data, embeds)
  presented(data, presenter(resource, fields, embeds, via))
  return page
}

async function readRow (request: FastifyRequest, resource: Resource, { where = {} }: Selection): Promise<Row> {
  const { fields, embeds: asked } = parseRowQuery(resource, request.query as Dictionary)
  const embeds = await planEmbeds(request, asked)
  const rows = await findRows(resource, { where, fields, needed: sourceKeys(resource, embeds), order: resource.sql.literal(resource.keys.map(resource.sql.column).join(', ')), limit: 1 })
  if (rows.length === 0) throw notFound(resource)
  await loadEmbeds(resource, rows, embeds)
  return presented(rows, presenter(resource, fields, embeds))[0]
}

export const list = async (request: FastifyRequest, resource: Resource): Promise<Page> => readPage(request, resource, { where: await admit(request, resource, 'list') })

export const read = async (request: FastifyRequest, resource: Resource): Promise<Row> =>
  readRow(request, resource, { where: resource.sql.and(await admit(request, resource, 'read'), keyInPath(request, resource)) })

export async function readRelated (request: FastifyRequest, resource: Resource, relation: Relation): Promise<Page | Row> {
  const where = resource.sql.and(await admit(request, resource, 'read'), keyInPath(request, resource))
  const followed = await follow(request, relation)
  const [source] = await findRows(resource, { where, fields: [], needed: [attributeNamed(resource, relation.sourceKey)], limit: 1 })
  if (source === undefined) throw notFound(resource)
  const key = storedValues(source)[relation.sourceKey]
  const selection = { ...relatedTo(followed, key == null ? [] : [key]), via: relation }
  return (relation.many ? readPage : readRow)(request, relation.resource, selection)
}
