// Wraps @fastify/swagger's decorator, which has no hook for another plugin. While it runs, it is shown schemas that it
// can handle; what it returns is then finished in document.ts.
import { createRequire } from 'node:module'
import type { FastifyInstance } from 'fastify'
import { findEntry, type Registered } from '../compose/entries.js'
import type { JsonSchema } from '../json-schema.js'
import { once } from '../util.js'
import { finishDocument } from './document.js'
import { escaped, ID_MARK } from './marks.js'
import { type ModelRoute, routeStandIn } from './stand-ins.js'

export type { ModelRoute }

/** What the document is made from. `routes` fills as Fastify compiles them. */
export interface Application {
  contexts: readonly FastifyInstance[]
  registrations: readonly Registered[]
  routes: readonly ModelRoute[]
}

/** Runs `generate` with some properties of some objects changed, and puts them back before anything else can look. */
function withChanges<T>(changes: Map<JsonSchema, JsonSchema>, generate: () => T): T {
  const originals = [...changes.keys()].map((object) => [object, { ...object }])
  try {
    for (const [object, change] of changes) Object.assign(object, change)
    return generate()
  } finally {
    for (const [object, original] of originals) {
      for (const key of Object.keys(object)) if (!(key in original)) delete object[key]
      Object.assign(object, original)
    }
  }
}

function generateDocument({ contexts, registrations, routes }: Application, generate: () => JsonSchema): JsonSchema {
  const changes = new Map(routes.map((route) => [route.schema, routeStandIn(route)]))
  for (const instance of contexts) {
    for (const [id, schema] of Object.entries(instance.getSchemas() as Record<string, JsonSchema>)) {
      if (changes.has(schema)) continue
      const change = findEntry(registrations, id) ? escaped(schema) : {}
      changes.set(schema, { ...change, [ID_MARK]: id })
    }
  }
  const generated = withChanges(changes, generate)
  return finishDocument(generated, (id) => findEntry(registrations, id))
}

/** Its `decorator` option allows any name, so a decorator is also known by what it builds. */
const isSwagger = (name: string, value: unknown): boolean =>
  typeof value === 'function' &&
  (name === 'swagger' || /prepare(Openapi|Swagger)Object\(defOpts\)/.test(Function.prototype.toString.call(value)))

/** With @fastify/swagger's own copy of `yaml`, which this package does not depend on. */
function asYaml(document: JsonSchema): string {
  const requireFromSwagger = createRequire(require.resolve('@fastify/swagger'))
  return requireFromSwagger('yaml').stringify(document, { strict: false })
}

export function wrapSwagger(application: Application): void {
  for (const instance of application.contexts) {
    for (const [name, { value: original }] of Object.entries(Object.getOwnPropertyDescriptors(instance))) {
      if (!isSwagger(name, original)) continue
      const document = once(() => generateDocument(application, () => original.call(instance)))
      const yaml = once(() => asYaml(document()))
      Object.assign(instance, { [name]: (options?: { yaml?: boolean }) => (options?.yaml ? yaml() : document()) })
    }
  }
}
