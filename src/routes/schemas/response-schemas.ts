// What the OpenAPI document shows of the routes' responses.
import type { FastifyInstance } from 'fastify'
import { DOCUMENT_ONLY, PREBUILT_ENTITIES, PREBUILT_WRITER } from '../../compose/prebuilt.js'
import { errorSchema, MAX_ISSUES } from '../../fastify/error-schema.js'
import { addSchemasUnnoticed, rootOf, withDescendants } from '../../fastify/internals.js'
import type { JsonSchema } from '../../json-schema.js'
import type { Attribute, Entity } from '../../model/description.js'
import { attributesOf } from '../../model/variants.js'
import { claimName, pascalCase } from '../../names.js'
import { OVERRIDABLE } from '../../openapi/marks.js'
import { entitySchema, JOIN_ROW, referenceTo, withJoinRow } from '../../schema/entity-schemas.js'
import { cached, copyOfData, isObject, mapValues } from '../../util.js'
import { COUNT, countedIn } from '../query/counts.js'
import { pageWriter, rowsWriter, TRUNCATED } from '../read/present.js'
import type { Input } from '../resources/input.js'
import { jsonNamesOf } from '../resources/attributes.js'
import { offersFields, reachableFrom, type Relation, type Resource, showsJoinRow } from '../resources/resource.js'

/** Gives the schema of a resource's row, with the join row of the relation that led to it. */
export type RowSchema = (resource: Resource, via?: Relation) => JsonSchema

const entityLists = new WeakMap<Resource, Entity[]>()

/** An instance that a hook or an error handler sends takes the views of these. */
const entitiesOf = (resource: Resource): Entity[] =>
  cached(entityLists, resource, () => reachableFrom([resource]).map(({ entity }) => entity))

function embedSchema(source: Resource, relation: Relation, rowSchema: RowSchema): JsonSchema {
  const row = rowSchema(relation.resource, relation)
  const annotations = source.entity.aliasAnnotations(relation.alias)
  if (relation.many) return { type: 'array', items: row, maxItems: source.limits.embedLimit, ...annotations }
  return { anyOf: [row, { type: 'null' }], ...annotations }
}

function embedProperties(resource: Resource, rowSchema: RowSchema): JsonSchema {
  const relations = [...resource.relations().values()]
  const joinRows = resource.entity.joins().map((name) => resource.entity.jsonName(name))
  const entries = relations.map((relation) => {
    const schema = embedSchema(resource, relation, rowSchema)
    return [relation.jsonName, joinRows.includes(relation.jsonName) ? { anyOf: [schema, { ...JOIN_ROW }] } : schema]
  })
  const properties = Object.fromEntries(entries)
  if (relations.some(({ many }) => many)) {
    properties[TRUNCATED] = {
      type: 'array',
      items: { type: 'string' },
      description: 'The embeds that have more rows than are shown. Absent where there are none.'
    }
  }
  const counted = offersFields(resource) ? countedIn(resource) : []
  const counts = counted.map(({ jsonName }) => [jsonName, { type: 'integer' }])
  if (counts.length > 0) {
    const description = 'The numbers of related rows that `fields` asks for.'
    properties[COUNT.jsonName] = { type: 'object', properties: Object.fromEntries(counts), description }
  }
  return properties
}

/** `access` may deny a value, and the model's own code may make `undefined` of a null. */
function isAlwaysSent({ mayRead, virtual, nullable, hasGetter, formatter }: Attribute): boolean {
  const mayBeUndefined = virtual || (nullable && (hasGetter || formatter?.get !== undefined))
  return mayRead === undefined && !mayBeUndefined
}

/** `fields` can leave out any property, and so can a `toJSON`. */
function requiredIn(resource: Resource): string[] {
  const { entity } = resource
  if (offersFields(resource) || entity.overridesToJson) return []
  return jsonNamesOf(attributesOf(entity, 'read').filter(isAlwaysSent))
}

/** Of associations, a route sends only its embeds. */
function sentSchema(resource: Resource, rowSchema: RowSchema): JsonSchema {
  const { entity } = resource
  const { required, title, ...schema } = entitySchema({ ...entity, associations: [] }, 'read')
  // A client would take a default for the value of a property that was left out.
  const attributes = mapValues(schema.properties as Record<string, JsonSchema>, ({ default: _, ...rest }) => rest)
  const properties = { ...attributes, ...embedProperties(resource, rowSchema) }
  const names = requiredIn(resource)
  return { ...schema, properties, ...(names.length > 0 && { required: names }) }
}

/** The whole row. It names the model, so that an application's route that refers to it gets the model's writer. */
const wholeSchema = (resource: Resource, rowSchema: RowSchema): JsonSchema => ({
  allOf: [referenceTo(resource.entity.id), { type: 'object', properties: embedProperties(resource, rowSchema) }]
})

/** The ids of the schemas that require every attribute, for the resources with `fields: false`. */
const fullRowIds = new WeakMap<Resource, string>()

/** A row that `fields` has no say in, as in the answer to a write. */
export const writtenRow = (resource: Resource): JsonSchema =>
  referenceTo(fullRowIds.get(resource) ?? resource.entity.id)

/** A resource with no id among `ids` is shown as its model. */
const referringTo =
  (ids: Map<Resource, string>): RowSchema =>
  (resource, via) => {
    const row = referenceTo(ids.get(resource) ?? resource.entity.id)
    if (!showsJoinRow(via)) return row
    const joinRow = writtenRow(via.join.resource)
    // An embed of that name takes the join row's place, and the row's own schema describes it.
    const embed = resource.relations().get(via.join.jsonName)
    const embedded = { type: embed?.many ? 'array' : ['object', 'null'] }
    return withJoinRow(row, via.join.jsonName, embed === undefined ? joinRow : { anyOf: [joinRow, embedded] })
  }

function addShared(instance: FastifyInstance, schema: JsonSchema, entities?: Entity[]): void {
  addSchemasUnnoticed(instance, [schema])
  // Fastify keeps a copy, which has lost its symbols.
  Object.assign(instance.getSchema(schema.$id)!, { [DOCUMENT_ONLY]: true, [PREBUILT_ENTITIES]: entities })
}

/** Adds shared schemas for the rows, as embeds may lead back to them. Gives those that a read answers with. */
export function rowSchemas(instance: FastifyInstance, resources: Resource[]): RowSchema {
  const reachable = reachableFrom(resources)
  const contexts = withDescendants(rootOf(instance))
  const taken = new Set(contexts.flatMap((context) => Object.keys(context.getSchemas())))
  const idOf = ({ apiName = '', entity }: Resource, suffix: string): string =>
    claimName(pascalCase(apiName) + entity.id + suffix, taken)

  // No route of ours needs these. They are for the application's.
  const embedding = reachable.filter((resource) => resource.relations().size > 0)
  const wholeIds = new Map(embedding.map((resource) => [resource, idOf(resource, 'WithEmbeds')]))
  for (const [resource, $id] of wholeIds) addShared(instance, { $id, ...wholeSchema(resource, referringTo(wholeIds)) })

  const ids = new Map<Resource, string>()
  const joins = reachable.flatMap((resource) => [...resource.relations().values()].filter(showsJoinRow))
  const fullJoinRows = joins.map(({ join }) => join.resource).filter((resource) => !offersFields(resource))
  for (const resource of reachableFrom([...reachable, ...fullJoinRows])) {
    const id = idOf(resource, (offersFields(resource) ? 'Partial' : 'Row') + OVERRIDABLE)
    ids.set(resource, id)
    if (!offersFields(resource)) fullRowIds.set(resource, id)
  }
  const rowSchema = referringTo(ids)
  for (const [resource, $id] of ids) addShared(instance, { $id, ...sentSchema(resource, rowSchema) }, [resource.entity])
  return rowSchema
}

/** A new row, with the nested rows that were stored with it. */
export function createdSchema({ resource, nested }: Input): JsonSchema {
  const row = writtenRow(resource)
  const shown = nested.filter(({ via, resource: target }) => !via.isJoinRow || target.hasSchema)
  if (shown.length === 0) return row
  const properties = shown.map((input) => {
    const inner = createdSchema(input)
    if (input.via.isJoinRow) return [input.via.jsonName, inner]
    return [
      input.relation!.jsonName,
      input.via.many ? { type: 'array', items: inner } : { anyOf: [inner, { type: 'null' }] }
    ]
  })
  return { allOf: [row, { type: 'object', properties: Object.fromEntries(properties) }] }
}

const HEADERS = {
  ETag: 'The version of the row, for `If-Match`.',
  Location: 'The address of the row, where it has one.',
  Link: 'The addresses of the `first`, `prev`, `next` and `last` pages.'
}

/** Anew for each response, as early versions of @fastify/swagger delete the description that they have read. */
const header = (name: keyof typeof HEADERS): JsonSchema => ({ [name]: { type: 'string', description: HEADERS[name] } })

/** For one row, or for an array of them. */
export function rowResponse(resource: Resource, schema: JsonSchema, description: string): JsonSchema {
  const hasTag = resource.version !== undefined && schema.type !== 'array'
  return { description, ...schema, ...(hasTag && { headers: header('ETag') }), [PREBUILT_WRITER]: rowsWriter(resource) }
}

export function newRowResponse(resource: Resource, schema: JsonSchema): JsonSchema {
  const response = rowResponse(resource, schema, 'The new row')
  return { ...response, headers: { ...response.headers, ...header('Location') } }
}

export const pageResponse = (resource: Resource, row: JsonSchema): JsonSchema => ({
  description: 'One page',
  headers: header('Link'),
  type: 'object',
  properties: {
    data: { type: 'array', items: row },
    next: { type: ['string', 'null'], description: 'The cursor of the next page; null on the last one.' },
    previous: { type: ['string', 'null'], description: 'The cursor of the page before; null on the first one.' },
    total: { type: 'integer', description: 'With `count=true`: the rows on all pages.' },
    pages: { type: 'integer', description: 'With `count=true` and `page`: the number of pages.' }
  },
  required: ['data', 'next', 'previous'],
  [PREBUILT_WRITER]: pageWriter(resource)
})

export const countResponse = ({ writers }: Resource, description: string): JsonSchema => ({
  description,
  type: 'object',
  properties: { count: { type: 'integer' } },
  required: ['count'],
  [PREBUILT_WRITER]: writers.any
})

const ERRORS = {
  400: 'The request is not valid',
  403: 'Not allowed',
  404: 'No such row',
  409: 'Conflicts with another row',
  412: 'If-Match or If-None-Match does not hold',
  503: 'The database is unavailable'
}
export type ErrorStatus = keyof typeof ERRORS

const ERROR_ID = `ErrorResponse${OVERRIDABLE}`

/** Every registration adds the same one, and the document has one component for them all. */
export function addErrorSchema(instance: FastifyInstance): void {
  if (instance.getSchema(ERROR_ID) !== undefined) return
  addShared(instance, { $id: ERROR_ID, ...(copyOfData(errorSchema) as JsonSchema) }, [])
}

const { validation: issueList, ...ERROR_MEMBERS } = errorSchema.properties

const membersOf = (value: object, properties: object): object =>
  Object.fromEntries(Object.keys(properties).map((key) => [key, Reflect.get(value, key)]))

/** It writes `errorSchema`, and passes on any other form that the application's error handler sends. */
function writeError(value: unknown, { writers }: Resource): string {
  if (!(value instanceof Error)) return JSON.stringify(writers.filter(value))
  const given: unknown = Reflect.get(value, 'validation')
  const issues = Array.isArray(given) ? given.slice(0, MAX_ISSUES).filter(isObject) : undefined
  const validation = issues?.map((issue) => membersOf(issue, issueList.items.properties))
  return JSON.stringify({ ...membersOf(value, ERROR_MEMBERS), validation })
}

const errorResponse = (resource: Resource, status: ErrorStatus): JsonSchema => ({
  description: ERRORS[status],
  ...referenceTo(ERROR_ID),
  [PREBUILT_WRITER]: (value: unknown) => writeError(value, resource),
  [PREBUILT_ENTITIES]: entitiesOf(resource)
})

export const errorResponses = (resource: Resource, statuses: ErrorStatus[]): Record<number, JsonSchema> =>
  Object.fromEntries(statuses.map((status) => [status, errorResponse(resource, status)]))
