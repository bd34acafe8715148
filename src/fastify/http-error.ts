// Where Sequelize's errors become answers: in an application's error handler, and before Fastify's default one.
import type { FastifyError, FastifyReply, FastifyRequest, onErrorHookHandler } from 'fastify'
import type { IsAny } from '../model/declared-types.js'
import { isObject } from '../util.js'
import { addLastHook, beforeDefaultErrorHandler, type RouteContext } from './internals.js'

const clientErrors = (): typeof import('./client-errors.js') => require('./client-errors.js')

/** A request of any server, route and type provider. */
type AnyRequest = Record<'server' | 'routeOptions' | 'body', unknown>

/** A `catch` gives `unknown`, which no typed reply would take. */
type Caught<Given> = IsAny<Given> extends true ? Given : unknown extends Given ? Error : Given

/**
 * For an error handler. A value that Sequelize or the database refuses becomes a 400; unique, foreign-key, exclusion
 * and optimistic-lock errors a 409. Both list their causes in `validation`, and hold no SQL, value or instance.
 * A validator's failed query counts as that query's error. Other errors come back unchanged.
 *
 * @param request With it, names and paths are those of its route, `EmptyResultError` is a 404, and any other failed
 * query is a 500 whose cause only the log gets.
 *
 * @example
 * app.setErrorHandler((error, request, reply) => reply.send(httpError(error, request)))
 */
export function httpError<Given>(error: Given, request?: AnyRequest): Caught<Given> | FastifyError
export function httpError(error: unknown, request?: AnyRequest): unknown {
  // `errors.map(httpError)` gives an index.
  if (!isObject(request)) return clientErrors().clientError(error) ?? error
  return clientErrors().routeError(error, request as FastifyRequest) ?? error
}

/** The replies that Fastify's default handler has had its turn on. */
const answered = new WeakSet<FastifyReply>()

/** Where an `onSend` hook fails on the error's answer too, as one that saves a session would, no handler is left. */
const rewordLastError: onErrorHookHandler = (request, reply, error, done) => {
  const known = answered.has(reply) ? clientErrors().routeError(error, request) : undefined
  if (known !== undefined) error.message = known.message
  done()
}

export function answerLikeHttpError(route: RouteContext): void {
  if (route.onSend !== null) addLastHook(route, 'onError', rewordLastError)
  beforeDefaultErrorHandler(route, (error, reply) => {
    answered.add(reply)
    const known = clientErrors().routeError(error, reply.request)
    if (known === undefined) return error
    // An error handler that chose a status, and then passed the error on, keeps its status.
    if (reply.statusCode >= 400) known.statusCode = reply.statusCode
    return known
  })
}
