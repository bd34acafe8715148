// Finishes the document that @fastify/swagger made: components get their ids as names, requests refer to the request
// forms, and the models' schemas are put in the document's dialect.
import { decode, follow, type JsonSchema, pointerKeys, rewrite, subschemasOf } from '../json-schema.js'
import type { Entry } from '../model/catalog.js'
import { idOf } from '../model/description.js'
import { componentName, type Dialect, toDialect, withoutAddedKeywords } from '../schema/dialects.js'
import { requestForm } from '../schema/variants.js'
import { cached, claimName, isObject, mapValues } from '../util.js'
import { fitParameters } from './parameters.js'

/** Left by swagger.ts on each shared schema, on each route that names a model, and before keys that had to be hidden. */
export const ID_MARK = 'x-sequelize-schemas-id'
export const MODEL_ROUTE_MARK = 'x-sequelize-schemas-route'
export const ESCAPE = '\uE000'

export const renameKeys = (value: any, rename: (key: string) => string): any =>
  Array.isArray(value)
    ? value.map((item) => renameKeys(item, rename))
    : isObject(value) && typeof value.toJSON !== 'function'
      ? Object.fromEntries(Object.entries(value).map(([key, item]) => [rename(key), renameKeys(item, rename)]))
      : value

function eachObject(value: unknown, visit: (object: JsonSchema) => void): void {
  if (typeof value !== 'object' || value === null) return
  if (!Array.isArray(value)) visit(value)
  for (const item of Object.values(value)) eachObject(item, visit)
}

/** Applies `change` to each schema in a parameter, a body or a response. */
function changeSchemas(holder: unknown, change: (schema: JsonSchema) => JsonSchema): void {
  if (typeof holder !== 'object' || holder === null) return
  for (const [key, value] of Object.entries(holder)) {
    if (key === 'schema' && isObject(value)) Object.assign(holder, { schema: change(value) })
    else if (key !== 'example' && key !== 'examples') changeSchemas(value, change)
  }
}

interface Components {
  prefix: string
  schemas: Record<string, JsonSchema>
  names: Map<string, string>
  entries: Map<string, Entry>
}

/** The name of the component that a reference leads into, and the rest of its pointer. */
function splitReference(reference: unknown, prefix: string): [name: string, pointer: string] | [] {
  if (typeof reference !== 'string' || !reference.startsWith(prefix)) return []
  const [, name, pointer] = /^([^/]*)(.*)$/s.exec(reference.slice(prefix.length))!
  return [decode(name), pointer]
}

function nameComponents(document: JsonSchema, entryOf: (id: string) => Entry | undefined): Components {
  const [holder, key, prefix] = document.swagger
    ? [document, 'definitions', '#/definitions/']
    : [document.components, 'schemas', '#/components/schemas/']
  const components: Components = { prefix, schemas: {}, names: new Map(), entries: new Map() }
  // A name from the application's own refResolver stays.
  const isChosen = (name: string): boolean => !/^def-\d+$/.test(name) && componentName(name) === name
  const taken = new Set(Object.keys(holder[key]).filter(isChosen))
  const renamed = new Map<string | undefined, string>()
  for (const [given, schema] of Object.entries<JsonSchema>(holder[key])) {
    const id = schema[ID_MARK]
    const name = id === undefined || isChosen(given) ? given : claimName(componentName(id), taken)
    const entry = id === undefined ? undefined : entryOf(id)
    renamed.set(given, name)
    components.schemas[name] = schema
    if (id !== undefined) components.names.set(id, name)
    if (entry !== undefined) components.entries.set(name, entry)
  }
  holder[key] = components.schemas
  eachObject(document, (object) => {
    delete object[ID_MARK]
    const [name, pointer] = splitReference(object.$ref, prefix)
    if (renamed.has(name)) object.$ref = prefix + renamed.get(name) + pointer
    else if (typeof object.$ref === 'string') object.$ref = referenceById(object.$ref, components)
  })
  return components
}

/** For a reference that is still in the form `Id#/pointer`. */
function referenceById(reference: string, { prefix, names }: Components): string {
  const [id, pointer = ''] = reference.split('#')
  return names.has(decode(id)) ? prefix + names.get(decode(id)) + pointer : reference
}

function requestRewriter(components: Components): (schema: JsonSchema) => JsonSchema {
  const { prefix, schemas, names, entries } = components
  const inputNames = new Map<string, string>()
  const taken = new Set(Object.keys(schemas))

  function holdsModel(schema: JsonSchema, seen: Set<string>): boolean {
    const [name] = splitReference(schema.$ref, prefix)
    if (name !== undefined && entries.has(name)) return entries.get(name)!.variant === 'read'
    if (name !== undefined && !seen.has(name) && holdsModel(schemas[name] ?? {}, seen.add(name))) return true
    return subschemasOf(schema).some(([subschema]) => holdsModel(subschema, seen))
  }

  /** An application's shared schema may serve both directions, so requests get a copy. */
  function inputCopyOf(name: string): string {
    const isNew = !inputNames.has(name)
    const copy = cached(inputNames, name, () => claimName(`${name}Input`, taken))
    if (isNew) schemas[copy] = { ...forRequest(schemas[name]), ...(schemas[name].title === name && { title: copy }) }
    return copy
  }

  const forRequest = (schema: JsonSchema): JsonSchema =>
    rewrite(schema, (node) => {
      const [name, pointer = ''] = splitReference(node.$ref, prefix)
      if (name === undefined || !holdsModel({ $ref: node.$ref }, new Set())) return node
      const entity = entries.get(name)?.entity
      if (entity === undefined) return { ...node, $ref: prefix + inputCopyOf(name) + pointer }
      const [, jsonName, ...rest] = pointerKeys(pointer)
      if (jsonName === undefined) return { ...node, $ref: prefix + (names.get(idOf(entity, 'create')) ?? name) }
      const attribute = entity.attributes.find((candidate) => candidate.jsonName === jsonName)
      if (attribute === undefined) return forRequest(follow(schemas[name], pointerKeys(pointer)) ?? {})
      return rewrite(follow(requestForm(attribute), rest), (part) =>
        part.$ref === undefined ? part : { ...part, $ref: referenceById(part.$ref, components) }
      )
    })
  return forRequest
}

function addReferences(value: unknown, prefix: string, names: Set<string>): void {
  eachObject(value, (object) => {
    const [name] = splitReference(object.$ref, prefix)
    if (name !== undefined) names.add(name)
  })
}

export function finishDocument(generated: JsonSchema, entryOf: (id: string) => Entry | undefined): JsonSchema {
  // In static mode the document is the application's own.
  if (
    !Object.values<JsonSchema>(generated.definitions ?? generated.components?.schemas ?? {}).some(
      (schema) => ID_MARK in schema
    )
  ) {
    return generated
  }
  const document: JsonSchema = renameKeys(generated, (key) => (key.startsWith(ESCAPE) ? key.slice(1) : key))
  const dialect: Dialect = document.swagger
    ? 'swagger-2.0'
    : String(document.openapi).startsWith('3.0')
      ? 'openapi-3.0'
      : 'openapi-3.1'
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
  Object.assign(
    components.schemas,
    mapValues(components.schemas, (schema, name) =>
      involved.has(name) ? inDialect(schema) : withoutAddedKeywords(schema)
    )
  )
  return document
}
