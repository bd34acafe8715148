// Where Sequelize's errors become answers: in an application's error handler, and before Fastify's default one.
import type { FastifyError } from 'fastify'
import type { Views } from '../serialize/views.js'
import { beforeDefaultErrorHandler, type RouteContext } from './internals.js'

const clientErrors = (): typeof import('./client-errors.js') => require('./client-errors.js')

/**
 * For an error handler. A value that Sequelize or the database refuses becomes a 400; unique, foreign-key, exclusion
 * and optimistic-lock errors a 409. The result names properties and holds no SQL, value or instance. A validator's
 * failed query comes back as that query's error, and other errors unchanged.
 */
export function httpError<Given>(error: Given): Given | FastifyError {
  return clientErrors().clientError(error) ?? error
}

export function answerLikeHttpError(route: RouteContext, views: Views): void {
  beforeDefaultErrorHandler(route, (error, reply) => {
    const known = clientErrors().clientError(error, views.named())
    if (known === undefined) return error
    // An error handler that chose a status, and then passed the error on, keeps its status.
    if (reply.statusCode >= 400) known.statusCode = reply.statusCode
    return known
  })
}
