// The errors that a client of the routes may see.
import type { FastifyRequest } from 'fastify'
import { Conflict, DatabaseFailed, DatabaseUnavailable } from '../errors.js'
import { clientError } from '../fastify/client-errors.js'
import type { Entity } from '../model/description.js'
import { failureOf, isAfterClose, isSequelizeError, underlyingError } from '../sequelize/database-errors.js'
import { errorParts } from '../sequelize/private-parts.js'
import { stateOf } from '../sequelize/refused-values.js'
import { isContention, isUnavailable } from './store/database-state.js'

/** The database's own message may quote SQL and values, so only the log gets it. */
function logFailure(error: unknown, request: FastifyRequest): void {
  const { name, message, parent } = errorParts(error)
  request.log.error({ code: stateOf(parent), type: name }, parent?.message ?? message)
}

export function publicError(thrown: unknown, request: FastifyRequest, entity: Entity): unknown {
  const error = underlyingError(thrown)
  const failure = failureOf(error)
  if (failure !== undefined) {
    // The table is stricter than its model, which the application's developers will want to know.
    if (failure.kind === 'value') logFailure(error, request)
    return clientError(error, [entity])
  }
  if (!isSequelizeError(error) && !isAfterClose(error)) return error
  if (isContention(error)) return new Conflict('Another request was changing the same rows; try again')
  logFailure(error, request)
  return isUnavailable(error) ? new DatabaseUnavailable() : new DatabaseFailed()
}
