// Finds the attributes that are named like secrets and that the application's routes can send.
import type { FastifyInstance } from 'fastify'
import { findEntity } from '../compose/entries.js'
import { isModelItself, linksIfSound, type Links } from '../compose/linker.js'
import { DOCUMENT_ONLY, PREBUILT_ENTITIES, PREBUILT_WRITER, prebuiltOf } from '../compose/prebuilt.js'
import { isDefinitions, isJsonSchema, SAME_VALUE, subschemasOf, typesOf, type JsonSchema } from '../json-schema.js'
import type { Entity } from '../model/description.js'
import { secretsIn, shownBy, warnOfSecrets, type Shown } from '../model/secret-warnings.js'
import { modelOfInstance } from '../sequelize/model-facts.js'
import type { Row } from '../sequelize/types.js'
import type { Views } from '../serialize/views.js'
import { compilersOf } from './compilers.js'
import { addLastHook, type RouteContext } from './internals.js'
import { visibleFrom, type Registration } from './registry.js'
import { responseSchemasOf } from './route-schemas.js'
import { findInInstances } from './unfiltered.js'

interface Route {
  instance: FastifyInstance
  route: RouteContext
  /** None, where the route names no model. */
  filter?: { views: Views }
}

/** What the response schemas that have been read so far show. */
interface Found {
  shown: Shown[]
  /** These are sent with their associations. */
  rows: Set<Entity>
  /** The REST routes' shared schemas lead to each other, so each is read once and not for each route. */
  shared: Set<JsonSchema>
}

const SAY_WHAT_IS_INSIDE = ['$ref', 'properties', 'items', 'prefixItems', 'enum', 'const', ...SAME_VALUE]

/** As `{}` or `{ additionalProperties: true }`, where a row of any model may stand. */
function isOpen(node: JsonSchema): boolean {
  if (node.additionalProperties === true) return true
  const types = typesOf(node)
  const takesRows = types.length === 0 || types.includes('array')
  return takesRows && !SAY_WHAT_IS_INSIDE.some((keyword) => keyword in node)
}

/** Notes what a response schema shows, and gives whether it has an open part. */
function readSchema(schema: JsonSchema, links: Links, found: Found): boolean {
  // A REST route sends only the associations that its schema lists.
  const isGenerated = prebuiltOf(schema)[PREBUILT_WRITER] !== undefined
  let hasOpenPart = false
  const nodes = new Set([schema])
  for (const node of nodes) {
    if (found.shared.has(node)) continue
    const { [DOCUMENT_ONLY]: isShared, [PREBUILT_ENTITIES]: entities = [] } = prebuiltOf(node)
    if (isShared && isGenerated) found.shared.add(node)
    if (isShared) found.shown.push(...entities.map(shownBy))

    const target = links.targetOf(node)
    if (target?.kind === 'schema') nodes.add(target.schema)
    if (target?.kind === 'attribute') found.shown.push({ entity: target.entry.entity, attributes: [target.attribute] })
    if (target?.kind === 'row' && isGenerated) found.shown.push(shownBy(target.entry.entity))
    if (target?.kind === 'row' && !isGenerated) found.rows.add(target.entry.entity)
    if (isModelItself(node, target)) continue

    hasOpenPart ||= isOpen(node)
    for (const [inner, keyword] of subschemasOf(node)) {
      const isSent = !isDefinitions(keyword) && keyword !== 'if' && keyword !== 'not'
      if (isSent) nodes.add(inner)
    }
  }
  return hasOpenPart && !isGenerated
}

/** The same for a route. With no schema for a success, all of it is open. */
function readRoute({ instance, route: { schema = {} }, filter }: Route, found: Found): boolean {
  const { link } = compilersOf(instance)
  const openings = responseSchemasOf(schema).map((given) => {
    const links = isJsonSchema(given) ? linksIfSound(link, given, 'response') : undefined
    return links !== undefined && readSchema(given as JsonSchema, links, found)
  })
  const describesSuccess = Object.keys(schema.response ?? {}).some((status) => !/^[45]/.test(status))
  if (describesSuccess) return openings.includes(true)
  for (const entity of filter?.views.named() ?? []) found.rows.add(filter!.views.narrowed(entity.base()))
  return true
}

function shownWithAssociations({ shown, rows }: Found): Shown[] {
  for (const { associations } of rows) {
    for (const { target, join } of associations) {
      rows.add(target())
      if (join !== undefined) rows.add(join.entity())
    }
  }
  return [...shown, ...[...rows].map(shownBy)]
}

/** No schema says which rows go into an open part, so the warning comes with the first that does. */
function watchOpenParts({ instance, route, filter }: Route, report: (shown: Shown[]) => void): void {
  const registrations = visibleFrom(instance)
  function look(row: Row): undefined {
    const base = findEntity(registrations, modelOfInstance(row))
    if (base !== undefined) report([shownBy(filter?.views.narrowed(base) ?? base)])
  }
  addLastHook(route, 'preSerialization', (_request, _reply, payload, done) => {
    findInInstances(payload, look)
    done(null, payload)
  })
}

/** `withSecrets` are the registration's models and views that show one. */
export function warnOfExposedSecrets(registration: Registration, withSecrets: Shown[], allRoutes: Route[]): void {
  const { catalog } = registration
  const unwarned = new Set(withSecrets.map(({ entity }) => entity.base()))

  function report(all: Shown[]): void {
    const fresh = all.filter((shown) => unwarned.has(shown.entity.base()) && secretsIn(shown).length > 0)
    for (const { entity } of fresh) unwarned.delete(entity.base())
    if (fresh.length > 0) warnOfSecrets(fresh, catalog.warn)
  }

  const routes = allRoutes.filter(({ instance }) => visibleFrom(instance).includes(registration))
  // With no route, the schemas are there for some other use, of which nothing is known.
  if (routes.length === 0) return report(withSecrets)

  const found: Found = { shown: [], rows: new Set(), shared: new Set() }
  const openRoutes = routes.filter((route) => readRoute(route, found))
  report(shownWithAssociations(found))
  if (unwarned.size > 0) for (const route of openRoutes) watchOpenParts(route, report)
}
