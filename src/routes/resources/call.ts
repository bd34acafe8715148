// One call of an operation: what its rules and its queries share.
import type { FastifyRequest } from 'fastify'
import type { Transaction } from 'sequelize'
import type { Dictionary } from '../../util.js'
import { type Deferrals, deferralsOf } from '../../validate/deferred.js'
import type { ResourceOptions } from './options.js'

export interface Call {
  request: FastifyRequest
  /** That of its write. */
  transaction?: Transaction
  /** Of each resource whose rules have been asked. The first is the operation's own. */
  hookOptions: Map<ResourceOptions, Dictionary>
  /** A route in `extend` makes it. That gets instances, and may make several calls. */
  isFromApplication?: boolean
  /** The checks of its body that are still to be made. */
  deferrals?: Deferrals
}

const validatedBodies = new WeakMap<FastifyRequest, unknown>()

/** A route's last `preValidation` hook. A later hook may put another object in the body's place. */
export function keepValidatedBody(request: FastifyRequest, _reply: unknown, done: () => void): void {
  validatedBodies.set(request, request.body)
  done()
}

export function callFor(request: FastifyRequest): Call {
  const deferrals = deferralsOf(request.body) ?? deferralsOf(validatedBodies.get(request))
  return { request, hookOptions: new Map(), deferrals }
}

/** Sequelize would obey these, and so change which rows are read or what is stored. */
const RESERVED = new Set(
  `transaction lock skipLocked where having group include attributes order limit offset paranoid subQuery raw plain nest
  rejectOnEmpty replacements bind type model instance mapToModel fieldMap hooks individualHooks validate skip fields
  defaultFields omitNull returning silent force ignoreDuplicates updateOnDuplicate searchPath`.split(/\s+/)
)

export async function askHookOptions(
  call: Call,
  options: ResourceOptions,
  onDropped: (name: string) => void
): Promise<void> {
  if (options.hookOptions === undefined || call.hookOptions.has(options)) return
  const given: Dictionary = { ...(await options.hookOptions(call.request)) }
  for (const name of Object.keys(given).filter((key) => RESERVED.has(key))) {
    onDropped(name)
    delete given[name]
  }
  call.hookOptions.set(options, given)
}

/** What each call to Sequelize starts from. A nested or embedded model gets the options of the operation's own too. */
export function sequelizeOptions(
  { transaction, hookOptions }: Call,
  { options }: { options: ResourceOptions }
): { transaction?: Transaction } {
  if (hookOptions.size === 0) return transaction === undefined ? {} : { transaction }
  const [ofOperation] = hookOptions.values()
  return { ...ofOperation, ...hookOptions.get(options), ...(transaction && { transaction }) }
}
