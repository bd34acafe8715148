// The handlers that read.
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { WhereOptions } from 'sequelize'
import { storedValues } from '../sequelize/model-facts.js'
import type { Row } from '../sequelize/types.js'
import type { Dictionary } from '../util.js'
import { setPageLinks, type PageCursors } from './addresses.js'
import { attachPresenter, presenter } from './present.js'
import { encodeCursor } from './query/cursor.js'
import { keyInPath } from './query/key.js'
import { asksForDeleted, parseListQuery } from './query/list.js'
import { assertFollowable } from './query/readable.js'
import { notFound } from './query/refusals.js'
import { assertEmbeds, parseRowQuery } from './query/row.js'
import { attributeNamed, type Relation, type Resource } from './resources/resource.js'
import { setETag } from './row-versions.js'
import { withClauses } from './store/clauses.js'
import { countRows } from './store/count.js'
import { planEmbeds } from './store/embed-plan.js'
import { loadEmbeds, sourceKeys } from './store/embed.js'
import { findBare, findFirst, type Selection } from './store/find.js'
import { orderingOf } from './store/order.js'
import { findPage } from './store/page.js'
import { scopeOrder, targetsOf } from './store/related.js'
import { allowedRows, follow, follower } from './store/scopes.js'
import { orderBy } from './store/sort-keys.js'
import { sqlOf } from './store/sql.js'
import { onlyDeleted, rowWhere } from './store/where.js'

interface Page extends PageCursors {
  data: Row[]
  total?: number
}

export async function admitRow(request: FastifyRequest, resource: Resource): Promise<WhereOptions> {
  const scope = await allowedRows(request, resource, 'read')
  return rowWhere(resource, scope, keyInPath(request, resource))
}

async function readPage(
  request: FastifyRequest,
  reply: FastifyReply,
  resource: Resource,
  allowed: Selection,
  via?: Relation
): Promise<Page> {
  const query = parseListQuery(resource, request)
  const { conditions, fields, order, limit, offset, after, isBackward } = query
  const followOnce = follower(request)
  const { terms, sortedBy, checks } = await orderingOf(resource, order, followOnce)
  const embeds = [...checks, ...(await planEmbeds(query, followOnce))]
  const needed = sourceKeys(resource, embeds)

  const page = await withClauses(
    resource,
    conditions,
    { within: allowed, follow: followOnce },
    async (clauses): Promise<Page> => {
      const asked = { ...allowed, clauses }
      const paging = { asked, terms, sortedBy, fields, needed, limit, offset, after, isBackward }
      const { rows, next, previous } = await findPage(resource, paging)
      return {
        data: rows,
        next: encodeCursor(resource, order, next),
        previous: encodeCursor(resource, order, previous),
        ...(query.count && { total: await countRows(resource, asked) })
      }
    }
  )
  await loadEmbeds(page.data, embeds)
  attachPresenter(page.data, presenter(resource, fields, embeds, via))
  setPageLinks(request, reply, page)
  return page
}

async function readRow(
  request: FastifyRequest,
  reply: FastifyReply,
  resource: Resource,
  where: WhereOptions
): Promise<Row> {
  const query = parseRowQuery(resource, request.query as Dictionary)
  assertEmbeds(request, resource, query)
  const { fields } = query
  const embeds = await planEmbeds(query, follower(request))

  const needed = [...sourceKeys(resource, embeds), resource.version ?? []].flat()
  const row = await findFirst(resource, { where, fields, needed, order: orderBy(scopeOrder(resource)) })
  if (row === undefined) throw notFound(resource)
  await loadEmbeds([row], embeds)
  attachPresenter([row], presenter(resource, fields, embeds))
  setETag(reply, resource, row, embeds.length > 0)
  return row
}

export async function list(request: FastifyRequest, reply: FastifyReply, resource: Resource): Promise<Page> {
  const isDeleted = asksForDeleted(resource, request.query as Dictionary)
  const scope = await allowedRows(request, resource, isDeleted ? 'restore' : 'list')
  const allowed = { where: sqlOf(resource).and(scope) }
  return readPage(request, reply, resource, isDeleted ? onlyDeleted(resource, allowed) : allowed)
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
  const { resource: target, many } = relation
  const where = await admitRow(request, resource)
  assertFollowable(request, resource, relation)
  const isDeleted = many && asksForDeleted(target, request.query as Dictionary)
  const followed = await follow(request, relation, isDeleted ? 'restore' : undefined)

  const source = await findBare(resource, { where, needed: [attributeNamed(resource, relation.sourceKey)] })
  if (source === undefined) throw notFound(resource)
  const related = await targetsOf(followed, storedValues(source)[relation.sourceKey])

  if (!many) return readRow(request, reply, target, related.where)
  return readPage(request, reply, target, isDeleted ? onlyDeleted(target, related) : related, relation)
}
