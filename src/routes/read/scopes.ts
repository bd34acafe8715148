// A request's access rules → conditions that a query can use.
import { cached } from '../../util.js'
import { admit, type Scope } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import type { Operation } from '../resources/options.js'
import type { Relation, Resource } from '../resources/resource.js'
import { withoutJoins } from './scope-joins.js'

/** A relation that this request may follow, with the scopes that hold there. */
export interface Followed {
  call: Call
  relation: Relation
  scope: Scope
  joinScope: Scope
}

/** Throws unless the operation is allowed, and gives the rows that it may touch. */
export async function allowedRows(call: Call, resource: Resource, operation: Operation): Promise<Scope> {
  const scope = await admit(call, resource, operation)
  return scope && withoutJoins(resource, scope)
}

/** Throws unless the relation's target, and its join rows, may be read. */
export async function follow(
  call: Call,
  relation: Relation,
  operation: Operation = relation.many ? 'list' : 'read'
): Promise<Followed> {
  const scope = await allowedRows(call, relation.resource, operation)
  const joinScope = relation.join && (await allowedRows(call, relation.join.resource, 'list'))
  return { call, relation, scope, joinScope }
}

export type Follow = (relation: Relation) => Promise<Followed>

/** Asks each relation's rules once, however often a request's filters, sorts and embeds go through it. */
export function follower(call: Call, known?: Followed): Follow {
  const followed = new Map<Relation, Promise<Followed>>()
  if (known !== undefined) followed.set(known.relation, Promise.resolve(known))
  return (relation) => cached(followed, relation, () => follow(call, relation))
}
