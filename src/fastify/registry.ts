// What the registrations of the plugin on one application have in common, and what each context sees of them.
import type { FastifyInstance } from 'fastify'
import type { Catalog, Entry } from '../model/catalog.js'
import type { Entity, ModelClass } from '../model/description.js'
import type { Writers } from '../serialize/rows.js'
import { rootOf } from './internals.js'

export interface Registration {
  instance: FastifyInstance
  catalog: Catalog
  writers: Writers
}
export interface RegisteredEntry extends Entry {
  writers: Writers
}

/** A shared symbol, so that the command finds them on an application that loaded another copy of the package. */
const REGISTRATIONS = Symbol.for('fastify-sequelize-schemas.registrations')

export function registrationsOf(instance: FastifyInstance): Registration[] {
  const root = rootOf(instance) as { [REGISTRATIONS]?: Registration[] }
  root[REGISTRATIONS] ??= []
  return root[REGISTRATIONS]
}

export const visibleFrom = (instance: FastifyInstance): Registration[] =>
  registrationsOf(instance).filter(
    (registration) =>
      registration.instance === instance || Object.prototype.isPrototypeOf.call(registration.instance, instance)
  )

export function findEntry(registrations: readonly Registration[], id: string): RegisteredEntry | undefined {
  for (const { catalog, writers } of registrations) {
    const entry = catalog.entries().get(id)
    if (entry !== undefined) return { ...entry, writers }
  }
  return undefined
}

export const findEntity = (registrations: readonly Registration[], model: ModelClass): Entity | undefined =>
  registrations.find(({ catalog }) => catalog.has(model))?.catalog.entity(model)
