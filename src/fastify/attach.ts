// Ties the plugin to an application, once, however often and wherever it is registered.
import type { FastifyInstance, onRouteHookHandler } from 'fastify'
import type { Route } from '../integrations/swagger/decorator.js'
import { secretsIn, shownBy } from '../model/secret-warnings.js'
import { once } from '../util.js'
import { compilersOf } from './compilers.js'
import { limitIssues } from './error-schema.js'
import { watchForForms } from './forms.js'
import { answerLikeHttpError } from './http-error.js'
import {
  beforeCompile,
  calledNotFoundOf,
  inputValidatorsOf,
  notFoundHandlers,
  routeHooksOf,
  withDescendants,
  type RouteContext
} from './internals.js'
import { amendmentsOf, filtersAll, registrationsOf, visibleFrom, type Registration } from './registry.js'
import { filterForAnyRoute, filterResponses, type ResponseFilter } from './response-filter.js'
import { borrowsModelId, inspectRoute } from './route-guard.js'
import { warnOfUnfiltered } from './unfiltered.js'
import { refuseUnhiddenMarks } from './unhidden-marks.js'
import { GUARDS_WRITES } from './validator.js'

const swagger = (): typeof import('../integrations/swagger/decorator.js') =>
  require('../integrations/swagger/decorator.js')

const swaggerHooks = (): typeof import('../integrations/swagger/route-hooks.js') =>
  require('../integrations/swagger/route-hooks.js')

const watchForSwagger: onRouteHookHandler = function (route) {
  if (this.hasPlugin('@fastify/swagger')) swaggerHooks().watchRoute(this, route, watchForSwagger)
}

const writeAccess = (): typeof import('./write-access.js') => require('./write-access.js')
const exposedSecrets = (): typeof import('./exposed-secrets.js') => require('./exposed-secrets.js')

interface SeenRoute {
  instance: FastifyInstance
  route: RouteContext
  /** None, where the route names no model. */
  filter?: ResponseFilter
}

const seesPlugin = (instance: FastifyInstance): boolean => visibleFrom(instance).length > 0

function guardModelRoute(route: RouteContext, filter: ResponseFilter): void {
  filterResponses(route, filter)
  filterResponses(calledNotFoundOf(route), filter)
  answerLikeHttpError(route)
  watchForForms(route)
  const guardsWrites = inputValidatorsOf(route).some((validator) => Object(validator)[GUARDS_WRITES])
  if (guardsWrites) writeAccess().guardWrites(route)
}

function guardOtherRoute({ instance, route }: SeenRoute): void {
  if (filtersAll(instance)) filterResponses(route, filterForAnyRoute(compilersOf(instance)))
  else if (route.schema?.response === undefined) warnOfUnfiltered(route, visibleFrom(instance))
}

function warnOfSecrets(registration: Registration, routes: SeenRoute[]): void {
  const withSecrets = registration.catalog
    .entities()
    .map(shownBy)
    .filter((shown) => secretsIn(shown).length > 0)
  if (withSecrets.length > 0) exposedSecrets().warnOfExposedSecrets(registration, withSecrets, routes)
}

function guardAll(root: FastifyInstance, routes: SeenRoute[]): void {
  // A context with no routes may still have a not-found handler that compiles a schema.
  withDescendants(root).filter(seesPlugin).forEach(compilersOf)
  for (const seen of routes) {
    limitIssues(seen.route, compilersOf(seen.instance).link)
    if (seen.filter !== undefined) {
      guardModelRoute(seen.route, seen.filter)
      continue
    }
    guardOtherRoute(seen)
    if (filtersAll(seen.instance)) guardOtherRoute({ ...seen, route: calledNotFoundOf(seen.route) })
  }
  // After the routes, whose own copies of these must not inherit a second filter.
  notFoundHandlers(root)
    .filter(({ instance }) => seesPlugin(instance))
    .forEach(guardOtherRoute)
}

export function attach(root: FastifyInstance): void {
  const seen: SeenRoute[] = []
  const routes: Route[] = []
  // At the head of the hooks, as @fastify/swagger may have been registered first.
  for (const context of withDescendants(root)) routeHooksOf(context).unshift(watchForSwagger)
  const wrapDocuments = once(() => {
    const hasSwagger = withDescendants(root).some((context) => context.hasPlugin('@fastify/swagger'))
    if (hasSwagger) swagger().wrapSwagger({ root, routes, amends: amendmentsOf(root) })
  })
  beforeCompile(root, (instance, route) => {
    wrapDocuments()
    const documented = { instance, schema: route.schema ?? {}, namesModel: false }
    routes.push(documented)
    if (!seesPlugin(instance)) return
    const filter = inspectRoute(instance, route)
    seen.push({ instance, route, filter })
    documented.namesModel = filter !== undefined || borrowsModelId(instance, route)
  })
  root.addHook('onReady', async () => {
    wrapDocuments()
    const views = seen.flatMap(({ filter }) => filter?.views ?? [])
    for (const registration of registrationsOf(root)) refuseUnhiddenMarks(registration, views)
    // Before the response filters, after which a hook sees no instances.
    for (const registration of registrationsOf(root)) warnOfSecrets(registration, seen)
    guardAll(root, seen.splice(0))
  })
}
