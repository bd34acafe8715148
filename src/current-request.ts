// The request that `access` tests get, for code that Fastify calls without one: validators and serializers.

let current: object | undefined

export const currentRequest = (): object | undefined => current

/** `run` must not wait, and must do nothing for another request. */
export function withRequest<T>(request: object | undefined, run: () => T): T {
  const outer = current
  current = request
  try {
    return run()
  } finally {
    current = outer
  }
}
