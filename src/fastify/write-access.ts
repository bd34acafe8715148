// Drops what `access` does not let a request write. Validation notes where such values are, and the tests run after
// the `preHandler` hooks, which is where an application learns who is asking.
import type { FastifyError, FastifyRequest, preHandlerHookHandler, preValidationHookHandler } from 'fastify'
import { asAjvError } from '../compose/app-validator.js'
import { currentRequest, withRequest } from '../current-request.js'
import { Forbidden } from '../errors.js'
import { follow } from '../json-schema.js'
import type { Attribute } from '../model/description.js'
import { cached, isObject } from '../util.js'
import { ValidationIssue } from '../validate/check.js'
import { isUpload } from '../validate/multipart.js'
import { applyEdits, type Guarded, type Holder, type Run } from '../validate/run.js'
import { addLastHook, validationErrorOf, type RouteContext } from './internals.js'

type Keys = string[]

interface Located extends Guarded {
  /** From the root to its holder. None, where the value is the root itself. */
  keys?: Keys
}

const PARTS = { body: 'body', query: 'querystring' } as const
type Part = keyof typeof PARTS

/** By a request's body or query, from just before Fastify validates it: the list for the validator to fill. */
const awaited = new WeakMap<object, Located[]>()
const pending = new WeakMap<FastifyRequest, Array<[Part, Located[]]>>()
/** Their request's own hook decides, so that validating them again drops nothing. */
const decidedElsewhere = new WeakSet<Holder>()

/** Gives the keys that lead from the root to an object or array inside it. */
function locatorIn(root: unknown): (holder: unknown) => Keys | undefined {
  const parents = new Map<unknown, [parent: unknown, key: string] | undefined>([[root, undefined]])
  for (const [holder] of parents) {
    if (typeof holder !== 'object' || holder === null || isUpload(holder)) continue
    for (const [key, inner] of Object.entries(holder)) {
      if (typeof inner === 'object' && !parents.has(inner)) parents.set(inner, [holder, key])
    }
  }
  return (holder) => {
    if (!parents.has(holder)) return undefined
    const keys: Keys = []
    for (let link = parents.get(holder); link !== undefined; link = parents.get(link[0])) keys.push(link[1])
    return keys.reverse()
  }
}

function withPaths(guarded: Guarded[], root: unknown): Guarded[] {
  if (guarded.every(({ issue }) => issue === undefined)) return guarded
  const keysTo = locatorIn(root)
  return guarded.map((value) => {
    const path = [...(keysTo(value.holder) ?? []), value.sentKey]
    return { ...value, issue: value.issue && path.reduceRight((issue, key) => issue.under(key), value.issue) }
  })
}

const denial = ({ attribute }: Guarded): string => `Not allowed to write ${attribute.jsonName}`

/** Gives the issues of the values that are allowed, and the first that is denied and cannot be dropped. */
function enforce(
  values: Located[],
  request: object | undefined,
  root: unknown
): { issues: ValidationIssue[]; needed?: Located } {
  const verdicts = new Map<Attribute, boolean>()
  const allows = ({ attribute }: Located): boolean => cached(verdicts, attribute, () => attribute.mayWrite!(request))
  const denied = values.filter((value) => !allows(value))
  for (const { holder, key, keys } of denied) {
    if (keys === undefined) continue
    delete holder[key]
    // A hook may have put a copy in its place, as with `request.body = { ...request.body }`.
    const copy = follow(root, keys)
    if (isObject(copy)) delete copy[key]
  }
  const issues = values.filter(allows).flatMap(({ issue }) => issue ?? [])
  return { issues, needed: denied.find(({ isRequired, keys }) => isRequired || keys === undefined) }
}

/** In place of `applyEdits`, for a value that has passed. `sent` is the root as the validator was given it. */
export function applyGuarded(run: Run, sent: unknown, holder: { data: unknown }): ValidationIssue[] | undefined {
  const undecided = run.guarded!.filter((value) => !decidedElsewhere.has(value.holder))
  const guarded = withPaths(undecided, holder.data)
  applyEdits(run)
  const list = awaited.get(sent as object)
  awaited.delete(sent as object)
  if (guarded.length === 0) return undefined

  const keysTo = locatorIn(holder.data)
  const located = guarded.map((value) => ({ ...value, keys: keysTo(value.holder) }))
  if (list !== undefined) {
    for (const value of located) list.push(value)
    for (const value of located) decidedElsewhere.add(value.holder)
    return undefined
  }
  const { issues, needed } = enforce(located, currentRequest(), holder.data)
  if (needed !== undefined) return [new ValidationIssue('access', denial(needed))]
  return issues.length > 0 ? issues : undefined
}

const awaitValidation: preValidationHookHandler = (request, _reply, done) => {
  const parts = (Object.keys(PARTS) as Part[]).filter(
    (part) => typeof request[part] === 'object' && request[part] !== null
  )
  const lists = parts.map((part): [Part, Located[]] => [part, []])
  for (const [part, list] of lists) awaited.set(request[part] as object, list)
  pending.set(request, lists)
  const { validateInput } = request
  const value = (...args: unknown[]): unknown => withRequest(request, () => Reflect.apply(validateInput, request, args))
  Object.defineProperty(request, 'validateInput', { value, configurable: true })
  done()
}

function errorOf(route: RouteContext, request: FastifyRequest): FastifyError | undefined {
  const outcomes = (pending.get(request) ?? []).map(([part, values]) => {
    awaited.delete(request[part] as object)
    return { part, ...enforce(values, request, request[part]) }
  })
  for (const { part, issues, needed } of outcomes) {
    if (needed !== undefined) return new Forbidden(denial(needed))
    if (issues.length > 0) return validationErrorOf(route, issues.map(asAjvError), PARTS[part])
  }
  return undefined
}

/** Call it once Fastify has compiled the route and gathered its hooks. */
export function guardWrites(route: RouteContext): void {
  const decide: preHandlerHookHandler = (request, _reply, done) => {
    const error = errorOf(route, request)
    const isAttached = route.attachValidation && error?.validation !== undefined
    if (!isAttached) return done(error)
    request.validationError ??= error as FastifyRequest['validationError']
    done()
  }
  addLastHook(route, 'preValidation', awaitValidation)
  addLastHook(route, 'preHandler', decide)
}
