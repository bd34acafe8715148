import fastifyPlugin from 'fastify-plugin'
import type {
  FastifyInstance,
  FastifyPluginAsync,
  FastifySchema,
  RouteHandlerMethod,
  RouteOptions,
  RouteShorthandOptions
} from 'fastify'
import { ISSUES_WANTED } from '../compose/prebuilt.js'
import { InvalidOption } from '../errors.js'
import { MAX_ISSUES } from '../fastify/error-schema.js'
import { rootOf } from '../fastify/internals.js'
import { visibleFrom } from '../fastify/registry.js'
import { partOf, REQUEST_PARTS } from '../fastify/route-schemas.js'
import { withoutRegisterOptions } from '../fastify/schemas-plugin.js'
import type { AnySequelize } from '../model/public-types.js'
import { camelCase, capitalized, claimName } from '../names.js'
import { IF_MATCH } from '../openapi/parameters.js'
import { cached } from '../util.js'
import type { Endpoint } from './handlers/endpoint.js'
import { endpointsOf } from './handlers/endpoints.js'
import { addOwnRoutes } from './handlers/extend.js'
import { publicError } from './handlers/failures.js'
import {
  warnOfModelsWithoutRules,
  warnOfPassedHooks,
  warnOfScopeIncludes,
  warnOfSharedParameters,
  warnOfUndeclared
} from './handlers/guards.js'
import { addOverridable } from './handlers/overridable.js'
import { routeOptionsOf } from './handlers/route-options.js'
import { inferenceFor } from './inferred/inference-for.js'
import { callFor, keepValidatedBody } from './resources/call.js'
import { createResources } from './resources/describe-resources.js'
import { checkRoutesOptions, type SequelizeRoutesOptions } from './resources/options.js'
import { placeOf, type Resource, tagOf } from './resources/resource.js'
import { addErrorSchema, errorResponses, rowSchemas } from './schemas/response-schemas.js'
import { prepareToJoin } from './transactions/joining.js'

/** Operation ids must be unique in a document, however often the plugin is registered. */
const operationIds = new WeakMap<FastifyInstance, Set<string>>()

function claimOperationId(instance: FastifyInstance, wanted: string): string {
  const taken = cached(operationIds, rootOf(instance), () => new Set<string>())
  return claimName(wanted, taken)
}

/** `extras` is the schema that the application gave in `routeOptions`. */
function schemaOf(
  instance: FastifyInstance,
  resource: Resource,
  endpoint: Endpoint,
  extras: FastifySchema
): FastifySchema {
  const { entity, apiName } = resource
  const replaced = REQUEST_PARTS.find((part) => part !== 'headers' && partOf(extras, part) !== undefined)
  if (replaced !== undefined) {
    throw new InvalidOption(
      placeOf(entity.model),
      `"routeOptions" cannot replace schema.${replaced}, which comes from the model. Shape it with a view`
    )
  }
  const { operationId, summary, request, responses, errors, target = resource } = endpoint
  const wantedId = apiName === undefined ? operationId : camelCase(apiName) + capitalized(operationId)
  const takesIfMatch = errors.includes(412) && resource.version !== undefined
  return {
    tags: [tagOf(resource)],
    operationId: claimOperationId(instance, wantedId),
    summary,
    ...(takesIfMatch && { [IF_MATCH]: true }),
    ...extras,
    ...request,
    ...(request.body && { body: { ...request.body, [ISSUES_WANTED]: MAX_ISSUES } }),
    response: {
      ...errorResponses(target, [400, 403, ...errors, 503]),
      ...(extras.response as object),
      ...responses
    }
  } as FastifySchema
}

function handlerOf({ entity }: Resource, { handle, responses }: Endpoint): RouteHandlerMethod {
  const [status, ...others] = Object.keys(responses).map(Number)
  return async function handler(request, reply) {
    // Under `attachValidation`, Fastify hands on a body that has failed, with its read-only values still in it.
    if (request.validationError) throw request.validationError
    try {
      const payload = await handle(callFor(request), reply)
      if (others.length === 0) reply.code(status)
      return status === 204 ? reply.send() : payload
    } catch (error) {
      throw publicError(error, request, entity)
    }
  }
}

function routeOf(
  instance: FastifyInstance,
  resource: Resource,
  endpoint: Endpoint,
  given: RouteShorthandOptions
): RouteOptions {
  return {
    ...given,
    ...(endpoint.request.body && { preValidation: [given.preValidation ?? [], keepValidatedBody].flat() }),
    method: endpoint.method,
    url: endpoint.url,
    schema: schemaOf(instance, resource, endpoint, given.schema ?? {}),
    handler: handlerOf(endpoint.target ?? resource, endpoint)
  }
}

function addRoute(instance: FastifyInstance, resource: Resource, endpoint: Endpoint): void {
  const given = endpoint.routeOptions ?? routeOptionsOf(resource, endpoint.operation)
  function add(): FastifySchema {
    const route = routeOf(instance, resource, endpoint, given)
    instance.route(route)
    return route.schema!
  }
  const { method, url, isOverridable } = endpoint
  if (isOverridable) addOverridable(instance, { method, url, constraints: given.constraints }, add)
  else add()
}

const plugin: FastifyPluginAsync<SequelizeRoutesOptions<AnySequelize>> = async (instance, given) => {
  const options = withoutRegisterOptions(given) as SequelizeRoutesOptions
  checkRoutesOptions(options)
  const resources = createResources(visibleFrom(instance), options, inferenceFor)
  for (const { entity } of resources) prepareToJoin(entity.model.sequelize!)
  addErrorSchema(instance)
  const rowSchema = rowSchemas(instance, resources)
  const routes = resources.flatMap((resource) =>
    endpointsOf(resource, rowSchema).map((endpoint) => ({ resource, endpoint }))
  )
  for (const { resource, endpoint } of routes) if (!endpoint.isOverridable) addRoute(instance, resource, endpoint)
  await addOwnRoutes(instance, options, resources, rowSchema)
  // Last, so that they give way to another resource's paths and operation ids too.
  for (const { resource, endpoint } of routes) if (endpoint.isOverridable) addRoute(instance, resource, endpoint)
  for (const resource of resources) {
    warnOfPassedHooks(resource)
    warnOfSharedParameters(resource, instance.prefix)
    warnOfModelsWithoutRules(resource)
  }
  warnOfUndeclared(resources)
  warnOfScopeIncludes(resources)
}

/**
 * The plugin that adds REST routes for the models in `resources`. Register it after `sequelizeSchemas`.
 *
 * @example
 * await app.register(sequelizeRoutes, { prefix: '/api', resources: { Note: { search: ['text'] } } })
 */
export const sequelizeRoutes = fastifyPlugin(plugin, {
  name: 'fastify-sequelize-schemas/routes',
  fastify: '5.x',
  encapsulate: true
})
