// A request's access rules → conditions that a query can use.
import type { FastifyRequest } from 'fastify'
import { admit, type Scope } from '../resources/access.js'
import type { Operation } from '../resources/options.js'
import type { Relation, Resource } from '../resources/resource.js'

/** A relation that this request may follow, with the scopes that hold there. */
export interface Followed {
  relation: Relation
  scope: Scope
  joinScope: Scope
}

/** Throws unless the operation is allowed, and gives the rows that it may touch. */
export async function allowedRows(request: FastifyRequest, resource: Resource, operation: Operation): Promise<Scope> {
  return admit(request, resource, operation)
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
