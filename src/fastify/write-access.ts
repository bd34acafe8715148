// Drops what `access` does not let a request write. Validation notes where such values are, and the tests run after
// the `preHandler` hooks, which is where an application learns who is asking.
import type { FastifyError, FastifyRequest, preHandlerHookHandler, preValidationHookHandler } from 'fastify'
import { asAjvError } from '../compose/app-validator.js'
import { currentRequest, withRequest } from '../current-request.js'
import { Forbidden } from '../errors.js'
import type { Attribute } from '../model/description.js'
import { cached } from '../util.js'
import { ValidationIssue } from '../validate/check.js'
import { applyEdits, type Guarded, type Holder, type Run } from '../validate/run.js'
import { addLastHook, validationErrorOf, type RouteContext } from './internals.js'
import { dropFrom, locatorIn, watch, type SentValue } from './sent-values.js'

interface Located extends Guarded {
  /** The value is the body itself. */
  isRoot: boolean
  /** None, where validation has removed it. */
  sent?: SentValue
}

const PARTS = { body: 'body', query: 'querystring' } as const
type Part = keyof typeof PARTS

/** By a request's body or query, from just before Fastify validates it: the list for the validator to fill. */
const awaited = new WeakMap<object, Located[]>()
const pending = new WeakMap<FastifyRequest, Array<[Part, Located[]]>>()
/** Their request's own hook decides, so that validating them again drops nothing. */
const decidedElsewhere = new WeakSet<Holder>()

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
  for (const { sent } of values) sent?.settle()
  const denied = values.filter((value) => !allows(value))
  const undropped = dropFrom(root, [...new Set(denied.flatMap(({ sent }) => sent ?? []))])
  const issues = values.filter(allows).flatMap(({ issue }) => issue ?? [])
  const isNeeded = ({ isRequired, isRoot, sent }: Located): boolean => isRequired || isRoot || undropped.has(sent!)
  return { issues, needed: denied.find(isNeeded) }
}

function locate(guarded: Guarded[], root: unknown): Located[] {
  const keysTo = locatorIn(root)
  // Two models may guard one property, as in an `allOf`.
  const watched = new Map<Holder, Map<string | number, SentValue>>()
  return guarded.map((value) => {
    const { holder, key } = value
    const keys = keysTo(holder)
    if (keys === undefined || !Object.hasOwn(holder, key)) return { ...value, isRoot: keys === undefined }
    const ofHolder = cached(watched, holder, () => new Map<string | number, SentValue>())
    return { ...value, isRoot: false, sent: cached(ofHolder, key, () => watch(holder, key, keys)) }
  })
}

/** In place of `applyEdits`, for a value that has passed. `sent` is the root as the validator was given it. */
export function applyGuarded(run: Run, sent: unknown, holder: { data: unknown }): ValidationIssue[] | undefined {
  const undecided = run.guarded!.filter((value) => !decidedElsewhere.has(value.holder))
  const guarded = withPaths(undecided, holder.data)
  applyEdits(run)
  const list = awaited.get(sent as object)
  awaited.delete(sent as object)
  if (guarded.length === 0) return undefined

  const located = locate(guarded, holder.data)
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
