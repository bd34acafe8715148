// A request's access rules → conditions that a query can use.
import type { FastifyRequest } from 'fastify'
import { cached } from '../../util.js'
import { admit, type Scope } from '../resources/access.js'
import type { Operation } from '../resources/options.js'
import type { Relation, Resource } from '../resources/resource.js'
import { withoutJoins } from './scope-joins.js'

/** A relation that this request may follow, with the scopes that hold there. */
export interface Followed {
  relation: Relation
  scope: Scope
  joinScope: Scope
}

/** Throws unless the operation is allowed, and gives the rows that it may touch. */
export async function allowedRows(request: FastifyRequest, resource: Resource, operation: Operation): Promise<Scope> {
  const scope = await admit(request, resource, operation)
  return scope && withoutJoins(resource, scope)
}

/** Throws unless the relation's target, and its join rows, may be read. */
export async function follow(
  request: FastifyRequest,
  relation: Relation,
  operation: Operation = relation.many ? 'list' : 'read'
): Promise<Followed> {
  const scope = await allowedRows(request, relation.resource, operation)
  const joinScope = relation.join && (await allowedRows(request, relation.join.resource, 'list'))
  return { relation, scope, joinScope }
}

export type Follow = (relation: Relation) => Promise<Followed>

/** Asks each relation's rules once, however often a request's filters, sorts and embeds go through it. */
export function follower(request: FastifyRequest): Follow {
  const followed = new Map<Relation, Promise<Followed>>()
  return (relation) => cached(followed, relation, () => follow(request, relation))
}
