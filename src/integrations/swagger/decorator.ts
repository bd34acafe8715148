// Wraps @fastify/swagger's decorator, which has no hook for another plugin.
import { types } from 'node:util'
import type { FastifyInstance } from 'fastify'
import { timesRegistered, withDescendants } from '../../fastify/internals.js'
import type { Amend } from '../../fastify/registry.js'
import type { JsonSchema } from '../../json-schema.js'
import { withoutUnused } from '../../openapi/unused.js'
import { isPlainObject, mapValues, once } from '../../util.js'
import { generateDocument, type Route } from './generate.js'
import { asYaml } from './yaml.js'

export type { Route }

/** What the document is made from. `routes` fills as Fastify compiles them. */
export interface Application {
  root: FastifyInstance
  /** Left out where there are no models, whose document is then only amended. */
  routes?: readonly Route[]
  amends: readonly Amend[]
}

type Decorator = (...args: unknown[]) => unknown

/** Ends the watch on the call that is under way. */
let stopWatching: (() => void) | undefined

function wrapped(original: Decorator, instance: FastifyInstance, { routes, amends }: Application): Decorator {
  const swaggers = (): JsonSchema => original.call(instance) as JsonSchema
  const generated = once(() =>
    routes ? generateDocument(instance, routes, swaggers) : { document: swaggers(), optional: new Set<string>() }
  )
  function documentNow(): JsonSchema {
    // A decorator that only calls this one is not @fastify/swagger's.
    stopWatching?.()
    const { document, optional } = generated()
    return withoutUnused(
      amends.reduce((amended, amend) => amend(amended), document),
      optional
    )
  }
  const document = amends.length === 0 ? once(documentNow) : documentNow
  const yamlNow = (): string => asYaml(document())
  const yaml = amends.length === 0 ? once(yamlNow) : yamlNow
  return (options) => ((options as { yaml?: boolean } | undefined)?.yaml ? yaml() : document())
}

const COPIES_SCHEMAS = new Error('The decorator is known to be that of @fastify/swagger')

/** Runs `call`, and ends it once it has read each shared schema, which is what @fastify/swagger does first. */
function untilSchemasRead(instance: FastifyInstance, call: () => unknown): unknown {
  stopWatching?.()
  const schemasOf = (context: FastifyInstance): JsonSchema[] => Object.values(context.getSchemas()) as JsonSchema[]
  const unread = new Set(schemasOf(instance))
  const watched = [...new Set(withDescendants(instance).flatMap(schemasOf))].filter(
    (schema) => !Object.isSealed(schema)
  )
  const ids = new Map(watched.map((schema) => [schema, schema.$id]))
  stopWatching = () => {
    for (const [schema, value] of ids) Object.defineProperty(schema, '$id', { value, writable: true })
    stopWatching = undefined
  }
  for (const [schema, id] of ids) {
    function get(): unknown {
      unread.delete(schema)
      if (unread.size === 0) throw COPIES_SCHEMAS
      return id
    }
    Object.defineProperty(schema, '$id', { get })
  }
  try {
    return call()
  } finally {
    stopWatching?.()
  }
}

const asksForDocument = ([options, ...more]: unknown[]): boolean =>
  more.length === 0 &&
  (options === undefined || (isPlainObject(options) && Object.keys(options).every((key) => key === 'yaml')))

/** Its `decorator` option allows any name. So a decorator's first call that could ask for a document is watched. */
function wrapOnceKnown(instance: FastifyInstance, name: string, original: Decorator, application: Application): void {
  let known: Decorator | undefined
  function apply(_: Decorator, self: unknown, args: unknown[]): unknown {
    if (known !== undefined || !asksForDocument(args)) return Reflect.apply(known ?? original, self, args)
    try {
      const result = untilSchemasRead(instance, () => Reflect.apply(original, self, args))
      known = original
      return result
    } catch (error) {
      if (error !== COPIES_SCHEMAS) throw error
      known = wrapped(original, instance, application)
      return known(...args)
    }
  }
  Object.assign(instance, { [name]: new Proxy(original, { apply }) })
}

/** It takes one parameter at most, and has no name, unlike most of Fastify's own methods. */
const mayBeSwaggers = (value: unknown): value is Decorator =>
  typeof value === 'function' && value.length <= 1 && value.name === '' && !types.isAsyncFunction(value)

export function wrapSwagger(application: Application): void {
  for (const instance of withDescendants(application.root)) {
    const decorators = mapValues(Object.getOwnPropertyDescriptors(instance), ({ value }) => value)
    const { swagger, ...others } = decorators
    const hasUsualName = typeof swagger === 'function'
    if (hasUsualName) Object.assign(instance, { swagger: wrapped(swagger, instance, application) })
    const hasOtherName = timesRegistered(instance, '@fastify/swagger') > (hasUsualName ? 1 : 0)
    if (!hasOtherName) continue
    for (const [name, value] of Object.entries(others)) {
      if (mayBeSwaggers(value)) wrapOnceKnown(instance, name, value, application)
    }
  }
}
