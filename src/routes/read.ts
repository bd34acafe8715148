// The handlers that read.
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { WhereOptions } from 'sequelize'
import type { Row } from '../model/description.js'
import { storedValues } from '../model/internals.js'
import type { Dictionary } from '../util.js'
import { notFound } from './failures.js'
import { attachPresenter, presenter } from './present.js'
import { encodeCursor } from './query/cursor.js'
import { keyInPath } from './query/key.js'
import { parseListQuery } from './query/list.js'
import { type EmbedTree, parseRowQuery } from './query/row.js'
import { attributeNamed, embedLimitOf, type Relation, type Resource } from './resources/resource.js'
import { rowWhere } from './store/conditions.js'
import { countRows } from './store/count.js'
import { loadEmbeds, type PlannedEmbed, sourceKeys } from './store/embed.js'
import { mixesCollations } from './store/errors.js'
import { findBare, findFirst, type Selection } from './store/find.js'
import { clausesOf } from './store/matching.js'
import { findPage } from './store/page.js'
import { scopeOrder, targetsOf } from './store/related.js'
import { allowedRows, follow } from './store/scopes.js'
import { orderBy, ownTerm } from './store/sort-keys.js'
import { sqlOf } from './store/sql.js'
import { setETag } from './versions.js'

interface Page {
  data: Row[]
  next: string | null
  total?: number
}

/** Asks every target before anything is read, so that the answer does not depend on which rows exist. */
async function admitEmbeds(request: FastifyRequest, source: Resource, tree: EmbedTree): Promise<PlannedEmbed[]> {
  const admitted: PlannedEmbed[] = []
  for (const [relation, branch] of tree) {
    const followed = await follow(request, relation)
    const embeds = await admitEmbeds(request, relation.resource, branch)
    const limit = embedLimitOf(source, relation)
    admitted.push({
      ...followed,
      embeds,
      limit,
      terms: scopeOrder(relation.resource),
      sortedBy: [],
      bySource: new Map()
    })
  }
  return admitted
}

async function admitRow(request: FastifyRequest, resource: Resource): Promise<WhereOptions> {
  const scope = await allowedRows(request, resource, 'read')
  return rowWhere(resource, scope, keyInPath(request, resource))
}

async function readPage(
  request: FastifyRequest,
  resource: Resource,
  allowed: Selection,
  via?: Relation
): Promise<Page> {
  const query = parseListQuery(resource, request.query as Dictionary)
  const embeds = await admitEmbeds(request, resource, query.embeds)
  const { fields, order, limit, offset, after } = query

  async function attempt(widens: boolean): Promise<Page> {
    const asked = { ...allowed, clauses: clausesOf(resource, query.conditions, widens) }
    const terms = order.map((key) => ownTerm(resource, key))
    const sortedBy = order.filter(({ isAsked }) => isAsked).map(({ attribute }) => attribute)
    const needed = sourceKeys(resource, embeds)
    const { rows, end } = await findPage(resource, { asked, terms, sortedBy, fields, needed, limit, offset, after })
    const page: Page = { data: rows, next: end === undefined ? null : encodeCursor(resource, order, end) }
    if (query.count) page.total = await countRows(resource, asked)
    return page
  }

  const page = await attempt(false).catch((error) => (mixesCollations(error) ? attempt(true) : Promise.reject(error)))
  await loadEmbeds(page.data, embeds)
  attachPresenter(page.data, presenter(resource, fields, embeds, via))
  return page
}

async function readRow(
  request: FastifyRequest,
  reply: FastifyReply,
  resource: Resource,
  where: WhereOptions
): Promise<Row> {
  const { fields, embeds: tree } = parseRowQuery(resource, request.query as Dictionary)
  const embeds = await admitEmbeds(request, resource, tree)

  const needed = [...sourceKeys(resource, embeds), resource.version ?? []].flat()
  const row = await findFirst(resource, { where, fields, needed, order: orderBy(scopeOrder(resource)) })
  if (row === undefined) throw notFound(resource)
  await loadEmbeds([row], embeds)
  attachPresenter([row], presenter(resource, fields, embeds))
  setETag(reply, resource, row, embeds.length > 0)
  return row
}

export async function list(request: FastifyRequest, resource: Resource): Promise<Page> {
  const scope = await allowedRows(request, resource, 'list')
  return readPage(request, resource, { where: sqlOf(resource).and(scope) })
}

export async function read(request: FastifyRequest, reply: FastifyReply, resource: Resource): Promise<Row> {
  return readRow(request, reply, resource, await admitRow(request, resource))
}

export async function readRelated(
  request: FastifyRequest,
  reply: FastifyReply,
  resource: Resource,
  relation: Relation
): Promise<Page | Row> {
  const where = await admitRow(request, resource)
  const followed = await follow(request, relation)

  const source = await findBare(resource, { where, needed: [attributeNamed(resource, relation.sourceKey)] })
  if (source === undefined) throw notFound(resource)
  const related = await targetsOf(followed, storedValues(source)[relation.sourceKey])

  if (relation.many) return readPage(request, relation.resource, related, relation)
  return readRow(request, reply, relation.resource, related.where)
}
