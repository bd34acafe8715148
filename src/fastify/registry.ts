// The registrations of the plugin on one application, and which of them each context sees.
import type { FastifyInstance } from 'fastify'
import type { Registered } from '../compose/entries.js'
import { rootOf } from './internals.js'

export interface Registration extends Registered {
  instance: FastifyInstance
}

/** A shared symbol, so that the command finds them on an application that loaded another copy of the package. */
const REGISTRATIONS = Symbol.for('fastify-sequelize-schemas.registrations')

export function registrationsOf(instance: FastifyInstance): Registration[] {
  const root = rootOf(instance) as { [REGISTRATIONS]?: Registration[] }
  root[REGISTRATIONS] ??= []
  return root[REGISTRATIONS]
}

const encloses = (outer: FastifyInstance, inner: FastifyInstance): boolean =>
  outer === inner || Object.prototype.isPrototypeOf.call(outer, inner)

export const visibleFrom = (instance: FastifyInstance): Registration[] =>
  registrationsOf(instance).filter((registration) => encloses(registration.instance, instance))

export const filtersAll = (instance: FastifyInstance): boolean =>
  visibleFrom(instance).some(({ catalog }) => catalog.options.filterAllRoutes)
