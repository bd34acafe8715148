// The paths of a resource, and the names of the keys in them.
import type { Attribute } from '../../model/description.js'
import { camelCase, claimName, kebabCase, pascalCase } from '../../names.js'
import { cached } from '../../util.js'
import { pluralOf } from '../models/model-columns.js'
import type { Relation, Resource } from './resource.js'

export interface KeyParameter {
  name: string
  attribute: Attribute
}

function nameParameters(resource: Resource, relation?: Relation): KeyParameter[] {
  const inBasePath = [...basePath(resource).matchAll(/:(\w+)/g)]
  const taken = new Set(inBasePath.map(([, name]) => name))
  const parameter = (name: string, attribute: Attribute): KeyParameter => ({
    name: claimName(name.replace(/\W/g, '_'), taken),
    attribute
  })
  // These claim their names first, even where only the target's are asked for.
  const own = resource.pathKeys.map((key) => parameter(key.jsonName, key))
  if (relation === undefined) return own
  const prefix = camelCase(relation.singular)
  return relation.resource.pathKeys.map((key) => parameter(prefix + pascalCase(key.jsonName), key))
}

const named = new WeakMap<Resource | Relation, KeyParameter[]>()

/** The parameters for a resource's key or, given one of its relations, for the target's key after that. */
export const keyParameters = (resource: Resource, relation?: Relation): KeyParameter[] =>
  cached(named, relation ?? resource, () => nameParameters(resource, relation))

const segmentsOf = (parameters: KeyParameter[]): string => parameters.map(({ name }) => `/:${name}`).join('')

const basePaths = new WeakMap<Resource, string>()

/** As in `/notes`. */
export const basePath = (resource: Resource): string =>
  resource.options.path ?? cached(basePaths, resource, () => `/${kebabCase(pluralOf(resource.entity.model))}`)

/** As in `/notes/:id`. */
export const rowPath = (resource: Resource): string => basePath(resource) + segmentsOf(keyParameters(resource))

/** As in `/notes/:id/tags`. */
export const relationPath = (resource: Resource, relation: Relation): string =>
  `${rowPath(resource)}/${kebabCase(relation.jsonName)}`

/** As in `/notes/:id/tags/:tagId`. */
export const linkPath = (resource: Resource, relation: Relation): string =>
  relationPath(resource, relation) + segmentsOf(keyParameters(resource, relation))
