// The paths of a resource, and the keys in them.
import type { FastifyRequest } from 'fastify'
import type { WhereOptions } from 'sequelize'
import type { Attribute } from '../model/description.js'
import { pluralOf } from '../model/relations.js'
import { cached, claimName, type Dictionary } from '../util.js'
import { comparedValue, invalid } from './filters.js'
import type { Relation, Resource } from './resources.js'

const wordsOf = (name: string): string[] =>
  name.replace(/([\p{Ll}\d])(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1$3 $2$4').match(/[\p{L}\p{N}]+/gu) ?? []

export const kebabCase = (name: string): string => wordsOf(name).join('-').toLowerCase()
export const pascalCase = (name: string): string =>
  wordsOf(name)
    .map((word) => word[0].toUpperCase() + word.slice(1))
    .join('')

export const basePath = ({ options, entity }: Resource): string =>
  options.path ?? `/${kebabCase(pluralOf(entity.model))}`

export interface KeyParameter {
  name: string
  attribute: Attribute
}

function nameParameters(resource: Resource, relation?: Relation): KeyParameter[] {
  const taken = new Set([...basePath(resource).matchAll(/:(\w+)/g)].map(([, name]) => name))
  const parameter = (name: string, attribute: Attribute): KeyParameter => ({
    name: claimName(name.replace(/\W/g, '_'), taken),
    attribute
  })
  const own = resource.keys.map((key) => parameter(key.jsonName, key))
  if (relation === undefined) return own
  const prefix = pascalCase(relation.singular).replace(/^./, (first) => first.toLowerCase())
  return relation.resource.keys.map((key) => parameter(prefix + pascalCase(key.jsonName), key))
}

const named = new WeakMap<Resource | Relation, KeyParameter[]>()

/** The parameters for a resource's key or, given one of its relations, for the target's key after that. */
export const keyParameters = (resource: Resource, relation?: Relation): KeyParameter[] =>
  cached(named, relation ?? resource, () => nameParameters(resource, relation))

export const segmentsOf = (parameters: KeyParameter[]): string => parameters.map(({ name }) => `/:${name}`).join('')

export function keyInPath(request: FastifyRequest, resource: Resource, relation?: Relation): WhereOptions {
  const { sql } = relation?.resource ?? resource
  return sql.and(
    ...keyParameters(resource, relation).map(({ name, attribute }) =>
      sql.among(attribute, [
        comparedValue(attribute.column, (request.params as Dictionary)[name], (message) =>
          invalid('params', `/${name} ${message}`)
        )
      ])
    )
  )
}
