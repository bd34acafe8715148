// The table of a resource's own routes.
import { InvalidOption } from '../../errors.js'
import { pascalCase } from '../../names.js'
import { deletedAtOf, pluralOf } from '../models/model-columns.js'
import { deleteMany, updateMany } from '../operations/bulk.js'
import { remove, restoreRow, update } from '../operations/changing.js'
import { create } from '../operations/creating.js'
import { list, read } from '../operations/reading.js'
import { replace } from '../operations/replacing.js'
import { assertDeclaredQueries } from '../query/declared-queries.js'
import { isSortable } from '../query/operators.js'
import { assertDefaultSort } from '../query/sort.js'
import { inputOf, MAX_BATCH, mayCreateAtKey } from '../resources/input.js'
import { linksOf } from '../resources/links.js'
import { basePath, keyParameters, rowPath } from '../resources/paths.js'
import { offers, placeOf, type Resource } from '../resources/resource.js'
import { batchBody, createBody, replaceBody, updateBody, updateManyBody } from '../schemas/bodies.js'
import { withSentLinks } from '../schemas/link-schemas.js'
import { bulkQuerySchema, listQuerySchema, paramsSchema, rowQuerySchema } from '../schemas/parameter-schemas.js'
import {
  countResponse,
  createdSchema,
  newRowResponse,
  pageResponse,
  rowResponse,
  type RowSchema,
  writtenRow
} from '../schemas/response-schemas.js'
import {
  answerWithNewRow,
  answerWithNewRows,
  answerWithPage,
  answerWithReadRow,
  answerWithRow,
  bodyOf,
  keyToRead,
  keyToWrite,
  newValuesOf
} from './answers.js'
import { type Endpoint, noContent } from './endpoint.js'
import { relationEndpoints } from './relation-endpoints.js'

const softly = ({ entity }: Resource): string => (deletedAtOf(entity.model) === undefined ? '' : ', softly')

function collectionEndpoints(resource: Resource, rowSchema: RowSchema): Endpoint[] {
  const { entity } = resource
  const { name } = entity.model
  const plural = pluralOf(entity.model)
  const many = pascalCase(plural)
  const url = basePath(resource)
  const input = inputOf(resource)
  const created = withSentLinks(resource, createdSchema(input))
  const handleCreate: Endpoint['handle'] = async (call, reply) =>
    answerWithNewRows(reply, resource, await create(call, resource, newValuesOf(call)))
  return [
    {
      operation: 'list',
      method: 'GET',
      url,
      operationId: `list${many}`,
      summary: `List ${plural}`,
      request: { querystring: listQuerySchema(resource) },
      responses: { 200: pageResponse(resource, rowSchema(resource)) },
      errors: [],
      handle: async (call, reply) => answerWithPage(reply, resource, await list(call, resource))
    },
    {
      operation: 'create',
      method: 'POST',
      url,
      operationId: `create${pascalCase(name)}`,
      summary: `Create one ${name}`,
      request: { body: createBody(input) },
      responses: { 201: newRowResponse(resource, created) },
      errors: [404, 409],
      handle: handleCreate
    },
    {
      operation: 'create',
      method: 'POST',
      url: `${url}/batch`,
      operationId: `createMany${many}`,
      summary: `Create up to ${MAX_BATCH} ${plural}, all or none`,
      request: { body: batchBody(input) },
      responses: { 201: rowResponse(resource, { type: 'array', items: created }, 'The new rows') },
      errors: [404, 409],
      isOverridable: true,
      handle: handleCreate
    },
    {
      operation: 'updateMany',
      method: 'PATCH',
      url,
      operationId: `updateMany${many}`,
      summary: `Change up to ${MAX_BATCH} ${plural} that match a filter`,
      request: { querystring: bulkQuerySchema(resource), body: updateManyBody(resource) },
      responses: { 200: countResponse(resource, 'How many rows matched') },
      errors: [404, 409, 412],
      handle: (call) => updateMany(call, resource, bodyOf(call))
    },
    {
      operation: 'deleteMany',
      method: 'DELETE',
      url,
      operationId: `deleteMany${many}`,
      summary: `Delete up to ${MAX_BATCH} ${plural} that match a filter${softly(resource)}`,
      request: { querystring: bulkQuerySchema(resource) },
      responses: { 200: countResponse(resource, 'How many rows were deleted') },
      errors: [409, 412],
      handle: (call) => deleteMany(call, resource)
    }
  ]
}

function rowEndpoints(resource: Resource, rowSchema: RowSchema): Endpoint[] {
  const { entity } = resource
  const { name } = entity.model
  const one = pascalCase(name)
  const url = rowPath(resource)
  const params = paramsSchema(keyParameters(resource))
  const row = writtenRow(resource)
  const written = withSentLinks(resource, row)
  const mayCreate = mayCreateAtKey(resource)
  return [
    {
      operation: 'read',
      method: 'GET',
      url,
      operationId: `read${one}`,
      summary: `Read one ${name}`,
      request: { params, querystring: rowQuerySchema(resource) },
      responses: { 200: rowResponse(resource, rowSchema(resource), 'The row') },
      errors: [404],
      async handle(call, reply) {
        const found = await read(call, resource, keyToRead(call, resource))
        return answerWithReadRow(reply, resource, found)
      }
    },
    {
      operation: 'update',
      method: 'PATCH',
      url,
      operationId: `update${one}`,
      summary: `Change one ${name}`,
      request: { params, body: updateBody(resource) },
      responses: { 200: rowResponse(resource, written, 'The changed row') },
      errors: [404, 409, 412],
      async handle(call, reply) {
        const changed = await update(call, resource, keyToWrite(call, resource), bodyOf(call))
        return answerWithRow(reply, resource, changed)
      }
    },
    {
      operation: 'replace',
      method: 'PUT',
      url,
      operationId: `replace${one}`,
      summary: `Replace one ${name}${mayCreate ? ', or create it' : ''}`,
      request: { params, body: replaceBody(resource) },
      responses: {
        200: rowResponse(resource, written, 'The changed row'),
        ...(mayCreate && { 201: newRowResponse(resource, written) })
      },
      errors: [404, 409, 412],
      async handle(call, reply) {
        const stored = await replace(call, resource, keyToWrite(call, resource), bodyOf(call))
        reply.code(stored.isNew ? 201 : 200)
        return (stored.isNew ? answerWithNewRow : answerWithRow)(reply, resource, stored.row)
      }
    },
    {
      operation: 'delete',
      method: 'DELETE',
      url,
      operationId: `delete${one}`,
      summary: `Delete one ${name}${softly(resource)}`,
      request: { params },
      responses: noContent('Deleted'),
      errors: [404, 409, 412],
      handle: (call) => remove(call, resource, keyToWrite(call, resource))
    },
    {
      operation: 'restore',
      method: 'POST',
      url: `${url}/restore`,
      operationId: `restore${one}`,
      summary: `Bring back one deleted ${name}`,
      request: { params },
      responses: { 200: rowResponse(resource, row, 'The row') },
      errors: [404, 409, 412],
      async handle(call, reply) {
        const restored = await restoreRow(call, resource, keyToWrite(call, resource), bodyOf(call))
        return answerWithRow(reply, resource, restored)
      }
    }
  ]
}

function assertServable(resource: Resource): void {
  const { keys, entity, version } = resource
  const place = placeOf(entity.model)
  const unsortable = keys.find((key) => !isSortable(key))
  if (unsortable !== undefined) {
    const problem = `its primary key "${unsortable.name}" has a type that cannot be paged`
    throw new InvalidOption(place, `${problem}. Serve this model with routes of your own`)
  }
  if (offers(resource, 'restore') && deletedAtOf(entity.model) === undefined) {
    throw new InvalidOption(place, '"restore" needs a model with paranoid: true. Remove it from "operations"')
  }
  if (version?.mayRead !== undefined || version?.mayWrite !== undefined) {
    const problem = `"access" names its version "${version.name}", which every client gets as an ETag and may send back`
    throw new InvalidOption(place, `${problem}. Remove it from "access"`)
  }
  assertDefaultSort(resource)
}

export function endpointsOf(resource: Resource, rowSchema: RowSchema): Endpoint[] {
  assertServable(resource)
  assertDeclaredQueries(resource)
  for (const relation of [...resource.relations().values(), ...linksOf(resource)]) assertServable(relation.resource)
  const endpoints = [
    ...collectionEndpoints(resource, rowSchema),
    ...rowEndpoints(resource, rowSchema),
    ...relationEndpoints(resource, rowSchema)
  ]
  return endpoints.filter(({ operation }) => offers(resource, operation))
}
