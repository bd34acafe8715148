// The table of a resource's routes.
import type { FastifyReply, FastifyRequest, HTTPMethods } from 'fastify'
import { ConflictingOptions, InvalidOption } from '../errors.js'
import type { JsonSchema } from '../json-schema.js'
import { deletedAtOf, pluralOf } from '../model/relations.js'
import { referenceTo } from '../schema/variants.js'
import { createBody, linkBody, MAX_BATCH, updateBody } from './bodies.js'
import { link, unlink } from './link.js'
import { listQuerySchema, paramsSchema, rowQuerySchema } from './parameter-schemas.js'
import { isSortable } from './query/filters.js'
import { list, read, readRelated } from './read.js'
import { inputOf } from './resources/input.js'
import type { Operation } from './resources/options.js'
import { basePath, keyParameters, linkPath, pascalCase, relationPath, rowPath } from './resources/paths.js'
import {
  isManyToMany,
  type ManyToMany,
  operationsOf,
  placeOf,
  type Relation,
  type Resource
} from './resources/resource.js'
import { createdSchema, type ErrorStatus, pageResponse, rowResponse, type RowSchema } from './response-schemas.js'
import { create } from './create.js'
import { remove, update } from './write.js'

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
  handle(request: FastifyRequest, reply: FastifyReply): Promise<unknown>
}

const empty = (description: string): Pick<Endpoint, 'status' | 'response'> => ({
  status: 204,
  response: { description, type: 'null' }
})

function ownEndpoints(resource: Resource, rowSchema: RowSchema): Endpoint[] {
  const { entity } = resource
  const { name } = entity.model
  const one = pascalCase(name)
  const many = pascalCase(pluralOf(entity.model))
  const base = basePath(resource)
  const url = rowPath(resource)
  const params = paramsSchema(keyParameters(resource))
  const row = referenceTo(entity.id)
  const stale: ErrorStatus[] = resource.version === undefined ? [] : [412]
  const created = createdSchema(inputOf(resource))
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
        { oneOf: [created, { type: 'array', items: created }] },
        'The new row, or an array for an array'
      ),
      errors: [404, 409],
      handle: (request, reply) => create(request, reply, resource)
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
      handle: (request, reply) => read(request, reply, resource)
    },
    {
      operation: 'update',
      method: 'PATCH',
      url,
      operationId: `update${one}`,
      summary: `Change one ${name}`,
      request: { params, body: updateBody(resource) },
      status: 200,
      response: rowResponse(resource, row, 'The changed row'),
      errors: [404, 409, ...stale],
      handle: (request, reply) => update(request, reply, resource)
    },
    {
      operation: 'delete',
      method: 'DELETE',
      url,
      operationId: `delete${one}`,
      summary: `Delete one ${name}${deletedAtOf(entity.model) === undefined ? '' : ', softly'}`,
      request: { params },
      ...empty('Deleted'),
      errors: [404, 409, ...stale],
      handle: (request) => remove(request, resource)
    }
  ]
}

function relatedEndpoint(resource: Resource, relation: Relation, rowSchema: RowSchema): Endpoint {
  const { resource: target, many, jsonName } = relation
  const { name } = resource.entity.model
  const verb = many ? 'List' : 'Read'
  const row = rowSchema(target, relation)
  return {
    operation: 'read',
    method: 'GET',
    url: relationPath(resource, relation),
    operationId: verb.toLowerCase() + pascalCase(name) + pascalCase(jsonName),
    summary: `${verb} the ${jsonName} of one ${name}`,
    request: {
      params: paramsSchema(keyParameters(resource)),
      querystring: many ? listQuerySchema(target) : rowQuerySchema(target)
    },
    status: 200,
    response: many ? pageResponse(target, row) : rowResponse(target, row, 'The row'),
    errors: [404],
    handle: (request, reply) => readRelated(request, reply, resource, relation)
  }
}

function linkEndpoints(resource: Resource, relation: ManyToMany): Endpoint[] {
  const { singular } = relation
  const { name } = resource.entity.model
  const pair = pascalCase(name) + pascalCase(singular)
  const url = linkPath(resource, relation)
  const params = paramsSchema([...keyParameters(resource), ...keyParameters(resource, relation)])
  return [
    {
      operation: 'update',
      method: 'PUT',
      url,
      operationId: `link${pair}`,
      summary: `Link one ${singular} to one ${name}, or change their link`,
      request: { params, body: linkBody(relation) },
      ...empty('Linked'),
      errors: [404, 409],
      handle: (request) => link(request, resource, relation)
    },
    {
      operation: 'update',
      method: 'DELETE',
      url,
      operationId: `unlink${pair}`,
      summary: `Unlink one ${singular} from one ${name}`,
      request: { params },
      ...empty('Unlinked'),
      errors: [404, 409],
      handle: (request) => unlink(request, resource, relation)
    }
  ]
}

function assertSortableKey({ keys, entity }: Resource): void {
  const unsortable = keys.find((key) => !isSortable(key))
  if (unsortable === undefined) return
  throw new InvalidOption(
    placeOf(entity.model),
    `its primary key "${unsortable.name}" has a type that cannot be paged. Serve this model with routes of your own`
  )
}

function assertDistinctPaths(resource: Resource, relations: Relation[]): void {
  const paths = relations.map((relation) => relationPath(resource, relation))
  for (const [index, path] of paths.entries()) {
    const first = paths.indexOf(path)
    if (first === index) continue
    const aliases = `"${relations[first].jsonName}" and "${relations[index].jsonName}"`
    throw new ConflictingOptions(
      placeOf(resource.entity.model),
      `${aliases} in "embed" would share the path ${path}. Rename one of them`
    )
  }
}

export function endpointsOf(resource: Resource, rowSchema: RowSchema): Endpoint[] {
  const relations = [...resource.relations().values()]
  assertSortableKey(resource)
  assertDistinctPaths(resource, relations)
  for (const relation of relations) assertSortableKey(relation.resource)

  const endpoints = ownEndpoints(resource, rowSchema)
  for (const relation of relations) {
    endpoints.push(relatedEndpoint(resource, relation, rowSchema))
    if (isManyToMany(relation)) endpoints.push(...linkEndpoints(resource, relation))
  }
  return endpoints.filter(({ operation }) => operationsOf(resource).includes(operation))
}
