// Puts what is learnt into a copy of the OpenAPI document.
import { decode, type JsonSchema, rewrite } from '../json-schema.js'
import { componentsOf, placeOfComponents } from '../openapi/components.js'
import { dialectOf } from '../openapi/document.js'
import { fitParameters } from '../openapi/parameters.js'
import { componentName, toDialect } from '../schema/dialects.js'
import { getOwn } from '../util.js'
import type { LearnedRoute } from './learned-schemas.js'

/** What @fastify/swagger says of a route that has no response schema. */
const DESCRIPTION = 'Default Response'
const PLACEHOLDER = JSON.stringify({ 200: { description: DESCRIPTION } })

/** As @fastify/swagger writes a route's URL, with and without each base path that it strips. */
function pathsOf(url: string, document: JsonSchema): string[] {
  const path = url.replace(/::|:(\w+)(?:\((?:[^()]|\([^()]*\))*\))?|\*/g, (found, name) =>
    found === '::' ? ':' : `{${name ?? '*'}}`
  )
  const servers: string[] = (document.servers ?? []).map((server: JsonSchema) => server.url)
  const bases = [document.basePath ?? '', ...servers].map((base) => base.replace(/^\w+:\/\/[^/]*|\/$/g, ''))
  return [path, ...bases.filter((base) => path.startsWith(base)).map((base) => path.slice(base.length) || '/')]
}

function amended(given: JsonSchema, path: string, learned: LearnedRoute, document: JsonSchema): JsonSchema {
  const dialect = dialectOf(document)
  const isSwagger = dialect === 'swagger-2.0'
  const components = componentsOf(document)
  const { prefix } = placeOfComponents(document)

  function nameOf(reference: string): string | undefined {
    const id = decode(reference.slice(0, -1))
    const names = Object.keys(components)
    return names.find((name) => name === componentName(id)) ?? names.find((name) => components[name].title === id)
  }

  function linked(node: JsonSchema): JsonSchema {
    if (node.$ref === undefined) return node
    const name = nameOf(node.$ref)
    return name === undefined ? { type: 'object' } : { $ref: prefix + name }
  }

  const inDocument = (schema: JsonSchema): JsonSchema => toDialect(rewrite(schema, linked), dialect)
  const holding = (schema: JsonSchema): JsonSchema =>
    isSwagger ? { schema: inDocument(schema) } : { content: { 'application/json': { schema: inDocument(schema) } } }

  function parametersOf(schema: JsonSchema = {}, place: string): JsonSchema[] {
    const { properties = {}, required = [] } = schema.$ref ? (components[nameOf(schema.$ref) ?? ''] ?? {}) : schema
    return Object.entries<JsonSchema>(properties).map(([name, property]) => ({
      name,
      in: place,
      required: place === 'path' || required.includes(name),
      ...(isSwagger ? property : { schema: inDocument(property) })
    }))
  }

  const operation = { ...given }
  const added = [...parametersOf(learned.params, 'path'), ...parametersOf(learned.querystring, 'query')]
  if (learned.body !== undefined) {
    const { type, anyOf = [] }: JsonSchema = learned.body
    const isOptional = [type, ...anyOf.map((branch: JsonSchema) => branch.type)].flat().includes('null')
    const body = { required: !isOptional, ...holding(learned.body) }
    if (isSwagger) added.push({ name: 'body', in: 'body', ...body })
    else operation.requestBody ??= body
  }
  const isReplaced = (old: JsonSchema): boolean => added.some((one) => one.name === old.name && one.in === old.in)
  operation.parameters = [...(given.parameters ?? []).filter((old: JsonSchema) => !isReplaced(old)), ...added]
  fitParameters(operation, path, dialect)

  if (learned.response !== undefined) {
    operation.responses = JSON.stringify(given.responses) === PLACEHOLDER ? {} : { ...given.responses }
    for (const [status, schema] of Object.entries(learned.response)) {
      const hasBody = schema.type !== 'null'
      operation.responses[status] ??= { description: DESCRIPTION, ...(hasBody && holding(schema)) }
    }
  }
  return operation
}

export function withLearned(document: JsonSchema, routes: Record<string, LearnedRoute>): JsonSchema {
  const paths: Record<string, JsonSchema> = { ...document.paths }
  for (const [label, learned] of Object.entries(routes)) {
    const [verb, ...url] = label.split(' ')
    const method = verb.toLowerCase()
    const path = pathsOf(url.join(' '), document).find((candidate) => getOwn(getOwn(paths, candidate), method))
    // A hidden route stays hidden.
    if (path === undefined) continue
    paths[path] = { ...paths[path], [method]: amended(paths[path][method], path, learned, document) }
  }
  return { ...document, paths }
}
