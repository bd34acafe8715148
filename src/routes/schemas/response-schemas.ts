// What the OpenAPI document shows of the routes' responses.
import type { FastifyInstance } from 'fastify'
import { DOCUMENT_ONLY, PREBUILT_ENTITIES, PREBUILT_WRITER } from '../../compose/prebuilt.js'
import { addSchemasUnnoticed, rootOf, withDescendants } from '../../fastify/internals.js'
import type { JsonSchema } from '../../json-schema.js'
import type { Entity } from '../../model/description.js'
import { claimName } from '../../names.js'
import { OVERRIDABLE } from '../../openapi/marks.js'
import { IF_MATCH } from '../../openapi/parameters.js'
import { entitySchema, referenceTo, withJoinRow } from '../../schema/entity-schemas.js'
import { cached, mapValues } from '../../util.js'
import { pageWriter, rowsWriter, TRUNCATED } from '../read/present.js'
import type { Input } from '../resources/input.js'
import { reachableFrom, type Relation, type Resource, showsJoinRow } from '../resources/resource.js'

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
  const entries = relations.map((relation) => [relation.jsonName, embedSchema(resource, relation, rowSchema)])
  const properties = Object.fromEntries(entries)
  if (relations.some(({ many }) => many)) {
    properties[TRUNCATED] = {
      type: 'array',
      items: { type: 'string' },
      description: 'The embeds that have more rows than are shown. Absent where there are none.'
    }
  }
  return properties
}

/** `fields` can leave out any property. Of associations, a route sends only its embeds. */
function partialSchema(resource: Resource, rowSchema: RowSchema): JsonSchema {
  const { entity } = resource
  const { required, title, ...schema } = entitySchema({ ...entity, associations: [] }, 'read')
  // A client would take a default for the value of a property that was left out.
  const attributes = mapValues(schema.properties as Record<string, JsonSchema>, ({ default: _, ...rest }) => rest)
  const properties = { ...attributes, ...embedProperties(resource, rowSchema) }
  return { ...schema, properties }
}

/** The whole row. It names the model, so that an application's route that refers to it gets the model's writer. */
const wholeSchema = (resource: Resource, rowSchema: RowSchema): JsonSchema => ({
  allOf: [referenceTo(resource.entity.id), { type: 'object', properties: embedProperties(resource, rowSchema) }]
})

/** A resource with no id among `ids` is shown as its model. */
const referringTo =
  (ids: Map<Resource, string>): RowSchema =>
  (resource, via) => {
    const row = referenceTo(ids.get(resource) ?? resource.entity.id)
    if (!showsJoinRow(via)) return row
    return withJoinRow(row, via.join.jsonName, referenceTo(via.join.resource.entity.id))
  }

/** Adds shared schemas for the rows, as embeds may lead back to them. Gives those that a read answers with. */
export function rowSchemas(instance: FastifyInstance, resources: Resource[]): RowSchema {
  const reachable = reachableFrom(resources)
  const embedding = reachable.filter((resource) => resource.relations().size > 0)
  const contexts = withDescendants(rootOf(instance))
  const taken = new Set(contexts.flatMap((context) => Object.keys(context.getSchemas())))

  function share(
    some: Resource[],
    suffix: string,
    schemaOf: typeof wholeSchema,
    marksOf: (entity: Entity) => object
  ): RowSchema {
    const ids = new Map(some.map((resource) => [resource, claimName(resource.entity.id + suffix, taken)]))
    const rowSchema = referringTo(ids)
    const schemas = [...ids].map(([resource, $id]) => ({ $id, ...schemaOf(resource, rowSchema) }))
    addSchemasUnnoticed(instance, schemas)
    // Fastify keeps a copy, which has lost its symbols.
    for (const [{ entity }, id] of ids) Object.assign(instance.getSchema(id)!, marksOf(entity))
    return rowSchema
  }

  share(embedding, 'WithEmbeds', wholeSchema, () => ({ [DOCUMENT_ONLY]: true }))
  return share(reachable, `Partial${OVERRIDABLE}`, partialSchema, (entity) => ({
    [DOCUMENT_ONLY]: true,
    [PREBUILT_ENTITIES]: [entity]
  }))
}

/** A new row, with the nested rows that were stored with it. */
export function createdSchema({ resource, nested }: Input): JsonSchema {
  const row = referenceTo(resource.entity.id)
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
    total: { type: 'integer', description: 'With `count=true`: the rows on all pages.' }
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

const ERROR_MEMBERS = ['statusCode', 'code', 'error', 'message']

/** It shows Fastify's own form, and passes on any other that the application's error handler sends. */
function writeError(value: unknown, { writers }: Resource): string {
  if (!(value instanceof Error)) return JSON.stringify(writers.filter(value))
  const members = ERROR_MEMBERS.map((key) => [key, Reflect.get(value, key)])
  return JSON.stringify(Object.fromEntries(members))
}

const errorResponse = (resource: Resource, status: ErrorStatus, inPath: Resource): JsonSchema => ({
  description: ERRORS[status],
  type: 'object',
  properties: {
    statusCode: { type: 'integer', examples: [status] },
    code: { type: 'string' },
    error: { type: 'string' },
    message: { type: 'string' }
  },
  ...(status === 412 && inPath.version !== undefined && { [IF_MATCH]: true }),
  [PREBUILT_WRITER]: (value: unknown) => writeError(value, resource),
  [PREBUILT_ENTITIES]: entitiesOf(resource)
})

/** `inPath` is the resource whose version `If-Match` names. */
export const errorResponses = (
  resource: Resource,
  statuses: ErrorStatus[],
  inPath: Resource
): Record<number, JsonSchema> =>
  Object.fromEntries(statuses.map((status) => [status, errorResponse(resource, status, inPath)]))
