// Wraps @fastify/swagger's decorator, which has no hook for another plugin. While it runs, it is shown schemas that it
// can handle; what it returns is then finished in document.ts.
import { createRequire } from 'node:module'
import type { FastifyInstance } from 'fastify'
import { type JsonSchema, rewrite } from '../json-schema.js'
import { entitySchema, referenceTo, requestForm } from '../schema/variants.js'
import { isObject, once } from '../util.js'
import { OWN_STEP } from '../compose/own.js'
import type { Direction } from '../schema/types.js'
import { ESCAPE, finishDocument, ID_MARK, MODEL_ROUTE_MARK, renameKeys } from './document.js'
import { asSchema, type Links } from '../compose/references.js'
import { findEntry, type Registered } from '../compose/entries.js'

export interface ModelRoute {
  schema: JsonSchema
  linksOf(schema: unknown, direction: Direction): Links | undefined
}

/** What the document is made from. `routes` fills as Fastify compiles them. */
export interface Application {
  contexts: readonly FastifyInstance[]
  registrations: readonly Registered[]
  routes: readonly ModelRoute[]
}

/** It takes any key for a keyword, even in a default value or among the names of properties. */
const escaped = (schema: JsonSchema): JsonSchema =>
  rewrite(schema, (node) => {
    for (const keyword of ['default', 'examples', 'enum', 'const']) {
      if (keyword in node) node[keyword] = renameKeys(node[keyword], (key) => ESCAPE + key)
    }
    if (isObject(node.properties)) {
      node.properties = Object.fromEntries(
        Object.entries(node.properties).map(([name, value]) => [name.startsWith('$') ? ESCAPE + name : name, value])
      )
    }
    return node
  })

/** It lists parameters from the schema that a reference leads to, and that would be the response form. */
function asParameters(root: JsonSchema, { targetOf, namesModel }: Links, inPath: boolean): JsonSchema {
  const properties: JsonSchema = {}
  const required = new Set<string>()
  const inlined = (schema: JsonSchema): JsonSchema => {
    const target = targetOf(schema)
    const { $ref, ...siblings } = schema
    if (target?.kind === 'attribute') return { ...requestForm(target.attribute), ...siblings }
    if (target?.kind === 'schema' && !target.document) return { ...target.schema, ...siblings }
    if (target?.kind === 'schema' && $ref.startsWith('#')) return { ...inlined(target.schema), ...siblings }
    return isObject(schema.items) && namesModel(schema.items) ? { ...schema, items: inlined(schema.items) } : schema
  }
  const collect = (node: JsonSchema, always: boolean, trail: JsonSchema[]): void => {
    if (trail.includes(node)) return
    const target = targetOf(node)
    const next = (schema: unknown, stillAlways: boolean): void =>
      collect(asSchema(schema), stillAlways, [...trail, node])
    if (target?.kind === 'schema') next(target.schema, always)
    if (target?.kind === 'row') {
      const { entity, variant } = target.entry
      next(entitySchema(entity, variant), always)
      if (inPath) for (const attribute of entity.attributes) properties[attribute.jsonName] = requestForm(attribute)
      if (node.$ref === undefined) return
    }
    for (const [name, schema] of Object.entries(node.properties ?? {})) {
      properties[name] = { ...properties[name], ...inlined(asSchema(schema)) }
    }
    for (const name of always ? (node.required ?? []) : []) required.add(name)
    for (const member of node.allOf ?? []) next(member, always)
    for (const branch of [...(node.anyOf ?? []), ...(node.oneOf ?? [])]) next(branch, false)
  }
  collect(root, true, [])
  const { style, explode, allowReserved } = root
  return escaped({ type: 'object', properties, required: [...required], style, explode, allowReserved })
}

function routeStandIn({ schema, linksOf }: ModelRoute, registrations: readonly Registered[]): JsonSchema {
  const standIn: JsonSchema = { [MODEL_ROUTE_MARK]: true }
  const isForm = schema.consumes?.length === 1 && /form/.test(schema.consumes[0]) && !schema.body?.content
  for (const part of ['params', 'querystring', 'headers', 'body']) {
    const links = linksOf(schema[part], 'request')
    if (schema[part]?.[OWN_STEP]) standIn[part] = escaped(schema[part])
    if (links === undefined || part in standIn) continue
    if (part !== 'body' || isForm) standIn[part] = asParameters(schema[part], links, part === 'params')
    else if (findEntry(registrations, schema.body.$id)) standIn.body = referenceTo(schema.body.$id)
  }
  return standIn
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
  const changes = new Map(routes.map((route) => [route.schema, routeStandIn(route, registrations)]))
  for (const instance of contexts) {
    for (const [id, schema] of Object.entries(instance.getSchemas() as Record<string, JsonSchema>)) {
      if (!changes.has(schema)) {
        changes.set(schema, { ...(findEntry(registrations, id) && escaped(schema)), [ID_MARK]: id })
      }
    }
  }
  return finishDocument(withChanges(changes, generate), (id) => findEntry(registrations, id))
}

/** Its `decorator` option allows any name, so a decorator is also known by what it builds. */
const isSwagger = (name: string, value: unknown): boolean =>
  typeof value === 'function' &&
  (name === 'swagger' || /prepare(Openapi|Swagger)Object\(defOpts\)/.test(Function.prototype.toString.call(value)))

export function wrapSwagger(application: Application): void {
  for (const instance of application.contexts) {
    for (const [name, { value: original }] of Object.entries(Object.getOwnPropertyDescriptors(instance))) {
      if (!isSwagger(name, original)) continue
      const document = once(() => generateDocument(application, () => original.call(instance)))
      const yaml = once(() =>
        createRequire(require.resolve('@fastify/swagger'))('yaml').stringify(document(), { strict: false })
      )
      Object.assign(instance, { [name]: (options?: { yaml?: boolean }) => (options?.yaml ? yaml() : document()) })
    }
  }
}
