// An error in a handler → the error that the client may see.
import type { FastifyRequest } from 'fastify'
import { DatabaseFailed, DatabaseUnavailable, Invalid } from '../errors.js'
import { clientError } from '../fastify/http-error.js'
import type { Entity } from '../model/description.js'

const stateOf = (error: any): string => String(error?.parent?.sqlState ?? error?.parent?.code)

/** SQLSTATE class 22: the database could not read a value. */
export const isDataError = (error: unknown): boolean => /^22...$/.test(stateOf(error))

/** A CHECK or a NOT NULL that the table has and the model does not. */
const breaksConstraint = (error: any): boolean => /^23...$/.test(stateOf(error))

const isUnavailable = (error: any): boolean =>
  /Connection|Host|Timeout/.test(error.name) ||
  /^(08...|57P0.|70100|E[A-Z]+)$/.test(stateOf(error)) ||
  /^Connection terminated|not queryable/.test(error.message)

export function publicError(error: any, request: FastifyRequest, entity: Entity): unknown {
  const known = clientError(error, entity)
  if (known !== undefined) return known
  if (!/^Sequelize/.test(error?.name)) return error
  // The database's own message may quote SQL and values, so only the log gets it.
  request.log.error({ code: stateOf(error), type: error.name }, error.message)
  if (isDataError(error) || breaksConstraint(error)) return new Invalid('The database refused a value')
  return isUnavailable(error) ? new DatabaseUnavailable() : new DatabaseFailed()
}
