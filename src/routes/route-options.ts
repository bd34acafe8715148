// The Fastify options that an application gives a resource's routes.
import type { RouteShorthandOptions } from 'fastify'
import type { Operation } from './resources/options.js'
import type { Resource } from './resources/resource.js'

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
