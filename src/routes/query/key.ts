// The parameters of a path → the key of one row.
import type { FastifyRequest } from 'fastify'
import type { Attribute } from '../../model/description.js'
import type { Dictionary } from '../../util.js'
import { keyParameters } from '../resources/paths.js'
import type { Relation, Resource } from '../resources/resource.js'
import { invalid } from './refusals.js'
import { comparedValue } from './values.js'

export type Key = Array<{ attribute: Attribute; value: unknown }>

/** The resource's key or, given one of its relations, the target's. */
export function keyInPath(request: FastifyRequest, resource: Resource, relation?: Relation): Key {
  const params = request.params as Dictionary
  return keyParameters(resource, relation).map(({ name, attribute }) => {
    const refuse = (message: string): Error => invalid('params', `/${name} ${message}`)
    return { attribute, value: comparedValue(attribute.column, params[name], refuse) }
  })
}
