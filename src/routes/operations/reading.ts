// The operations that read: request → plan → rows → presented.
import type { WhereOptions } from 'sequelize'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import type { Dictionary } from '../../util.js'
import { encodeCursor } from '../query/cursor.js'
import type { KeySource } from '../query/key.js'
import { asksForDeleted, parseListQuery } from '../query/list.js'
import { assertFollowable } from '../query/readable.js'
import { notFound } from '../query/refusals.js'
import { assertEmbeds, parseRowQuery } from '../query/row.js'
import { countRows } from '../read/count.js'
import { planEmbeds } from '../read/embed-plan.js'
import { loadEmbeds, sourceKeys } from '../read/embed.js'
import { withClauses } from '../read/filtering.js'
import { findBare, findFirst } from '../read/find.js'
import { orderingOf } from '../read/order.js'
import { findPage } from '../read/page.js'
import { attachPresenter, presenter } from '../read/present.js'
import { scopeOrder, targetsOf, toJoinRows } from '../read/related.js'
import { withoutJoins } from '../read/scope-joins.js'
import { allowedRows, follow, type Followed, follower } from '../read/scopes.js'
import { usableWhere } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import { attributeNamed, type Relation, type Resource } from '../resources/resource.js'
import type { Selection } from '../resources/rows.js'
import { orderBy } from '../sql/sort-keys.js'
import { sqlOf } from '../sql/sql.js'
import { onlyDeleted, rowWhere } from '../sql/where.js'

export interface Page {
  data: Row[]
  next: string | null
  previous: string | null
  total?: number
  pages?: number
}

/** The targets of one row. */
interface Nested {
  allowed: Selection
  via: Relation
  joinRows?: Followed
}

export interface ReadRow {
  row: Row
  hasEmbeds: boolean
}

const queryOf = ({ request }: Call): Dictionary => request.query as Dictionary

export async function admitRow(call: Call, resource: Resource, key: KeySource): Promise<WhereOptions> {
  const scope = await allowedRows(call, resource, 'read')
  return rowWhere(resource, scope, key())
}

async function readPage(resource: Resource, allowed: Selection, nested?: Nested): Promise<Page> {
  const query = parseListQuery(resource, allowed.call.request, nested?.via)
  const { conditions, fields, order, limit, offset, after, isBackward } = query
  const followOnce = follower(allowed.call, nested?.joinRows)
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
  if (query.isNumbered && page.total !== undefined) page.pages = Math.ceil(page.total / limit)
  await loadEmbeds(page.data, embeds)
  attachPresenter(page.data, presenter(resource, fields, embeds, nested?.via))
  return page
}

async function readRow(call: Call, resource: Resource, where: WhereOptions): Promise<ReadRow> {
  const query = parseRowQuery(resource, call.isFromApplication ? {} : queryOf(call))
  assertEmbeds(call.request, resource, query)
  const { fields } = query
  const embeds = await planEmbeds(query, follower(call))
  const needed = [...sourceKeys(resource, embeds), resource.version ?? []].flat()

  const row = await findFirst(resource, { call, where, fields, needed, order: orderBy(scopeOrder(resource)) })
  if (row === undefined) throw notFound(resource)
  await loadEmbeds([row], embeds)
  attachPresenter([row], presenter(resource, fields, embeds))
  return { row, hasEmbeds: embeds.length > 0 }
}

/** `where` is the application's own, and narrows the scope. */
export async function list(call: Call, resource: Resource, where?: WhereOptions): Promise<Page> {
  const isDeleted = asksForDeleted(resource, queryOf(call))
  const scope = await allowedRows(call, resource, isDeleted ? 'restore' : 'list')
  const own = where === undefined ? undefined : await withoutJoins(resource, usableWhere(resource, 'list', where))
  const allowed = { call, where: sqlOf(resource).and(scope, own) }
  return readPage(resource, isDeleted ? onlyDeleted(resource, allowed) : allowed)
}

export async function read(call: Call, resource: Resource, key: KeySource): Promise<ReadRow> {
  return readRow(call, resource, await admitRow(call, resource, key))
}

/** The targets that a relation leads to from one row. */
async function admitRelated(call: Call, resource: Resource, key: KeySource, relation: Relation): Promise<Nested> {
  const where = await admitRow(call, resource, key)
  assertFollowable(call.request, resource, relation)
  const isDeleted = relation.many && asksForDeleted(relation.resource, queryOf(call))
  const followed = await follow(call, relation, isDeleted ? 'restore' : undefined)
  const source = await findBare(resource, { call, where, needed: [attributeNamed(resource, relation.sourceKey)] })
  if (source === undefined) throw notFound(resource)
  const sourceValue = storedValues(source)[relation.sourceKey]
  const related = await targetsOf(followed, sourceValue)
  const allowed = isDeleted ? onlyDeleted(relation.resource, related) : related
  return { allowed, via: relation, joinRows: toJoinRows(followed, sourceValue) }
}

export async function listRelated(call: Call, resource: Resource, key: KeySource, relation: Relation): Promise<Page> {
  const nested = await admitRelated(call, resource, key, relation)
  return readPage(relation.resource, nested.allowed, nested)
}

export async function readRelated(
  call: Call,
  resource: Resource,
  key: KeySource,
  relation: Relation
): Promise<ReadRow> {
  const { allowed } = await admitRelated(call, resource, key, relation)
  return readRow(call, relation.resource, allowed.where)
}
