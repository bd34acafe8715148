// What a resource's rules say of one write. They are asked before its transaction begins.
import type { FastifyRequest } from 'fastify'
import { Forbidden } from '../../errors.js'
import type { Dictionary } from '../../util.js'
import { allowedRows } from '../read/scopes.js'
import { type Scope, serverValues } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { guardForeignKeys, type KeyCheck } from './foreign-keys.js'

export interface WriteRules {
  scope: Scope
  filled: Dictionary
  /** Undefined where no foreign key that is sent points at a model with rules. */
  checkKeys?: KeyCheck
}

/** A path gives a new row's foreign keys, and the client chooses those too, unless `set` decides them. */
export function assertWritable(
  request: FastifyRequest,
  resource: Resource,
  names: string[],
  { filled }: WriteRules
): void {
  const chosen = names.filter((name) => !Object.hasOwn(filled, name)).map((name) => attributeNamed(resource, name))
  const denied = chosen.find(({ mayWrite }) => mayWrite?.(request) === false)
  if (denied !== undefined) throw new Forbidden(`Not allowed to write ${denied.jsonName}`)
}

export async function admitWrite(
  call: Call,
  resource: Resource,
  operation: 'create' | 'update',
  sent: Dictionary[]
): Promise<WriteRules> {
  const scope = await allowedRows(call, resource, operation)
  const filled = await serverValues(call.request, resource, operation)
  const checkKeys = await guardForeignKeys(call, resource, sent, Object.keys(filled))
  return { scope, filled, checkKeys }
}
