// Some routes give way to an application's own on the same method and path, whichever is declared first.
import type { FastifyInstance, HTTPMethods, RouteOptions } from 'fastify'
import { rootOf, withDescendants } from '../fastify/internals.js'
import { cached } from '../util.js'

/** The router does not tell paths apart by the names of their parameters. */
const patternOf = (method: string, url: string): string => `${method} ${url.replace(/:\w+/g, ':')}`

const yielding = new WeakMap<FastifyInstance, Set<string>>()

/** The router cannot drop a route. It takes a second one that has a constraint, and prefers that. */
function watchLaterRoutes(root: FastifyInstance): Set<string> {
  const patterns = new Set<string>()
  function preferOwn(options: RouteOptions): void {
    const clashes = [options.method].flat().some((method) => patterns.has(patternOf(method, options.url)))
    if (clashes) options.constraints ??= { host: /(?:)/ }
  }
  for (const context of withDescendants(root)) context.addHook('onRoute', preferOwn)
  return patterns
}

/** Calls `add` unless the application has this route already. */
export function addYielding(instance: FastifyInstance, method: HTTPMethods, path: string, add: () => void): void {
  const url = instance.prefix.replace(/\/$/, '') + path
  if (instance.hasRoute({ method, url })) return
  add()
  const root = rootOf(instance)
  cached(yielding, root, () => watchLaterRoutes(root)).add(patternOf(method, url))
}
