// The errors that a client of the routes may see.
import type { FastifyRequest } from 'fastify'
import { DatabaseFailed, DatabaseUnavailable, Invalid, NotFound } from '../errors.js'
import { clientError } from '../fastify/http-error.js'
import type { Entity } from '../model/description.js'
import type { Resource } from './resources/resource.js'
import { breaksConstraint, isDataError, isSequelizeFailure, isUnavailable, stateOf } from './store/errors.js'

export const notFound = ({ entity }: Resource): Error => new NotFound(`${entity.model.name} not found`)

export function publicError(error: unknown, request: FastifyRequest, entity: Entity): unknown {
  const known = clientError(error, [entity])
  if (known !== undefined) return known
  if (!isSequelizeFailure(error)) return error
  // The database's own message may quote SQL and values, so only the log gets it.
  request.log.error({ code: stateOf(error), type: error.name }, error.message)
  if (isDataError(error) || breaksConstraint(error)) return new Invalid('The database refused a value')
  return isUnavailable(error) ? new DatabaseUnavailable() : new DatabaseFailed()
}
