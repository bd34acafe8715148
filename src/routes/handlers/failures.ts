// The errors that a client of the routes may see.
import type { FastifyError, FastifyRequest } from 'fastify'
import { DatabaseFailed, DatabaseUnavailable } from '../../errors.js'
import { clientError, routeError } from '../../fastify/client-errors.js'
import { MAX_ISSUES } from '../../fastify/error-schema.js'
import { namesOfRoute, type Names } from '../../fastify/route-names.js'
import type { Entity } from '../../model/description.js'
import {
  failureOf,
  isAfterClose,
  isEmptyResult,
  isSequelizeError,
  underlyingError
} from '../../sequelize/database-errors.js'
import { errorParts } from '../../sequelize/private-parts.js'
import { stateOf } from '../../sequelize/refused-values.js'
import { ValidationIssue } from '../../validate/check.js'
import { conflict } from '../query/refusals.js'
import { isContention, isUnavailable } from '../sql/database-state.js'
import { failedRowOf, otherFailuresOf } from '../write/failed-rows.js'

/** The database's own message may quote SQL and values, so only the log gets it. */
function logFailure(error: unknown, request: FastifyRequest): void {
  const { name, message, parent } = errorParts(error)
  request.log.error({ code: stateOf(parent), type: name }, parent?.message ?? message)
}

function namesFor(error: unknown, request: FastifyRequest, entity: Entity): Names {
  const names = namesOfRoute(request)
  const row = failedRowOf(error)
  if (row === undefined) return { ...names, entities: [entity, ...names.entities] }
  const body = { value: request.body, rows: [row], path: row.path }
  return { ...names, entities: [row.entity, entity, ...names.entities], body }
}

const contention = (): Error =>
  conflict('Another request', new ValidationIssue('contention', 'was changing the same rows; try again'))

function answerTo(thrown: unknown, request: FastifyRequest, entity: Entity): unknown {
  const error = underlyingError(thrown)
  const failure = failureOf(error)
  if (failure !== undefined) {
    // The table is stricter than its model, which the application's developers will want to know.
    if (failure.kind === 'value') logFailure(error, request)
    return clientError(error, () => namesFor(thrown, request, entity))
  }
  // While a row is stored, Sequelize throws the same for an INSERT that a trigger has skipped, which is no 404.
  if (isEmptyResult(error) && failedRowOf(thrown) === undefined) return routeError(error, request)
  if (!isSequelizeError(error) && !isAfterClose(error)) return error
  if (isContention(error)) return contention()
  logFailure(error, request)
  return isUnavailable(error) ? new DatabaseUnavailable() : new DatabaseFailed()
}

/** The message is that of the first failure, and `validation` has them all. */
export function publicError(thrown: unknown, request: FastifyRequest, entity: Entity): unknown {
  const answer = answerTo(thrown, request, entity) as FastifyError
  const others = otherFailuresOf(thrown).slice(0, MAX_ISSUES)
  if (others.length === 0) return answer
  const answers = [answer, ...others.map((other) => answerTo(other, request, entity) as FastifyError)]
  const issues = answers.flatMap(({ validation }) => validation ?? [])
  const distinct = new Map(issues.map((issue) => [`${issue.instancePath} ${issue.message}`, issue]))
  return Object.assign(answer, { validation: [...distinct.values()] })
}
