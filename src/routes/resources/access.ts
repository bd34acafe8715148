// Runs a resource's `authorize`, `scope` and `set` for one request.
import type { FastifyRequest } from 'fastify'
import type { WhereOptions } from 'sequelize'
import { Forbidden } from '../../errors.js'
import { adapterOf } from '../../sequelize/versions.js'
import { type Dictionary, isObject } from '../../util.js'
import { assertAttributes } from './attributes.js'
import { askHookOptions, type Call } from './call.js'
import type { Operation } from './options.js'
import { attributeNamed, type Resource } from './resource.js'
import { isUsableScope, isUsableSet } from './rule-results.js'

/** The rows that a request may touch; all of them, where undefined. */
export type Scope = WhereOptions | undefined

const forbidden = ({ entity }: Resource, operation: Operation): Error =>
  new Forbidden(`Not allowed to ${operation} ${entity.model.name}`)

export const hasAccessRules = ({ options }: Resource): boolean => Boolean(options.authorize ?? options.scope)

/** Fails closed: a rule that lacks a value would otherwise widen the query. */
function refuseUnusable(resource: Resource, operation: Operation, rule: 'scope' | 'set' | 'where'): never {
  resource.warn('FST_SEQ_FORBIDDEN', resource.entity.model.name, rule)
  throw forbidden(resource, operation)
}

export function usableWhere(
  resource: Resource,
  operation: Operation,
  given: unknown,
  rule: 'scope' | 'where' = 'where'
): WhereOptions {
  const { model } = resource.entity
  if (!isUsableScope(given)) refuseUnusable(resource, operation, rule)
  return adapterOf(model).withEmptyChoicesFalse(model.sequelize!, given as WhereOptions)
}

/** Throws unless the operation is allowed, and gives the rows that it may touch. */
export async function admit(call: Call, resource: Resource, operation: Operation): Promise<Scope> {
  const { request } = call
  const { authorize, scope } = resource.options
  const isAllowed = authorize === undefined || (await authorize(request, operation))
  if (!isAllowed) throw forbidden(resource, operation)
  await askHookOptions(call, resource.options, (name) =>
    resource.warn('FST_SEQ_HOOK_OPTION_DROPPED', resource.entity.model.name, name)
  )
  return scope && usableWhere(resource, operation, await scope(request, operation), 'scope')
}

/** The attributes that the declared form of `set` fills in. */
export const declaredSet = ({ options: { set } }: Resource): string[] => (isObject(set) ? Object.keys(set) : [])

async function askSet(request: FastifyRequest, resource: Resource, operation: Operation): Promise<unknown> {
  const { set } = resource.options
  if (typeof set === 'function') return set(request, operation)
  const values: Dictionary = {}
  for (const name of declaredSet(resource)) {
    const isDue = operation === 'create' || !attributeNamed(resource, name).createOnly
    if (isDue) values[name] = await set![name]!(request, operation)
  }
  return values
}

export async function serverValues(
  request: FastifyRequest,
  resource: Resource,
  operation: Operation
): Promise<Dictionary> {
  if (resource.options.set === undefined) return {}
  const values = (await askSet(request, resource, operation)) as Dictionary
  if (!isUsableSet(values)) refuseUnusable(resource, operation, 'set')
  // Sequelize would ignore a misspelt name, and the client's own value would stay.
  assertAttributes(resource.entity, 'set', Object.keys(values))
  return values
}

/**
 * Runs a rule now and reports its refusal only when the result is used. Rules may query the database, so none runs
 * inside a transaction, where it could wait for ever for a second connection.
 */
export async function inAdvance<T>(rule: Promise<T>): Promise<(() => T) & { isRefused: boolean }> {
  const [outcome] = await Promise.allSettled([rule])
  function result(): T {
    if (outcome.status === 'rejected') throw outcome.reason
    return outcome.value
  }
  return Object.assign(result, { isRefused: outcome.status === 'rejected' })
}
