// What the OpenAPI document shows of the routes' parameters and responses.
import type { FastifyInstance } from 'fastify'
import { OWN_STEP, OWN_WRITER } from '../compose/own.js'
import { addSchemasUnnoticed, rootOf, withDescendants } from '../fastify/internals.js'
import { FREE_FORM } from '../openapi/parameters.js'
import type { JsonSchema } from '../json-schema.js'
import { typeSchema } from '../schema/types.js'
import { referenceTo, withJoinRow } from '../schema/variants.js'
import type { Writer } from '../serialize/values.js'
import { cached, claimName, withoutUndefined } from '../util.js'
import { comparable, isSortable, operatorsOf } from './filters.js'
import type { KeyParameter } from './paths.js'
import { pageWriter, rowsWriter, TRUNCATED } from './present.js'
import { fieldNames, filterable, LIST_OPTIONS, MAX_EMBED_DEPTH, MAX_OFFSET } from './query.js'
import type { Relation, Resource } from './resources.js'

/** The handler reads these itself, after `authorize`. */
const shownOnly = (properties: JsonSchema, required?: string[]): JsonSchema => ({
  type: 'object',
  properties: withoutUndefined(properties),
  ...(required && { required }),
  [OWN_STEP]: () => () => undefined
})

const quoted = (names: Iterable<string>): string => [...names].map((name) => `\`${name}\``).join(', ')

/** A path or a query string holds only text, so one type is enough to show. */
function parameterType({ column }: KeyParameter['attribute']): JsonSchema {
  const { type, format, enum: values } = typeSchema(comparable(column), 'response')
  return withoutUndefined({
    type: ['integer', 'number', 'boolean'].includes(type) ? type : 'string',
    format,
    enum: values
  })
}

export const paramsSchema = (parameters: KeyParameter[]): JsonSchema =>
  shownOnly(
    Object.fromEntries(parameters.map(({ name, attribute }) => [name, parameterType(attribute)])),
    parameters.map(({ name }) => name)
  )

const rowParameters = (resource: Resource): JsonSchema => ({
  fields: { type: 'string', description: `Properties to send, separated by commas: ${quoted(fieldNames(resource))}.` },
  embed:
    resource.relations().size === 0
      ? undefined
      : {
          type: 'string',
          description: `Associations to embed, separated by commas: ${quoted(resource.relations().keys())}. Dots go deeper, to ${MAX_EMBED_DEPTH} levels.`
        }
})

export const rowQuerySchema = (resource: Resource): JsonSchema => shownOnly(rowParameters(resource))

/** One parameter for each attribute, and one object for all the operators: a parameter for each pair would run to hundreds. */
export function listQuerySchema(resource: Resource): JsonSchema {
  const attributes = filterable(resource)
  const byOperators = new Map<string, string[]>()
  for (const attribute of attributes) {
    const operators = operatorsOf(attribute).join(' ')
    cached(byOperators, operators, () => []).push(attribute.jsonName)
  }
  const operatorList = [...byOperators].map(([operators, names]) => `- ${quoted(names)}: ${operators}`).join('\n')
  const equalities = attributes
    .filter(isSortable)
    .map((attribute) => [
      LIST_OPTIONS.includes(attribute.jsonName) ? `${attribute.jsonName}.eq` : attribute.jsonName,
      parameterType(attribute)
    ])
  return shownOnly({
    q:
      resource.search.length === 0
        ? undefined
        : {
            type: 'string',
            description: `Searches ${quoted(resource.search.map(({ jsonName }) => jsonName))}, ignoring case.`
          },
    sort: { type: 'string', description: 'Attributes, separated by commas. A leading `-` sorts in descending order.' },
    ...rowParameters(resource),
    limit: { type: 'integer', minimum: 1, maximum: resource.limits.maxLimit, default: resource.limits.defaultLimit },
    cursor: { type: 'string', description: '`next` from the page before.' },
    offset: { type: 'integer', minimum: 0, maximum: MAX_OFFSET, description: 'Rows to skip, in place of a cursor.' },
    count: { type: 'boolean', description: 'Also send `total`.' },
    [claimName('filters', new Set(attributes.map(({ jsonName }) => jsonName)))]: {
      type: 'object',
      additionalProperties: { type: 'string' },
      description: `Each entry is a query parameter of its own, in the form \`attribute.operator=value\`.\n\n${operatorList}`,
      [FREE_FORM]: true
    },
    ...Object.fromEntries(equalities)
  })
}

/** Gives the schema of a resource's row. One with embeds is a shared schema, as embeds may lead back to it. */
export function rowSchemas(
  instance: FastifyInstance,
  resources: Resource[]
): (resource: Resource, via?: Relation) => JsonSchema {
  const all = new Set(resources)
  for (const resource of all) for (const relation of resource.relations().values()) all.add(relation.resource)
  const taken = new Set(withDescendants(rootOf(instance)).flatMap((context) => Object.keys(context.getSchemas())))
  const ids = new Map(
    [...all]
      .filter((resource) => resource.relations().size > 0)
      .map((resource) => [resource, claimName(`${resource.entity.id}WithEmbeds`, taken)])
  )

  function rowSchema(resource: Resource, via?: Relation): JsonSchema {
    const row = referenceTo(ids.get(resource) ?? resource.entity.id)
    return via?.join?.shown ? withJoinRow(row, via.join.jsonName, referenceTo(via.join.resource.entity.id)) : row
  }

  addSchemasUnnoticed(
    instance,
    [...ids].map(([resource, $id]) => {
      const relations = [...resource.relations().values()]
      const properties = Object.fromEntries(
        relations.map((relation): [string, JsonSchema] => {
          const row = rowSchema(relation.resource, relation)
          return [
            relation.jsonName,
            relation.many
              ? { type: 'array', items: row, maxItems: resource.limits.embedLimit }
              : { anyOf: [row, { type: 'null' }] }
          ]
        })
      )
      if (relations.some(({ many }) => many)) {
        properties[TRUNCATED] = {
          type: 'array',
          items: { type: 'string' },
          description: 'The embeds that have more rows than are shown. Absent where there are none.'
        }
      }
      return { $id, allOf: [referenceTo(resource.entity.id), { type: 'object', properties }] }
    })
  )
  return rowSchema
}

export const rowResponse = (resource: Resource, schema: JsonSchema, description: string): JsonSchema => ({
  description,
  ...schema,
  [OWN_WRITER]: rowsWriter(resource)
})

export const pageResponse = (resource: Resource, row: JsonSchema): JsonSchema => ({
  description: 'One page',
  type: 'object',
  properties: {
    data: { type: 'array', items: row },
    next: { type: ['string', 'null'], description: 'The cursor of the next page; null on the last one.' },
    total: { type: 'integer', description: 'With `count=true`: the rows on all pages.' }
  },
  required: ['data', 'next'],
  [OWN_WRITER]: pageWriter(resource)
})

const ERRORS = {
  400: 'The request is not valid',
  403: 'Not allowed',
  404: 'No such row',
  409: 'Conflicts with another row',
  503: 'The database is unavailable'
}
export type ErrorStatus = keyof typeof ERRORS

/** It shows Fastify's own form, and passes on any other that the application's error handler sends. */
const writeError: Writer = (value) =>
  JSON.stringify(
    value instanceof Error
      ? Object.fromEntries(['statusCode', 'code', 'error', 'message'].map((key) => [key, Reflect.get(value, key)]))
      : value
  )

export const errorResponses = (statuses: ErrorStatus[]): Record<number, JsonSchema> =>
  Object.fromEntries(
    statuses.map((status) => [
      status,
      {
        description: ERRORS[status],
        type: 'object',
        properties: {
          statusCode: { type: 'integer', examples: [status] },
          code: { type: 'string' },
          error: { type: 'string' },
          message: { type: 'string' }
        },
        [OWN_WRITER]: writeError
      }
    ])
  )
