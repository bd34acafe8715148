// The table of the routes below a row: one or more for each alias in `embed`.
import { ConflictingOptions } from '../../errors.js'
import { pascalCase } from '../../names.js'
import { createBelow } from '../operations/creating.js'
import { link, setLinks, unlink } from '../operations/linking.js'
import { listRelated, readRelated } from '../operations/reading.js'
import { inputBelow } from '../resources/input.js'
import { keyParameters, linkPath, relationPath } from '../resources/paths.js'
import { isManyToMany, type ManyToMany, offers, placeOf, type Relation, type Resource } from '../resources/resource.js'
import { createBody, keysBody, linkBody } from '../schemas/bodies.js'
import { withSentLinks } from '../schemas/link-schemas.js'
import { paramsSchema, relationQuerySchema } from '../schemas/parameter-schemas.js'
import {
  createdSchema,
  newRowResponse,
  pageResponse,
  rowResponse,
  type RowSchema
} from '../schemas/response-schemas.js'
import { answerWithNewRows, answerWithPage, answerWithReadRow, keyToRead, newValuesOf } from './answers.js'
import { type Endpoint, noContent } from './endpoint.js'
import { combined, routeOptionsOf } from './route-options.js'

function readEndpoint(resource: Resource, relation: Relation, rowSchema: RowSchema): Endpoint {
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
      querystring: relationQuerySchema(relation)
    },
    responses: { 200: many ? pageResponse(target, row) : rowResponse(target, row, 'The row') },
    errors: [404],
    async handle(call, reply) {
      const key = keyToRead(call, resource)
      if (many) return answerWithPage(reply, target, await listRelated(call, resource, key, relation))
      return answerWithReadRow(reply, target, await readRelated(call, resource, key, relation))
    }
  }
}

/** It reads the parent and creates the child, so it needs both operations and runs the hooks of both. */
function createEndpoints(resource: Resource, relation: Relation): Endpoint[] {
  const target = resource.listed(relation.target)
  if (target === undefined || !offers(target, 'create')) return []
  const { name } = resource.entity.model
  const input = inputBelow(target, relation)
  return [
    {
      operation: 'read',
      method: 'POST',
      url: relationPath(resource, relation),
      operationId: `create${pascalCase(name)}${pascalCase(relation.singular)}`,
      summary: `Create one ${relation.singular} of one ${name}`,
      request: { params: paramsSchema(keyParameters(resource)), body: createBody(input) },
      responses: { 201: newRowResponse(target, withSentLinks(target, createdSchema(input))) },
      errors: [404, 409, 412],
      isOverridable: true,
      target,
      routeOptions: combined(routeOptionsOf(resource, 'read'), routeOptionsOf(target, 'create')),
      async handle(call, reply) {
        const below = { source: resource, key: keyToRead(call, resource), relation, input }
        return answerWithNewRows(reply, target, await createBelow(call, below, newValuesOf(call)))
      }
    }
  ]
}

function linkEndpoints(resource: Resource, relation: ManyToMany): Endpoint[] {
  const { singular, jsonName } = relation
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
      responses: noContent('Linked'),
      errors: [404, 409, 412],
      handle: (call) => link(call, resource, relation)
    },
    {
      operation: 'update',
      method: 'DELETE',
      url,
      operationId: `unlink${pair}`,
      summary: `Unlink one ${singular} from one ${name}`,
      request: { params },
      responses: noContent('Unlinked'),
      errors: [404, 409, 412],
      handle: (call) => unlink(call, resource, relation)
    },
    {
      operation: 'update',
      method: 'PUT',
      url: relationPath(resource, relation),
      operationId: `set${pascalCase(name)}${pascalCase(jsonName)}`,
      summary: `Set all the ${jsonName} of one ${name}`,
      request: { params: paramsSchema(keyParameters(resource)), body: keysBody(relation.resource) },
      responses: noContent('Linked'),
      errors: [404, 409, 412],
      isOverridable: true,
      handle: (call) => setLinks(call, resource, relation)
    }
  ]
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

function writeEndpoints(resource: Resource, relation: Relation): Endpoint[] {
  if (isManyToMany(relation)) return linkEndpoints(resource, relation)
  return relation.many ? createEndpoints(resource, relation) : []
}

export function relationEndpoints(resource: Resource, rowSchema: RowSchema): Endpoint[] {
  const relations = [...resource.relations().values()]
  assertDistinctPaths(resource, relations)
  return relations.flatMap((relation) => [
    readEndpoint(resource, relation, rowSchema),
    ...writeEndpoints(resource, relation)
  ])
}
