// The only file that reaches into Fastify. Its public hooks miss the routes that are declared before a `register`
// that is not awaited, and cannot show which compilers an application has chosen.
import type {
  FastifyError,
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  onErrorHookHandler,
  onRouteHookHandler,
  onSendHookHandler,
  preHandlerHookHandler,
  preSerializationHookHandler,
  preValidationHookHandler
} from 'fastify'
import type { KeywordHost } from '../ajv/keywords.js'
import type { AjvError, AppValidator } from '../compose/app-validator.js'
import { withRequest } from '../current-request.js'
import { UnsupportedSetup } from '../errors.js'
import type { JsonSchema } from '../json-schema.js'
import { cached, isObject, type Dictionary } from '../util.js'

/** What Fastify hands to a compiler. The schema may be of any kind that the compiler takes. */
export interface Compiled {
  schema: unknown
  httpPart?: string
  [other: string]: unknown
}

export type Serializer = (value: unknown) => string
export type Compiler<Result = unknown> = (route: Compiled) => Result

/** The parts of a context's schema controller that are used here. */
interface SchemaController {
  addedSchemas: boolean
  isCustomSerializerCompiler?: boolean
  validatorCompiler?: Compiler<AppValidator>
  serializerCompiler?: Compiler<Serializer>
  getValidatorBuilder(): (schemas: Dictionary, options: ServerOptions['ajv']) => Compiler<AppValidator>
  getSerializerBuilder(): (schemas: Dictionary, options?: Dictionary) => Compiler<Serializer>
}

/** What an instance holds under Fastify's symbols, by their names. */
interface Internals {
  children: FastifyInstance[]
  hooks: { onRoute: onRouteHookHandler[] }
  options: ServerOptions
  schemaController: SchemaController
  '404ContextKey': RouteContext
  404: { setContext?: (instance: FastifyInstance, route: RouteContext) => unknown }
}

/** Error handlers form a chain of prototypes. The last one is Fastify's default. */
interface ErrorHandlerLink {
  func(error: unknown, request: FastifyRequest, reply: FastifyReply): unknown
}

type ReplyClass = new (...args: unknown[]) => {
  serialize(payload: unknown): unknown
  serializeInput(...args: unknown[]): unknown
}

/** A route as Fastify holds it. Only this file changes one. */
export interface RouteContext {
  schema?: JsonSchema
  /** A not-found handler may have neither. */
  config: { method?: string | string[]; url?: string }
  readonly validatorCompiler: Compiler | null
  readonly serializerCompiler: Compiler | null
  readonly onRequest?: unknown[] | null
  readonly preParsing?: unknown[] | null
  readonly preValidation: preValidationHookHandler[] | null
  readonly preHandler: preHandlerHookHandler[] | null
  readonly preSerialization: preSerializationHookHandler[] | null
  readonly onSend: onSendHookHandler[] | null
  readonly onError: onErrorHookHandler[] | null
  readonly attachValidation?: boolean
  readonly schemaErrorFormatter: (errors: AjvError[], part: string) => Error
  readonly errorHandler: ErrorHandlerLink
  readonly Reply: ReplyClass
}

type HookName = 'preValidation' | 'preHandler' | 'preSerialization' | 'onSend' | 'onError'
type Hook<Name extends HookName> = NonNullable<RouteContext[Name]>[number]

/** Routes may share a list of hooks, so it is replaced and never changed. */
export function addLastHook<Name extends HookName>(route: RouteContext, name: Name, hook: Hook<Name>): void {
  Object.assign(route, { [name]: [...(route[name] ?? []), hook] })
}

export function addFirstHook<Name extends HookName>(route: RouteContext, name: Name, hook: Hook<Name>): void {
  Object.assign(route, { [name]: [hook, ...(route[name] ?? [])] })
}

/** For the schemas that a handler compiles, as with `reply.serializeInput`. */
export function setSerializerCompiler(route: RouteContext, serializerCompiler: Compiler): void {
  Object.assign(route, { serializerCompiler })
}

export interface RouterOptions {
  caseSensitive?: boolean
  ignoreDuplicateSlashes?: boolean
  ignoreTrailingSlash?: boolean
  maxParamLength?: number
  useSemicolonDelimiter?: boolean
  querystringParser?: (text: string) => Dictionary
}

export interface ServerOptions extends RouterOptions {
  routerOptions?: RouterOptions
  rewriteUrl?: (this: FastifyInstance, request: FastifyRequest['raw']) => string
  ajv: { customOptions?: Record<string, unknown>; mode?: string; onCreate?: (ajv: KeywordHost) => void }
  serializerOpts?: Record<string, unknown>
}

const unsupportedFastify = (what: string): Error =>
  new UnsupportedSetup(
    `This version of Fastify is not supported: it has no ${what}. ` +
      'Update fastify-sequelize-schemas, or use an earlier Fastify 5.'
  )

/** By description, as the application's copy of Fastify need not be one that can be imported from here. */
function symbolOf(holder: object, name: string): symbol {
  for (let object = holder; object !== null; object = Object.getPrototypeOf(object)) {
    const found = Object.getOwnPropertySymbols(object).find(
      ({ description }) => description === `fastify.${name}` || description === name
    )
    if (found !== undefined) return found
  }
  throw unsupportedFastify(`"${name}"`)
}

const symbols = new WeakMap<object, Map<string, symbol>>()

function internal<Name extends keyof Internals>(instance: FastifyInstance, name: Name): Internals[Name] {
  const root = rootOf(instance)
  const known = cached(symbols, root, () => new Map<string, symbol>())
  const symbol = cached(known, String(name), () => symbolOf(root, String(name)))
  return Reflect.get(instance, symbol)
}

export function rootOf(instance: FastifyInstance): FastifyInstance {
  const parent = Object.getPrototypeOf(instance)
  return typeof parent?.addSchema === 'function' ? rootOf(parent) : instance
}

export const withDescendants = (instance: FastifyInstance): FastifyInstance[] => [
  instance,
  ...internal(instance, 'children').flatMap(withDescendants)
]
export const serverOptionsOf = (instance: FastifyInstance): ServerOptions => internal(instance, 'options')

/** Early versions of Fastify 5 have them among the server's own. */
export function routerOptionsOf(instance: FastifyInstance): RouterOptions {
  const options = serverOptionsOf(instance)
  return options.routerOptions ?? options
}

/** Throws where `handlerTimeout` has answered the request. Otherwise it no longer will. */
export function stopHandlerTimeout(request: FastifyRequest): void {
  if (!request.routeOptions.handlerTimeout) return
  // The signal is also aborted, with another reason, once the request's body has been read.
  const { reason } = request.signal
  if (reason?.code === 'FST_ERR_HANDLER_TIMEOUT') throw reason
  clearTimeout(Reflect.get(request, symbolOf(request, 'request.timeoutTimer')))
}

/** The list itself: a hook that is replaced while Fastify goes through it runs in its new form. */
export const routeHooksOf = (instance: FastifyInstance): onRouteHookHandler[] => internal(instance, 'hooks').onRoute

/** How often a plugin was registered on this very context. Each context's list inherits from its parent's. */
export function timesRegistered(instance: FastifyInstance, plugin: string): number {
  const names = Object.values(Reflect.get(instance, Symbol.for('registered-plugin')))
  return names.filter((name) => name === plugin).length
}

/** Fastify drops an inherited custom compiler from a context once a schema is added there. Ours must not do that. */
export function addSchemasUnnoticed(instance: FastifyInstance, schemas: JsonSchema[]): void {
  const controllers = withDescendants(instance).map((context) => internal(context, 'schemaController'))
  const flags = new Map(controllers.map((controller) => [controller, controller.addedSchemas]))
  for (const schema of schemas) instance.addSchema(schema)
  for (const [controller, added] of flags) controller.addedSchemas = added
}

/** Calls back for each route, once everything is registered and just before Fastify compiles the route's schemas. */
export function beforeCompile(
  root: FastifyInstance,
  callback: (instance: FastifyInstance, route: RouteContext) => void
): void {
  const notFound = internal(root, 404)
  const { setContext } = notFound
  if (typeof setContext !== 'function') throw unsupportedFastify('"setContext"')
  let unseen = false
  notFound.setContext = function (instance: FastifyInstance, route: RouteContext) {
    unseen = false
    callback(instance, route)
    return setContext.call(this, instance, route)
  }
  root.addHook('onRoute', () => {
    unseen = true
  })
  root.addHook('onReady', async () => {
    if (unseen) throw unsupportedFastify('step before it compiles a route')
  })
}

/** The compilers that a context would have without the plugin. */
export interface AppCompilers {
  validator(schemas: Dictionary, options: ServerOptions['ajv']): Compiler<AppValidator>
  serializer(schemas: Dictionary): Compiler<Serializer>
  customSerializer: boolean
}

export function replaceCompilers(
  instance: FastifyInstance,
  wrap: (app: AppCompilers) => { validator: Compiler; serializer: Compiler }
): void {
  const controller = internal(instance, 'schemaController')
  const { validatorCompiler, serializerCompiler, addedSchemas } = controller
  const { validator, serializer } = wrap({
    validator: (schemas, options) =>
      (!addedSchemas && validatorCompiler) || controller.getValidatorBuilder()(schemas, options),
    serializer: (schemas) =>
      (!addedSchemas && serializerCompiler) ||
      controller.getSerializerBuilder()(schemas, serverOptionsOf(instance).serializerOpts),
    customSerializer: Boolean(controller.isCustomSerializerCompiler)
  })
  // With `addedSchemas` set, Fastify would build both again for every route.
  Object.assign(controller, { validatorCompiler: validator, serializerCompiler: serializer, addedSchemas: false })
}

/** Gives the test of whether `reply.serializer` or `setReplySerializer` is about to pass over the route's schemas. */
export function bypassTest(route: RouteContext): (reply: FastifyReply) => boolean {
  if (Reflect.get(route, symbolOf(route, 'replySerializerDefault'))) return () => true
  let key: symbol | undefined
  return (reply) => {
    key ??= symbolOf(reply, 'reply.serializer')
    return Reflect.get(reply, key) != null
  }
}

export const serializerCompilerOf = (instance: FastifyInstance): Compiler<Serializer> =>
  internal(instance, 'schemaController').serializerCompiler!

/** A route's compiled serializers: by status, and below that by content type where the schema has `content`. */
export function serializersOf(
  route: RouteContext
): Record<string, Serializer | Record<string, Serializer>> | undefined {
  return route.schema?.response ? Reflect.get(route, symbolOf(route, 'response-schema')) : undefined
}

/** The compiled validators of a route's body, for each content type, and of its query. */
export function inputValidatorsOf(route: RouteContext): unknown[] {
  const parts = (['body', 'querystring'] as const).filter((part) => route.schema?.[part] !== undefined)
  const held = parts.map((part) => Reflect.get(route, symbolOf(route, `${part}-schema`)))
  return held.flatMap((validator) => (isObject(validator) ? Object.values(validator) : [validator]))
}

export const routeOfRequest = (request: FastifyRequest): RouteContext =>
  Reflect.get(request, symbolOf(request, 'context'))

/** As Fastify makes it for a validator's errors. */
export function validationErrorOf(route: RouteContext, validation: AjvError[], part: string): FastifyError {
  const error = route.schemaErrorFormatter(validation, part) as FastifyError
  const { statusCode = 400, code = 'FST_ERR_VALIDATION' } = error
  return Object.assign(error, { statusCode, code, validation, validationContext: part })
}

/** The route's own copy of the not-found handler, in which `reply.callNotFound()` goes on. */
export const calledNotFoundOf = (route: RouteContext): RouteContext =>
  Reflect.get(route, symbolOf(route, '404ContextKey'))

export function notFoundHandlers(root: FastifyInstance): Array<{ instance: FastifyInstance; route: RouteContext }> {
  const routes = new Set(withDescendants(root).map((instance) => internal(instance, '404ContextKey')))
  return [...routes].map((route) => ({ instance: Reflect.get(route, 'server'), route }))
}

export type PayloadFilter = (reply: FastifyReply, payload: unknown) => unknown

const FILTER = Symbol('filter')
const filteringClasses = new WeakMap<ReplyClass, ReplyClass>()

/** One class serves all routes, as a class for each would slow down every use of a reply. */
function filteringClass(Reply: ReplyClass): ReplyClass {
  return class extends Reply {
    serialize(payload: unknown): unknown {
      const reply = this as unknown as FastifyReply
      const route = Reflect.get(reply.request, symbolOf(reply.request, 'context'))
      const filter: PayloadFilter | undefined = route[FILTER]
      return super.serialize(filter === undefined ? payload : filter(reply, payload))
    }

    serializeInput(...args: unknown[]): unknown {
      const { request } = this as unknown as FastifyReply
      return withRequest(request, () => super.serializeInput(...args))
    }
  }
}

/** `reply.serialize` and `serializeInput` run no hook. With no filter, the latter still gets its request. */
export function filterBeforeSerialize(route: RouteContext, filter?: PayloadFilter): void {
  const Reply = cached(filteringClasses, route.Reply, () => filteringClass(route.Reply))
  Object.assign(route, { Reply, [FILTER]: filter })
}

/** Changes the errors that reach Fastify's default handler on this route alone. The handlers above it see no change. */
export function beforeDefaultErrorHandler(
  route: RouteContext,
  change: (error: unknown, reply: FastifyReply) => unknown
): void {
  function copy(link: ErrorHandlerLink): ErrorHandlerLink {
    const next = Object.getPrototypeOf(link)
    if (next?.func !== undefined) return Object.assign(Object.create(copy(next)), link)
    return { ...link, func: (error, request, reply) => link.func(change(error, reply), request, reply) }
  }
  Object.assign(route, { errorHandler: copy(route.errorHandler) })
}
