// Some routes give way to an application's own on the same method and path, whichever is declared first.
import { isDeepStrictEqual } from 'node:util'
import type { FastifyInstance, HTTPMethods, RouteOptions } from 'fastify'
import { rootOf, routerOptionsOf, withDescendants } from '../../fastify/internals.js'
import { cached } from '../../util.js'

export type Place = Pick<RouteOptions, 'url' | 'constraints'> & { method: HTTPMethods }

interface Overridable {
  pattern: string
  constraints: Place['constraints']
  /** Takes the route out of the document. */
  hide(): void
}

/** Equal for the paths that the router does not tell apart. */
function patternOf(root: FastifyInstance, method: string, url: string): string {
  const { ignoreDuplicateSlashes, ignoreTrailingSlash, caseSensitive } = routerOptionsOf(root)
  let path = url.replace(/:\w+/g, ':')
  if (ignoreDuplicateSlashes) path = path.replace(/\/+/g, '/')
  if (ignoreTrailingSlash) path = path.replace(/\/$/, '')
  if (caseSensitive === false) path = path.toLowerCase()
  return `${method} ${path}`
}

const PREFERRED = 'preferredToSequelizeRoutes'

/** The router cannot drop a route. It prefers a second one that has a further constraint, which every request meets. */
function prefer(root: FastifyInstance, options: RouteOptions): void {
  if (!root.hasConstraintStrategy(PREFERRED)) {
    root.addConstraintStrategy({ name: PREFERRED, storage: () => new Map(), deriveConstraint: () => 'yes' } as never)
  }
  options.constraints = { ...options.constraints, [PREFERRED]: 'yes' }
}

function watchLaterRoutes(root: FastifyInstance): Overridable[] {
  const routes: Overridable[] = []
  function preferOwn(options: RouteOptions): void {
    const patterns = [options.method].flat().map((method) => patternOf(root, method, options.url))
    const given = options.constraints ?? {}
    const isForAllRequests = Object.keys(given).length === 0
    const replaced = routes.filter(
      ({ pattern, constraints }) =>
        patterns.includes(pattern) && (isForAllRequests || isDeepStrictEqual(given, constraints))
    )
    if (replaced.length > 0) prefer(root, options)
    for (const route of replaced) route.hide()
  }
  for (const context of withDescendants(root)) context.addHook('onRoute', preferOwn)
  return routes
}

const overridable = new WeakMap<FastifyInstance, Overridable[]>()

/** Calls `add`, which gives the route's schema, unless the application has this route already. */
export function addOverridable(
  instance: FastifyInstance,
  { method, url: path, constraints }: Place,
  add: () => object
): void {
  const url = instance.prefix.replace(/\/$/, '') + path
  if (instance.hasRoute({ method, url }) || instance.hasRoute({ method, url, constraints })) return
  const schema = add()
  const root = rootOf(instance)
  function hide(): void {
    Object.assign(schema, { hide: true })
  }
  cached(overridable, root, () => watchLaterRoutes(root)).push({
    pattern: patternOf(root, method, url),
    constraints,
    hide
  })
}
