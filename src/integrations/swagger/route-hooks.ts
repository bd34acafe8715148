// Watches routes being declared. @fastify/swagger keeps their options, and its `onRoute` hook is the one that asks a
// route for `config.swagger`. A tracer such as dd-trace wraps every hook, so nothing else shows whose a hook is.
import type { FastifyInstance, onRouteHookHandler, RouteOptions } from 'fastify'
import { routeHooksOf } from '../../fastify/internals.js'
import { cached } from '../../util.js'

/** For each hook that has been watched: whether it is @fastify/swagger's. */
const verdicts = new WeakMap<onRouteHookHandler, boolean>()
const declared = new WeakMap<FastifyInstance, RouteOptions[]>()

export const swaggerHooksOf = (instance: FastifyInstance): onRouteHookHandler[] =>
  routeHooksOf(instance).filter((hook) => verdicts.get(hook))

export const routeOptionsOf = (instance: FastifyInstance): RouteOptions[] => declared.get(instance) ?? []

/** Runs a hook on its route. Nothing, where this route cannot tell. */
function asksForSwagger(route: RouteOptions, runHook: () => void): boolean | undefined {
  const hasConfig = route.config !== undefined
  const config: object = route.config ?? {}
  let hasAsked: boolean | undefined
  function get(): void {
    hasAsked = true
  }
  const set = (value: unknown): unknown =>
    Object.defineProperty(config, 'swagger', { value, enumerable: true, writable: true })
  if (!('swagger' in config) && Reflect.defineProperty(config, 'swagger', { get, set, configurable: true })) {
    hasAsked = false
  }

  route.config = config
  try {
    runHook()
  } finally {
    if (Object.getOwnPropertyDescriptor(config, 'swagger')?.get === get) Reflect.deleteProperty(config, 'swagger')
    const isUntouched = route.config === config && Reflect.ownKeys(config).length === 0
    if (!hasConfig && isUntouched) delete route.config
  }
  return hasAsked
}

/** For the first `onRoute` hook. Each later one that is new is watched on this route, and is then itself again. */
export function watchRoute(instance: FastifyInstance, route: RouteOptions, caller: onRouteHookHandler): void {
  cached(declared, instance, () => []).push(route)
  const hooks = routeHooksOf(instance)
  for (let index = hooks.indexOf(caller) + 1; index < hooks.length; index++) {
    const hook = hooks[index]
    if (verdicts.has(hook)) continue
    hooks[index] = function (options) {
      // A hook may declare another route before this one is through.
      if (options !== route) return hook.call(this, options)
      hooks[index] = hook
      const verdict = asksForSwagger(route, () => hook.call(this, options))
      if (verdict !== undefined) verdicts.set(hooks[index], verdict)
    }
  }
}
