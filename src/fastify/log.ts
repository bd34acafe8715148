// Where an application's warnings go.
import type { FastifyBaseLogger } from 'fastify'
import type { WarningSink } from '../warnings.js'

/** Without a logger, Fastify has one function that does nothing for every level. */
const isAbsent = (log: FastifyBaseLogger): boolean => log.level === undefined && log.warn === log.info

export function sinkFor(log: FastifyBaseLogger): WarningSink {
  if (isAbsent(log)) return (code, message) => process.emitWarning(message, { code, type: 'FastifySequelizeWarning' })
  return (code, message) => log.warn({ code }, message)
}
