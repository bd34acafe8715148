// Finishes the document that @fastify/swagger made: components get their ids as names, and the models' schemas are put
// in the document's dialect.
import { rewrite, type JsonSchema } from '../json-schema.js'
import { toDialect, withoutAddedKeywords, type Dialect } from '../schema/dialects.js'
import { isObject } from '../util.js'
import { addReferences, componentsOf, nameComponents } from './components.js'
import { ID_MARK, MODEL_ROUTE_MARK, unescapeKeys } from './marks.js'
import { showFiles } from './multipart-files.js'
import { fitHeaders, fitParameters } from './parameters.js'

/** Applies `change` to each schema in a parameter, a body or a response. */
function changeSchemas(holder: unknown, change: (schema: JsonSchema) => JsonSchema): void {
  if (typeof holder !== 'object' || holder === null) return
  for (const key of Object.keys(holder)) {
    const value: unknown = Reflect.get(holder, key)
    if (key === 'schema' && isObject(value)) Object.assign(holder, { schema: change(value) })
    else if (key !== 'example' && key !== 'examples') changeSchemas(value, change)
  }
}

export function dialectOf(document: JsonSchema): Dialect {
  if (document.swagger) return 'swagger-2.0'
  return String(document.openapi).startsWith('3.0') ? 'openapi-3.0' : 'openapi-3.1'
}

/** What the document cannot say of itself. */
export interface Origins {
  /** The ids that the HEAD operations of routes that name a model have. These bear no mark. */
  headIds: ReadonlySet<string>
  /** The ids of the components that hold a model or a part of one. */
  involvedIds: Iterable<string>
  /** The ids of those to leave out where nothing refers to them. */
  optionalIds: Iterable<string>
}

export interface Finished {
  document: JsonSchema
  /** The names that go with `optionalIds`. */
  optional: ReadonlySet<string>
}

interface Operation {
  path: string
  operation: JsonSchema
  namesModel: boolean
}

function operationsOf(document: JsonSchema, headIds: Origins['headIds']): Operation[] {
  return Object.entries<JsonSchema>(document.paths ?? {}).flatMap(([path, item]) => {
    const { additionalOperations, ...fixed } = item
    const operations = Object.values({ ...fixed, ...additionalOperations }).filter(isObject) as JsonSchema[]
    return operations.map((operation) => {
      const namesModel = operation[MODEL_ROUTE_MARK] === true || headIds.has(operation.operationId)
      return { path, operation, namesModel }
    })
  })
}

/** @fastify/swagger leaves a route's `$id` in a Swagger 2.0 document, which allows none. */
const withoutIds = (schema: JsonSchema): JsonSchema => rewrite(schema, ({ $id, ...node }) => node)

export function finishDocument(generated: JsonSchema, { headIds, involvedIds, optionalIds }: Origins): Finished {
  const hasMarkedSchemas = Object.values(componentsOf(generated)).some((schema) => schema[ID_MARK] !== undefined)
  const hasMarkedRoutes = operationsOf(generated, new Set()).some(({ namesModel }) => namesModel)
  // In static mode the document is the application's own.
  if (!hasMarkedSchemas && !hasMarkedRoutes) return { document: generated, optional: new Set() }

  const document = unescapeKeys(generated) as JsonSchema
  const dialect = dialectOf(document)
  const components = nameComponents(document)
  const namesOf = (ids: Iterable<string>): Set<string> =>
    new Set([...ids].flatMap((id) => components.names.get(id) ?? []))
  // What has nothing to do with a model only loses the added keywords.
  const involved = namesOf(involvedIds)
  const inDialect = (schema: JsonSchema): JsonSchema => toDialect(schema, dialect)

  for (const { path, operation, namesModel } of operationsOf(document, headIds)) {
    delete operation[MODEL_ROUTE_MARK]
    showFiles(operation, components)
    changeSchemas(operation, namesModel ? inDialect : withoutAddedKeywords)
    if (dialect === 'swagger-2.0') {
      changeSchemas(operation, withoutIds)
      operation.parameters &&= operation.parameters.map(withoutAddedKeywords)
    }
    if (!namesModel) continue
    fitParameters(operation, path, dialect)
    if (dialect === 'swagger-2.0') fitHeaders(operation)
    addReferences(operation, components.prefix, involved)
  }
  for (const name of involved) addReferences(components.schemas[name], components.prefix, involved)
  for (const [name, schema] of Object.entries(components.schemas)) {
    if (isObject(schema)) {
      components.schemas[name] = involved.has(name) ? inDialect(schema) : withoutAddedKeywords(schema)
    }
  }
  return { document, optional: namesOf(optionalIds) }
}
