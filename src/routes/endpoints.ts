// The table of a resource's routes.
import type { FastifyRequest, HTTPMethods } from 'fastify'
import { InvalidOption } from '../errors.js'
import type { JsonSchema } from '../json-schema.js'
import { idOf } from '../model/description.js'
import { deletedAtOf, pluralOf } from '../model/relations.js'
import { referenceTo } from '../schema/variants.js'
import { createBody, linkBody, MAX_BATCH } from './bodies.js'
import { isSortable } from './filters.js'
import { type Operation, OPERATIONS } from './options.js'
import { basePath, kebabCase, keyParameters, pascalCase, segmentsOf } from './paths.js'
import { list, read, readRelated } from './read.js'
import type { Relation, Resource } from './resources.js'
import {
  type ErrorStatus,
  listQuerySchema,
  pageResponse,
  paramsSchema,
  rowQuerySchema,
  rowResponse,
  type rowSchemas
} from './schemas.js'
import { create, link, remove, unlink, update } from './write.js'

export interface Endpoint {
  operation: Operation
  method: HTTPMethods
  url: string
  operationId: string
  summary: string
  request: JsonSchema
  status: 200 | 201 | 204
  response: JsonSchema
  /** Beside those that every route has. */
  errors: ErrorStatus[]
  handle(request: FastifyRequest): Promise<unknown>
}

type RowSchema = ReturnType<typeof rowSchemas>

const empty = (description: string): Pick<Endpoint, 'status' | 'response'> => ({
  status: 204,
  response: { description, type: 'null' }
})

function ownEndpoints(resource: Resource, rowSchema: RowSchema): Endpoint[] {
  const { entity } = resource
  const { name } = entity.model
  const [one, many] = [pascalCase(name), pascalCase(pluralOf(entity.model))]
  const base = basePath(resource)
  const url = base + segmentsOf(keyParameters(resource))
  const params = paramsSchema(keyParameters(resource))
  const row = referenceTo(entity.id)
  return [
    {
      operation: 'list',
      method: 'GET',
      url: base,
      operationId: `list${many}`,
      summary: `List ${pluralOf(entity.model)}`,
      request: { querystring: listQuerySchema(resource) },
      status: 200,
      response: pageResponse(resource, rowSchema(resource)),
      errors: [],
      handle: (request) => list(request, resource)
    },
    {
      operation: 'create',
      method: 'POST',
      url: base,
      operationId: `create${one}`,
      summary: `Create one ${name}, or up to ${MAX_BATCH} at once`,
      request: { body: createBody(resource) },
      status: 201,
      response: rowResponse(
        resource,
        { oneOf: [row, { type: 'array', items: row }] },
        'The new row, or an array for an array'
      ),
      errors: [404, 409],
      handle: (request) => create(request, resource)
    },
    {
      operation: 'read',
      method: 'GET',
      url,
      operationId: `read${one}`,
      summary: `Read one ${name}`,
      request: { params, querystring: rowQuerySchema(resource) },
      status: 200,
      response: rowResponse(resource, rowSchema(resource), 'The row'),
      errors: [404],
      handle: (request) => read(request, resource)
    },
    {
      operation: 'update',
      method: 'PATCH',
      url,
      operationId: `update${one}`,
      summary: `Change one ${name}`,
      request: { params, body: referenceTo(idOf(entity, 'update')) },
      status: 200,
      response: rowResponse(resource, row, 'The changed row'),
      errors: [404, 409],
      handle: (request) => update(request, resource)
    },
    {
      operation: 'delete',
      method: 'DELETE',
      url,
      operationId: `delete${one}`,
      summary: `Delete one ${name}${deletedAtOf(entity.model) === undefined ? '' : ', softly'}`,
      request: { params },
      ...empty('Deleted'),
      errors: [404, 409],
      handle: (request) => remove(request, resource)
    }
  ]
}

function relationEndpoints(resource: Resource, relation: Relation, rowSchema: RowSchema): Endpoint[] {
  const { resource: target, many, jsonName, singular } = relation
  const { name } = resource.entity.model
  const url = `${basePath(resource)}${segmentsOf(keyParameters(resource))}/${kebabCase(jsonName)}`
  const related: Endpoint = {
    operation: 'read',
    method: 'GET',
    url,
    operationId: `${many ? 'list' : 'read'}${pascalCase(name)}${pascalCase(jsonName)}`,
    summary: `${many ? 'List' : 'Read'} the ${jsonName} of one ${name}`,
    request: {
      params: paramsSchema(keyParameters(resource)),
      querystring: many ? listQuerySchema(target) : rowQuerySchema(target)
    },
    status: 200,
    response: many
      ? pageResponse(target, rowSchema(target, relation))
      : rowResponse(target, rowSchema(target), 'The row'),
    errors: [404],
    handle: (request) => readRelated(request, resource, relation)
  }
  if (relation.through === undefined) return [related]
  const params = paramsSchema([...keyParameters(resource), ...keyParameters(resource, relation)])
  const pair = {
    operation: 'update' as const,
    url: url + segmentsOf(keyParameters(resource, relation)),
    errors: [404, 409] as ErrorStatus[]
  }
  return [
    related,
    {
      ...pair,
      method: 'PUT',
      operationId: `link${pascalCase(name)}${pascalCase(singular)}`,
      summary: `Link one ${singular} to one ${name}, or change their link`,
      request: { params, body: linkBody(relation) },
      ...empty('Linked'),
      handle: (request) => link(request, resource, relation)
    },
    {
      ...pair,
      method: 'DELETE',
      operationId: `unlink${pascalCase(name)}${pascalCase(singular)}`,
      summary: `Unlink one ${singular} from one ${name}`,
      request: { params },
      ...empty('Unlinked'),
      handle: (request) => unlink(request, resource, relation)
    }
  ]
}

export function endpointsOf(resource: Resource, rowSchema: RowSchema): Endpoint[] {
  const relations = [...resource.relations().values()]
  for (const { keys, entity } of [resource, ...relations.map((relation) => relation.resource)]) {
    const key = keys.find((candidate) => !isSortable(candidate))
    if (key !== undefined) {
      throw new InvalidOption(
        `Resource ${entity.model.name}`,
        `its primary key "${key.name}" has a type that cannot be paged. Serve this model with routes of your own`
      )
    }
  }
  const operations = resource.options.operations ?? OPERATIONS
  return [
    ...ownEndpoints(resource, rowSchema),
    ...relations.flatMap((relation) => relationEndpoints(resource, relation, rowSchema))
  ].filter(({ operation }) => operations.includes(operation))
}
