// What a resource's rules say of one write. They are asked before its transaction begins.
import type { FastifyRequest } from 'fastify'
import type { Dictionary } from '../../util.js'
import { type Scope, serverValues } from '../resources/access.js'
import type { Resource } from '../resources/resource.js'
import { guardForeignKeys, type KeyCheck } from './foreign-keys.js'
import { allowedRows } from './scopes.js'

export interface WriteRules {
  scope: Scope
  filled: Dictionary
  checkKeys: KeyCheck
}

export async function admitWrite(
  request: FastifyRequest,
  resource: Resource,
  operation: 'create' | 'update',
  sent: Dictionary[]
): Promise<WriteRules> {
  const scope = await allowedRows(request, resource, operation)
  const filled = await serverValues(request, resource, operation)
  const checkKeys = await guardForeignKeys(request, resource, sent, Object.keys(filled))
  return { scope, filled, checkKeys }
}
