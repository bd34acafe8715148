// Tells the `onRoute` hook of @fastify/response-validation by what it does to a route: it asks for its two options,
// and then assigns `preSerialization`. A tracer such as dd-trace wraps every hook, so nothing else shows whose it is.
import type { onRouteHookHandler } from 'fastify'

export type RouteOptions = Parameters<onRouteHookHandler>[0]

const OPTIONS = ['responseValidation', 'responseStatusCodeValidation']

interface Watcher {
  onRead(): void
  /** Gives the value to store. */
  onWrite(value: unknown): unknown
}

/** Watches one property until the result is called. Not with a proxy, as hooks may key a map by the route. */
function watch(route: object, name: string, { onRead, onWrite }: Watcher): () => void {
  const original = Object.getOwnPropertyDescriptor(route, name)
  const held = Object.defineProperties({}, original ? { [name]: original } : {})
  function get(): unknown {
    onRead()
    return Reflect.get(held, name)
  }
  function set(value: unknown): void {
    Reflect.set(held, name, onWrite(value))
    Reflect.defineProperty(route, name, { enumerable: true })
  }
  Reflect.defineProperty(route, name, { get, set, configurable: true })

  return () => {
    const isRemoved = Object.getOwnPropertyDescriptor(route, name)?.get !== get
    if (isRemoved) return
    const current = Object.getOwnPropertyDescriptor(held, name)
    if (current === undefined) Reflect.deleteProperty(route, name)
    else Reflect.defineProperty(route, name, current)
  }
}

/**
 * Runs a hook on its route, and says whether it is that plugin's. That one is left nothing to compile, and the route
 * stays as it was. Any other hook has done its work.
 */
export function runsAsValidation(route: RouteOptions, runHook: () => void): boolean {
  const { schema, preSerialization } = route
  const read = new Set<string>()
  const written = new Set<string>()
  let isValidation = false

  function onWrite(name: string, value: unknown): unknown {
    // `{ ...route }` reads the options too, and with them the handler.
    const hasOnlyAsked = OPTIONS.every((option) => read.has(option)) && !read.has('handler') && written.size === 0
    written.add(name)
    if (name !== 'preSerialization' || !hasOnlyAsked) return value
    isValidation = true
    route.schema = { response: {} }
    return []
  }

  const stops = [...OPTIONS, 'handler', 'preSerialization'].map((name) =>
    watch(route, name, { onRead: () => read.add(name), onWrite: (value) => onWrite(name, value) })
  )
  try {
    runHook()
  } finally {
    for (const stop of stops) stop()
  }
  if (!isValidation) return false

  route.schema = schema
  if (preSerialization === undefined) delete route.preSerialization
  else route.preSerialization = preSerialization
  return true
}
