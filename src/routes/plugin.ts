import type { FastifyInstance, FastifyPluginAsync, FastifySchema } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { InvalidOption } from '../errors.js'
import { rootOf } from '../fastify/internals.js'
import { withoutRegisterOptions } from '../fastify/plugin.js'
import { visibleFrom } from '../fastify/registry.js'
import { cached, claimName } from '../util.js'
import { type Endpoint, endpointsOf } from './endpoints.js'
import { publicError } from './failures.js'
import { checkRoutesOptions, type SequelizeRoutesOptions } from './options.js'
import { createResources, type Resource } from './resources.js'
import { errorResponses, rowSchemas } from './schemas.js'

/** Operation ids must be unique in a document, however often the plugin is registered. */
const operationIds = new WeakMap<FastifyInstance, Set<string>>()

function addRoute(
  instance: FastifyInstance,
  { entity, options: { routeOptions = {} } }: Resource,
  endpoint: Endpoint
): void {
  const { operation, method, url, summary, status, response, errors, handle } = endpoint
  const { schema: extras = {}, ...passed } = typeof routeOptions === 'function' ? routeOptions(operation) : routeOptions
  const taken = ['body', 'params', 'querystring', 'query'].find((part) => part in extras)
  if (taken !== undefined) {
    throw new InvalidOption(
      `Resource ${entity.model.name}`,
      `"routeOptions" cannot replace schema.${taken}, which comes from the model. Shape it with a view`
    )
  }
  const schema = {
    tags: [entity.model.name],
    operationId: claimName(
      endpoint.operationId,
      cached(operationIds, rootOf(instance), () => new Set())
    ),
    summary,
    ...extras,
    ...endpoint.request,
    response: { ...errorResponses([400, 403, ...errors, 503]), ...(extras.response as object), [status]: response }
  }
  instance.route({
    ...passed,
    method,
    url,
    schema: schema as FastifySchema,
    async handler(request, reply) {
      try {
        const payload = await handle(request)
        reply.code(status)
        return status === 204 ? reply.send() : payload
      } catch (error) {
        throw publicError(error, request, entity)
      }
    }
  })
}

const plugin: FastifyPluginAsync<SequelizeRoutesOptions> = async (instance, given) => {
  const options = withoutRegisterOptions(given)
  checkRoutesOptions(options)
  const resources = createResources(visibleFrom(instance), options)
  const rowSchema = rowSchemas(instance, resources)
  for (const resource of resources) {
    for (const endpoint of endpointsOf(resource, rowSchema)) addRoute(instance, resource, endpoint)
  }
}

export const sequelizeRoutes = fastifyPlugin(plugin, {
  name: 'fastify-sequelize-schemas/routes',
  fastify: '5.x',
  encapsulate: true
})
