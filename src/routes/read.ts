// The handlers that read.
import type { FastifyRequest } from 'fastify'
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
import { admit, follow } from './resources/access.js'
import { attributeNamed, type Relation, type Resource } from './resources/resource.js'
import { listWhere, rowWhere } from './store/conditions.js'
import { type Embed, loadEmbeds, sourceKeys } from './store/embed.js'
import { countRows, findBare, findFirst, type Selection } from './store/find.js'
import { findPage } from './store/page.js'
import { relatedTo } from './store/related.js'

interface Page {
  data: Row[]
  next: string | null
  total?: number
}

/** Asks every target before anything is read, so that the answer does not depend on which rows exist. */
async function admitEmbeds(request: FastifyRequest, tree: EmbedTree): Promise<Embed[]> {
  const admitted: Embed[] = []
  for (const [relation, branch] of tree) {
    const followed = await follow(request, relation)
    const embeds = await admitEmbeds(request, branch)
    admitted.push({ ...followed, embeds, rows: new Map() })
  }
  return admitted
}

async function admitRow(request: FastifyRequest, resource: Resource): Promise<WhereOptions> {
  const scope = await admit(request, resource, 'read')
  return rowWhere(resource, scope, keyInPath(request, resource))
}

async function readPage(
  request: FastifyRequest,
  resource: Resource,
  allowed: Partial<Selection>,
  via?: Relation
): Promise<Page> {
  const query = parseListQuery(resource, request.query as Dictionary)
  const embeds = await admitEmbeds(request, query.embeds)
  const selection = { where: listWhere(resource, allowed.where, query), join: allowed.join }

  const { rows, end } = await findPage(resource, selection, query, sourceKeys(resource, embeds))
  const next = end === undefined ? null : encodeCursor(resource, query.order, end)
  const page: Page = { data: rows, next }
  if (query.count) page.total = await countRows(resource, selection)
  await loadEmbeds(resource, rows, embeds)
  attachPresenter(rows, presenter(resource, query.fields, embeds, via))
  return page
}

async function readRow(request: FastifyRequest, resource: Resource, where: WhereOptions): Promise<Row> {
  const query = parseRowQuery(resource, request.query as Dictionary)
  const embeds = await admitEmbeds(request, query.embeds)

  const row = await findFirst(resource, { where, fields: query.fields, needed: sourceKeys(resource, embeds) })
  if (row === undefined) throw notFound(resource)
  await loadEmbeds(resource, [row], embeds)
  attachPresenter([row], presenter(resource, query.fields, embeds))
  return row
}

export async function list(request: FastifyRequest, resource: Resource): Promise<Page> {
  const scope = await admit(request, resource, 'list')
  return readPage(request, resource, { where: scope })
}

export async function read(request: FastifyRequest, resource: Resource): Promise<Row> {
  const where = await admitRow(request, resource)
  return readRow(request, resource, where)
}

export async function readRelated(
  request: FastifyRequest,
  resource: Resource,
  relation: Relation
): Promise<Page | Row> {
  const where = await admitRow(request, resource)
  const followed = await follow(request, relation)

  const source = await findBare(resource, { where, needed: [attributeNamed(resource, relation.sourceKey)] })
  if (source === undefined) throw notFound(resource)
  const value = storedValues(source)[relation.sourceKey]
  const related = relatedTo(followed, value == null ? [] : [value])

  if (relation.many) return readPage(request, relation.resource, related, relation)
  return readRow(request, relation.resource, related.where)
}
