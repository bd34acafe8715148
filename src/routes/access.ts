// Runs a resource's `authorize`, `scope` and `set` for one request.
import type { FastifyRequest } from 'fastify'
import type { WhereOptions } from 'sequelize'
import { assertKnown, Forbidden } from '../errors.js'
import { type Dictionary, isObject } from '../util.js'
import type { Operation } from './options.js'
import type { Resource } from './resources.js'

/** NaN is what `Number(undefined)` leaves. */
function hasGap(value: unknown): boolean {
  if (value === undefined || Number.isNaN(value)) return true
  if (Array.isArray(value)) return value.some(hasGap)
  if (!isObject(value)) return false
  // `sequelize.where(…)` keeps its value in `logic`; other classes, such as Date, are values themselves.
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value))) return 'logic' in value && hasGap(value.logic)
  return Reflect.ownKeys(value).some((key) => hasGap(Reflect.get(value, key)))
}

const forbidden = ({ entity }: Resource, operation: Operation): Error =>
  new Forbidden(`Not allowed to ${operation} ${entity.model.name}`)

/** Fails closed: a rule that lacks a value would otherwise widen the query. */
async function complete(
  request: FastifyRequest,
  resource: Resource,
  operation: Operation,
  rule: 'scope' | 'set'
): Promise<unknown> {
  const result = await resource.options[rule]!(request, operation)
  if (typeof result === 'object' && result !== null && !hasGap(result)) return result
  request.log.warn(
    { code: 'FST_SEQ_FORBIDDEN' },
    `The "${rule}" of ${resource.entity.model.name} gave no object, or one with an undefined value. Return {} to ${rule === 'scope' ? 'allow every row' : 'set nothing'}.`
  )
  throw forbidden(resource, operation)
}

/** Throws unless the operation is allowed, and gives the rows that it may touch. */
export async function admit(
  request: FastifyRequest,
  resource: Resource,
  operation: Operation
): Promise<WhereOptions | undefined> {
  const { authorize, scope } = resource.options
  if (authorize !== undefined && !(await authorize(request, operation))) throw forbidden(resource, operation)
  return scope && ((await complete(request, resource, operation, 'scope')) as WhereOptions)
}

export async function serverValues(
  request: FastifyRequest,
  resource: Resource,
  operation: Operation
): Promise<Dictionary> {
  if (resource.options.set === undefined) return {}
  const values = (await complete(request, resource, operation, 'set')) as Dictionary
  // Sequelize would ignore a misspelt name, and the client's own value would stay.
  assertKnown(
    `Resource ${resource.entity.model.name}, option "set"`,
    'attribute',
    Object.keys(values),
    resource.entity.allAttributes.map(({ name }) => name)
  )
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
