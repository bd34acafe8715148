// The steps that all handlers that write share.
import type { FastifyRequest } from 'fastify'
import type { Model, Transaction, WhereOptions } from 'sequelize'
import type { Dictionary } from '../util.js'
import { notFound } from './failures.js'
import { keyInPath } from './query/key.js'
import { refuseParameters } from './query/refusals.js'
import { admit, type Scope } from './resources/access.js'
import type { Operation } from './resources/options.js'
import type { Resource } from './resources/resource.js'
import { rowWhere } from './store/conditions.js'
import { lockRow } from './store/find.js'

export async function admitWrite(request: FastifyRequest, resource: Resource, operation: Operation): Promise<Scope> {
  const scope = await admit(request, resource, operation)
  refuseParameters(request.query as Dictionary)
  return scope
}

/** For a write to the row that the path names, which `where` finds within the scope. */
export async function admitRowWrite(
  request: FastifyRequest,
  resource: Resource,
  operation: Operation
): Promise<{ scope: Scope; where: WhereOptions }> {
  const scope = await admitWrite(request, resource, operation)
  return { scope, where: rowWhere(resource, scope, keyInPath(request, resource)) }
}

export async function lockFound(resource: Resource, where: WhereOptions, transaction: Transaction): Promise<Model> {
  const row = await lockRow(resource, where, transaction)
  if (row === null) throw notFound(resource)
  return row
}
