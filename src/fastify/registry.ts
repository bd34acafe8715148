// The registrations of the plugin on one application, and which of them each context sees.
import type { FastifyInstance } from 'fastify'
import { findEntry, type Registered } from '../compose/entries.js'
import { createLinker, type Linker } from '../compose/linker.js'
import type { JsonSchema } from '../json-schema.js'
import type { Catalog } from '../model/catalog.js'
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

const FILTERS_ALL = Symbol('filters all routes')

/** As `filterAllRoutes` does, for one context and those inside it, which inherit from it. */
export const filterAllIn = (instance: FastifyInstance): unknown => Reflect.set(instance, FILTERS_ALL, true)

export const filtersAll = (instance: FastifyInstance): boolean =>
  FILTERS_ALL in instance || visibleFrom(instance).some(({ catalog }) => catalog.options.filterAllRoutes)

/** The shared schemas that a context sees now, less the models', by id. */
export function sharedSchemasOf(instance: FastifyInstance): Array<[id: string, schema: JsonSchema]> {
  const registrations = visibleFrom(instance)
  const schemas = Object.entries(instance.getSchemas() as Record<string, JsonSchema>)
  return schemas.filter(([id]) => findEntry(registrations, id) === undefined)
}

export function linkerFor(instance: FastifyInstance): Linker {
  const shared = sharedSchemasOf(instance).map(([, schema]) => schema)
  return createLinker(visibleFrom(instance), shared)
}

export type Amend = (document: JsonSchema) => JsonSchema

const amendments = new WeakMap<FastifyInstance, Amend[]>()

/** `amend` runs each time that a document of this application is asked for, and must give a copy. */
export function amendDocuments(root: FastifyInstance, amend: Amend): void {
  amendments.set(root, [...(amendments.get(root) ?? []), amend])
}

export const amendmentsOf = (root: FastifyInstance): Amend[] => amendments.get(root) ?? []

/** An error knows at most its model or table, so the names that clients use are looked up in these, latest first. */
let catalogs: Array<WeakRef<Catalog>> = []

export function rememberNames(catalog: Catalog): void {
  catalogs = [new WeakRef(catalog), ...catalogs.filter((known) => known.deref() !== undefined)]
}

export const liveCatalogs = (): Catalog[] =>
  catalogs.map((known) => known.deref()).filter((known) => known !== undefined)
