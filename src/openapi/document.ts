// Finishes the document that @fastify/swagger made: components get their ids as names, requests refer to the request
// forms, and the models' schemas are put in the document's dialect.
import type { JsonSchema } from '../json-schema.js'
import { type Dialect, toDialect, withoutAddedKeywords } from '../schema/dialects.js'
import { isObject, mapValues } from '../util.js'
import { addReferences, type EntryOf, nameComponents } from './components.js'
import { ID_MARK, MODEL_ROUTE_MARK, unescapeKeys } from './marks.js'
import { fitParameters } from './parameters.js'
import { requestRewriter } from './requests.js'

/** Applies `change` to each schema in a parameter, a body or a response. */
function changeSchemas(holder: unknown, change: (schema: JsonSchema) => JsonSchema): void {
  if (typeof holder !== 'object' || holder === null) return
  for (const [key, value] of Object.entries(holder)) {
    if (key === 'schema' && isObject(value)) Object.assign(holder, { schema: change(value) })
    else if (key !== 'example' && key !== 'examples') changeSchemas(value, change)
  }
}

function hasMarkedSchemas(document: JsonSchema): boolean {
  const schemas = document.definitions ?? document.components?.schemas ?? {}
  return Object.values<JsonSchema>(schemas).some((schema) => ID_MARK in schema)
}

function dialectOf(document: JsonSchema): Dialect {
  if (document.swagger) return 'swagger-2.0'
  return String(document.openapi).startsWith('3.0') ? 'openapi-3.0' : 'openapi-3.1'
}

export function finishDocument(generated: JsonSchema, entryOf: EntryOf): JsonSchema {
  // In static mode the document is the application's own.
  if (!hasMarkedSchemas(generated)) return generated
  const document = unescapeKeys(generated) as JsonSchema
  const dialect = dialectOf(document)
  const components = nameComponents(document, entryOf)
  const forRequest = requestRewriter(components)
  const inDialect = (schema: JsonSchema): JsonSchema => toDialect(schema, dialect)
  // What has nothing to do with a model only loses the added keywords.
  const involved = new Set(components.entries.keys())

  for (const [path, item] of Object.entries<JsonSchema>(document.paths ?? {})) {
    for (const operation of Object.values(item).filter(isObject) as JsonSchema[]) {
      const namesModel = operation[MODEL_ROUTE_MARK] === true
      delete operation[MODEL_ROUTE_MARK]
      changeSchemas([operation.parameters, operation.requestBody], forRequest)
      changeSchemas(operation, namesModel ? inDialect : withoutAddedKeywords)
      if (dialect === 'swagger-2.0') operation.parameters &&= operation.parameters.map(withoutAddedKeywords)
      if (!namesModel) continue
      fitParameters(operation, path, dialect)
      addReferences(operation, components.prefix, involved)
    }
  }
  for (const name of involved) addReferences(components.schemas[name], components.prefix, involved)
  const finished = mapValues(components.schemas, (schema, name) =>
    involved.has(name) ? inDialect(schema) : withoutAddedKeywords(schema)
  )
  Object.assign(components.schemas, finished)
  return document
}
