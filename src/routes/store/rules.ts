// What a resource's rules say of one write. They are asked before its transaction begins.
import type { FastifyRequest } from 'fastify'
import type { Model, Transaction } from 'sequelize'
import type { Row } from '../../model/description.js'
import type { Dictionary } from '../../util.js'
import { type Scope, serverValues } from '../resources/access.js'
import type { Resource } from '../resources/resource.js'
import { guardForeignKeys, type KeyCheck } from './foreign-keys.js'
import { readBack } from './read-back.js'
import { change, save } from './save.js'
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

export interface Update {
  resource: Resource
  rules: WriteRules
  sent: Dictionary
  /** Changes the instance further, once the values are set. */
  finish?: (instance: Model) => void
}

/** Changes locked rows, and gives them as they are then stored. */
export async function updateRows(
  { resource, rules, sent, finish }: Update,
  instances: Model[],
  transaction: Transaction
): Promise<Row[]> {
  const values = { sent, filled: rules.filled }
  for (const instance of instances) {
    change(resource, instance, values)
    finish?.(instance)
    await rules.checkKeys(instance, [], transaction)
    await save(resource, instance, values, transaction)
  }
  return readBack(resource, instances, rules.scope, transaction)
}
