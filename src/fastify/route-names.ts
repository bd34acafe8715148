// What a request's route says of the names that its client uses, and of where its body holds rows.
import type { FastifyRequest } from 'fastify'
import type { JsonSchema } from '../json-schema.js'
import type { Catalog } from '../model/catalog.js'
import type { Entity } from '../model/description.js'
import { rowsInBody } from './body-rows.js'
import { compilersOf } from './compilers.js'
import type { Body } from './error-paths.js'
import { liveCatalogs, visibleFrom } from './registry.js'
import { requestSchemasOf, responseSchemasOf, schemasIn } from './route-schemas.js'

export interface Names {
  /** The models and views that come first. */
  entities: readonly Entity[]
  /** Where any other model is looked up, in this order. */
  catalogs: readonly Catalog[]
  /** None, where no request is known. */
  body?: Body
}

export const namesOfAnyRoute = (): Names => ({ entities: [], catalogs: liveCatalogs() })

export function namesOfRoute({ server, routeOptions, body: value }: FastifyRequest): Names {
  const own = visibleFrom(server).map(({ catalog }) => catalog)
  if (own.length === 0) return { ...namesOfAnyRoute(), body: { value, rows: [] } }

  const { entitiesIn, linksOf } = compilersOf(server)
  const schema: JsonSchema = routeOptions.schema ?? {}
  const rows = schemasIn(schema.body).flatMap((given) => {
    const links = linksOf(given, 'request')
    return links === undefined ? [] : rowsInBody(value, given as JsonSchema, links)
  })
  const entities = new Set([
    ...rows.map(({ entity }) => entity),
    ...requestSchemasOf(schema).flatMap((given) => entitiesIn(given, 'request')),
    ...responseSchemasOf(schema).flatMap((given) => entitiesIn(given, 'response'))
  ])
  return { entities: [...entities], catalogs: [...own.toReversed(), ...liveCatalogs()], body: { value, rows } }
}
