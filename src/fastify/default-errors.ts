// On a route that names a model, an error that reaches Fastify's default handler is answered as `httpError` would.
import type { Views } from '../serialize/views.js'
import { clientError } from './http-error.js'
import { beforeDefaultErrorHandler, type RouteContext } from './internals.js'

export function answerLikeHttpError(route: RouteContext, views: Views): void {
  beforeDefaultErrorHandler(route, (error, reply) => {
    const known = clientError(error, views.named())
    if (known === undefined) return error
    // An error handler that chose a status, and then passed the error on, keeps its status.
    if (reply.statusCode >= 400) known.statusCode = reply.statusCode
    return known
  })
}
