// Runs a resource's `authorize`, `scope` and `set` for one request.
import type { FastifyRequest } from 'fastify'
import type { WhereOptions } from 'sequelize'
import { Forbidden } from '../../errors.js'
import { adapterOf } from '../../sequelize/versions.js'
import type { Dictionary } from '../../util.js'
import { assertAttributes } from './attributes.js'
import { askHookOptions, type Call } from './call.js'
import type { Operation } from './options.js'
import type { Resource } from './resource.js'
import { isUsableScope, isUsableSet } from './rule-results.js'

/** The rows that a request may touch; all of them, where undefined. */
export type Scope = WhereOptions | undefined

const forbidden = ({ entity }: Resource, operation: Operation): Error =>
  new Forbidden(`Not allowed to ${operation} ${entity.model.name}`)

export const hasAccessRules = ({ options }: Resource): boolean => Boolean(options.authorize ?? options.scope)

const IS_USABLE = { scope: isUsableScope, set: isUsableSet }

/** Fails closed: a rule that lacks a value would otherwise widen the query. */
async function runRule(
  request: FastifyRequest,
  resource: Resource,
  operation: Operation,
  rule: 'scope' | 'set'
): Promise<unknown> {
  const result = await resource.options[rule]!(request, operation)
  const { model } = resource.entity
  if (!IS_USABLE[rule](result)) {
    resource.warn('FST_SEQ_FORBIDDEN', model.name, rule)
    throw forbidden(resource, operation)
  }
  return rule === 'scope' ? adapterOf(model).withEmptyChoicesFalse(model.sequelize!, result as WhereOptions) : result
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
  return scope && ((await runRule(request, resource, operation, 'scope')) as WhereOptions)
}

export async function serverValues(
  request: FastifyRequest,
  resource: Resource,
  operation: Operation
): Promise<Dictionary> {
  if (resource.options.set === undefined) return {}
  const values = (await runRule(request, resource, operation, 'set')) as Dictionary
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
