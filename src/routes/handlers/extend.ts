// `extend`: the application's own routes, which call the operations that the generated handlers call.
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { InvalidOption } from '../../errors.js'
import { filterAllIn } from '../../fastify/registry.js'
import { escapePointer } from '../../json-schema.js'
import type { Attribute } from '../../model/description.js'
import { isInstance } from '../../sequelize/model-facts.js'
import { type Dictionary, withoutUndefined } from '../../util.js'
import { remove, update } from '../operations/changing.js'
import { create } from '../operations/creating.js'
import { list, read } from '../operations/reading.js'
import type { Key, KeySource } from '../query/key.js'
import { invalid } from '../query/refusals.js'
import { comparedValue } from '../query/values.js'
import { type Call, callFor } from '../resources/call.js'
import type { SequelizeRoutesOptions } from '../resources/options.js'
import type { ResourceFunctions } from '../resources/resource-functions.js'
import { placeOf, type Resource, tagOf } from '../resources/resource.js'
import { listQuerySchema } from '../schemas/parameter-schemas.js'
import { errorResponses, pageResponse, type RowSchema } from '../schemas/response-schemas.js'
import { publicError } from './failures.js'

/** A Date or a BigInt, as a path would hold it. */
function asText(value: unknown): unknown {
  if (value instanceof Date) return value.toJSON()
  return typeof value === 'bigint' ? String(value) : value
}

/** `given` may hold more, as `request.params` does under a prefix with parameters. */
function keyOf(resource: Resource, given: Dictionary): Key {
  const isGiven = ({ name }: Attribute): boolean => given?.[name] !== undefined
  const attributes = [resource.pathKeys, resource.keys].find((candidates) => candidates.every(isGiven))
  if (attributes === undefined) {
    const names = resource.pathKeys.map(({ name }) => `"${name}"`).join(' and ')
    throw new InvalidOption(placeOf(resource.entity.model), `a key must be an object with ${names}`)
  }
  return attributes.map((attribute) => {
    const refuse = (message: string): Error => invalid('params', message, `/${escapePointer(attribute.jsonName)}`)
    return { attribute, value: comparedValue(attribute.column, asText(given[attribute.name]), refuse) }
  })
}

function functionsOf(resource: Resource, rowSchema: RowSchema): ResourceFunctions {
  async function run<Result>(request: FastifyRequest, operation: (call: Call) => Promise<Result>): Promise<Result> {
    try {
      return await operation({ ...callFor(request), isFromApplication: true })
    } catch (error) {
      throw publicError(error, request, resource.entity)
    }
  }
  const keyFrom =
    (key: object): KeySource =>
    () =>
      keyOf(resource, key as Dictionary)
  function valuesFrom(values: object): Dictionary {
    // Neither has its attributes as properties of its own, so nothing would be stored.
    if (isInstance(values) || Array.isArray(values)) {
      throw new InvalidOption(
        placeOf(resource.entity.model),
        'values must be a plain object, not an instance or an array'
      )
    }
    return withoutUndefined({ ...values })
  }

  return {
    list: (request, where) => run(request, (call) => list(call, resource, where)),
    read: (request, key) => run(request, async (call) => (await read(call, resource, keyFrom(key))).row),
    create: (request, values) =>
      run(request, async (call) => (await create(call, resource, { values: valuesFrom(values) }))[0]),
    update: (request, key, values) => run(request, (call) => update(call, resource, keyFrom(key), valuesFrom(values))),
    delete: (request, key) => run(request, (call) => remove(call, resource, keyFrom(key))),
    get listSchema() {
      const errors = errorResponses(resource, [400, 403, 503])
      // `list` has no reply to set `Link` on.
      const { headers, ...page } = pageResponse(resource, rowSchema(resource))
      return {
        tags: [tagOf(resource)],
        querystring: listQuerySchema(resource),
        response: { ...errors, 200: page }
      }
    }
  }
}

/** In a context of their own, so that a hook which is added there guards only them. */
export async function addOwnRoutes(
  instance: FastifyInstance,
  { extend }: SequelizeRoutesOptions,
  resources: Resource[],
  rowSchema: RowSchema
): Promise<void> {
  if (extend === undefined) return
  const entries = resources.map((resource) => [resource.entity.model.name, functionsOf(resource, rowSchema)])
  await instance.register(async (api) => {
    filterAllIn(api)
    await extend(api, Object.fromEntries(entries))
  })
}
