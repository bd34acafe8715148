// Finishes the document that @fastify/swagger made: components get their ids as names, requests refer to the request
// forms, and the models' schemas are put in the document's dialect.
import { type JsonSchema, rewrite } from '../json-schema.js'
import { type Dialect, toDialect, withoutAddedKeywords } from '../schema/dialects.js'
import { cached, isObject, mapValues } from '../util.js'
import { withAddedProperties } from './closed.js'
import { addLifted, addReferences, type Components, componentsOf, type EntryOf, nameComponents } from './components.js'
import { ID_MARK, MODEL_ROUTE_MARK, unescapeKeys } from './marks.js'
import { showFiles } from './multipart-files.js'
import { fitParameters } from './parameters.js'
import { requestRewriter } from './request-forms.js'

/** Applies `change` to each schema in a parameter, a body or a response. */
function changeSchemas(holder: unknown, change: (schema: JsonSchema) => JsonSchema): void {
  if (typeof holder !== 'object' || holder === null) return
  for (const key of Object.keys(holder)) {
    const value: unknown = Reflect.get(holder, key)
    if (key === 'schema' && isObject(value)) Object.assign(holder, { schema: change(value) })
    else if (key !== 'example' && key !== 'examples') changeSchemas(value, change)
  }
}

const hasMarkedSchemas = (document: JsonSchema): boolean =>
  Object.values(componentsOf(document)).some((schema) => ID_MARK in schema)

export function dialectOf(document: JsonSchema): Dialect {
  if (document.swagger) return 'swagger-2.0'
  return String(document.openapi).startsWith('3.0') ? 'openapi-3.0' : 'openapi-3.1'
}

/** What the document cannot say of itself. */
export interface Origins {
  entryOf: EntryOf
  /** The ids that the HEAD operations of routes that name a model have. These bear no mark. */
  headIds: ReadonlySet<string>
  lifted: ReadonlyMap<string, JsonSchema>
}

interface Operation {
  path: string
  operation: JsonSchema
  namesModel: boolean
}

function operationsOf(document: JsonSchema, headIds: Origins['headIds']): Operation[] {
  return Object.entries<JsonSchema>(document.paths ?? {}).flatMap(([path, item]) => {
    const operations = Object.values(item).filter(isObject) as JsonSchema[]
    return operations.map((operation) => {
      const namesModel = operation[MODEL_ROUTE_MARK] === true || headIds.has(operation.operationId)
      return { path, operation, namesModel }
    })
  })
}

const requestOf = (operation: JsonSchema): unknown[] => [operation.parameters, operation.requestBody]

/** Makes requests refer to the request forms, in place. Gives the names of the components that this adds. */
function useRequestForms(operations: Operation[], components: Components): Set<string> {
  const given = new Set(Object.keys(components.schemas))
  const forRequest = requestRewriter(components)
  for (const { operation } of operations) changeSchemas(requestOf(operation), forRequest)
  return new Set(Object.keys(components.schemas).filter((name) => !given.has(name)))
}

/** Makes closed schemas take what is declared around them, in place. */
function admitAddedProperties(operations: Operation[], components: Components, inputs: ReadonlySet<string>): void {
  for (const { operation } of operations.filter(({ namesModel }) => namesModel)) {
    changeSchemas(requestOf(operation), (schema) => withAddedProperties(schema, 'request', components))
    changeSchemas(operation.responses, (schema) => withAddedProperties(schema, 'response', components))
  }
  const opened = mapValues(components.schemas, (schema, name) => {
    if (components.entries.has(name)) return schema
    return withAddedProperties(schema, inputs.has(name) ? 'request' : 'response', components)
  })
  Object.assign(components.schemas, opened)
}

/** The models, the schemas that lead to one, and the lifted ones, which @fastify/swagger has not seen. */
function componentsAroundModels(
  { schemas, entries, names, prefix }: Components,
  lifted: Origins['lifted']
): Set<string> {
  const around = new Set(entries.keys())
  for (const [id, name] of names) if (lifted.has(id)) around.add(name)
  const referrers = new Map<string, string[]>()
  for (const [name, schema] of Object.entries(schemas)) {
    const referred = new Set<string>()
    addReferences(schema, prefix, referred)
    for (const other of referred) cached(referrers, other, (): string[] => []).push(name)
  }
  for (const name of around) for (const referrer of referrers.get(name) ?? []) around.add(referrer)
  return around
}

/** @fastify/swagger leaves a route's `$id` in a Swagger 2.0 document, which allows none. */
const withoutIds = (schema: JsonSchema): JsonSchema => rewrite(schema, ({ $id, ...node }) => node)

export function finishDocument(generated: JsonSchema, { entryOf, headIds, lifted }: Origins): JsonSchema {
  // In static mode the document is the application's own.
  if (!hasMarkedSchemas(generated)) return generated
  const document = unescapeKeys(generated) as JsonSchema
  const dialect = dialectOf(document)
  addLifted(document, lifted)
  const components = nameComponents(document, entryOf)
  const operations = operationsOf(document, headIds)
  const inputs = useRequestForms(operations, components)
  // What has nothing to do with a model only loses the added keywords.
  const involved = componentsAroundModels(components, lifted)
  admitAddedProperties(operations, components, inputs)
  const inDialect = (schema: JsonSchema): JsonSchema => toDialect(schema, dialect)

  for (const { path, operation, namesModel } of operations) {
    delete operation[MODEL_ROUTE_MARK]
    showFiles(operation, components)
    changeSchemas(operation, namesModel ? inDialect : withoutAddedKeywords)
    if (dialect === 'swagger-2.0') {
      changeSchemas(operation, withoutIds)
      operation.parameters &&= operation.parameters.map(withoutAddedKeywords)
    }
    if (!namesModel) continue
    fitParameters(operation, path, dialect)
    addReferences(operation, components.prefix, involved)
  }
  for (const name of involved) addReferences(components.schemas[name], components.prefix, involved)
  const finished = mapValues(components.schemas, (schema, name) =>
    involved.has(name) ? inDialect(schema) : withoutAddedKeywords(schema)
  )
  Object.assign(components.schemas, finished)
  return document
}
