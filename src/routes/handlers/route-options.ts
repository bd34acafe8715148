// The Fastify options that an application gives a resource's routes.
import type { RouteShorthandOptions } from 'fastify'
import type { Dictionary } from '../../util.js'
import type { Operation } from '../resources/options.js'
import type { Resource } from '../resources/resource.js'

const GUARDING_HOOKS = ['onRequest', 'preParsing', 'preValidation', 'preHandler'] as const

export function routeOptionsOf(
  { options: { routeOptions = {} } }: Resource,
  operation: Operation
): RouteShorthandOptions {
  return (typeof routeOptions === 'function' ? routeOptions(operation) : routeOptions) ?? {}
}

/** The hooks that can end a request before its handler. */
export const guardingHooks = (options: RouteShorthandOptions): unknown[] =>
  GUARDING_HOOKS.flatMap((name): unknown => options[name] ?? [])

/** For a route that does two things. It runs the guards of both, each once; of other options, the second's hold. */
export function combined(first: RouteShorthandOptions, second: RouteShorthandOptions): RouteShorthandOptions {
  // A hook that shapes the first one's answer has no business with the second's.
  const guards = GUARDING_HOOKS.map((name) => [name, [...new Set([first[name] ?? [], second[name] ?? []].flat())]])
  const { security, headers } = (first.schema ?? {}) as Dictionary
  const demands = Object.entries({ security, headers }).filter(([, value]) => value !== undefined)
  return {
    ...(first.constraints && { constraints: first.constraints }),
    ...second,
    schema: { ...Object.fromEntries(demands), ...second.schema },
    config: { ...first.config, ...second.config },
    ...Object.fromEntries(guards)
  }
}
