// Runs a resource's `authorize`, `scope` and `set` for one request.
import type { FastifyRequest } from 'fastify'
import type { WhereOptions } from 'sequelize'
import { Forbidden } from '../../errors.js'
import { type Dictionary, isObject } from '../../util.js'
import { assertAttributes } from './attributes.js'
import type { Operation } from './options.js'
import type { Relation, Resource } from './resource.js'

/** The rows that a request may touch; all of them, where undefined. */
export type Scope = WhereOptions | undefined

/** A relation that this request may follow, with the scopes that hold there. */
export interface Followed {
  relation: Relation
  scope: Scope
  joinScope: Scope
}

/** NaN is what `Number(undefined)` leaves. */
function hasGap(value: unknown): boolean {
  if (value === undefined || Number.isNaN(value)) return true
  if (Array.isArray(value)) return value.some(hasGap)
  if (!isObject(value)) return false
  const isPlain = [Object.prototype, null].includes(Object.getPrototypeOf(value))
  if (isPlain) return Reflect.ownKeys(value).some((key) => hasGap(Reflect.get(value, key)))
  // `sequelize.where(…)` keeps its value in `logic`; other classes, such as Date, are values themselves.
  return 'logic' in value && hasGap(value.logic)
}

const forbidden = ({ entity }: Resource, operation: Operation): Error =>
  new Forbidden(`Not allowed to ${operation} ${entity.model.name}`)

const MEANING_OF_EMPTY = { scope: 'allow every row', set: 'set nothing' }

/** Fails closed: a rule that lacks a value would otherwise widen the query. */
async function runRule(
  request: FastifyRequest,
  resource: Resource,
  operation: Operation,
  rule: 'scope' | 'set'
): Promise<unknown> {
  const result = await resource.options[rule]!(request, operation)
  const isComplete = typeof result === 'object' && result !== null && !hasGap(result)
  if (isComplete) return result
  const problem = `The "${rule}" of ${resource.entity.model.name} gave no object, or one with an undefined value.`
  request.log.warn({ code: 'FST_SEQ_FORBIDDEN' }, `${problem} Return {} to ${MEANING_OF_EMPTY[rule]}.`)
  throw forbidden(resource, operation)
}

/** Throws unless the operation is allowed, and gives the rows that it may touch. */
export async function admit(request: FastifyRequest, resource: Resource, operation: Operation): Promise<Scope> {
  const { authorize, scope } = resource.options
  const isAllowed = authorize === undefined || (await authorize(request, operation))
  if (!isAllowed) throw forbidden(resource, operation)
  return scope && ((await runRule(request, resource, operation, 'scope')) as WhereOptions)
}

/** Throws unless the relation's target, and its join rows, may be read. */
export async function follow(request: FastifyRequest, relation: Relation): Promise<Followed> {
  const scope = await admit(request, relation.resource, relation.many ? 'list' : 'read')
  const joinScope = relation.join && (await admit(request, relation.join.resource, 'list'))
  return { relation, scope, joinScope }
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
export async function inAdvance<T>(rule: Promise<T>): Promise<() => T> {
  const [outcome] = await Promise.allSettled([rule])
  return () => {
    if (outcome.status === 'rejected') throw outcome.reason
    return outcome.value
  }
}
