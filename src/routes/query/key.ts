// The parameters of a path, or the items of a body → the keys of rows.
import type { FastifyRequest } from 'fastify'
import { escapePointer } from '../../json-schema.js'
import type { Attribute } from '../../model/description.js'
import { getOwn, isObject, type Dictionary } from '../../util.js'
import { ValidationIssue } from '../../validate/check.js'
import { columnCheck } from '../../validate/column-checks.js'
import { keyParameters } from '../resources/paths.js'
import type { Relation, Resource } from '../resources/resource.js'
import { assertQueryable } from './readable.js'
import { invalid } from './refusals.js'
import { comparedValue } from './values.js'

export type Key = Array<{ attribute: Attribute; value: unknown }>

export const keyIn = (attributes: readonly Attribute[], values: Dictionary): Key =>
  attributes.map((attribute) => ({ attribute, value: values[attribute.name] }))

/** The resource's key or, given one of its relations, the target's. */
export function keyInPath(request: FastifyRequest, resource: Resource, relation?: Relation): Key {
  const params = request.params as Dictionary
  return keyParameters(resource, relation).map(({ name, attribute }) => {
    assertQueryable(request, attribute, 'find a row by')
    const refuse = (message: string): Error => invalid('params', message, `/${name}`)
    return { attribute, value: comparedValue(attribute.column, params[name], refuse) }
  })
}

/** By attribute. Unlike a key to look for, that of a new row must fit into its column. */
export function newKeyInPath(request: FastifyRequest, resource: Resource): Dictionary {
  const entries = keyParameters(resource).map(({ name, attribute }) => {
    const value = columnCheck(attribute.column)((request.params as Dictionary)[name], 'text')
    if (value instanceof ValidationIssue) throw invalid('params', value, `/${name}`)
    return [attribute.name, value]
  })
  return Object.fromEntries(entries)
}

/** `path` is where the value stands in the body. */
export function keyPartInBody(attribute: Attribute, given: unknown, path: string): Key[number] {
  const refuse = (message: string): Error => invalid('body', message, path)
  if (given == null || typeof given === 'object') throw refuse('must be a key')
  return { attribute, value: comparedValue(attribute.column, given, refuse) }
}

/** Each item is the key itself, or an object where the key has several parts. */
export function keysInBody(items: unknown[], { pathKeys }: Resource): Key[] {
  const isComposite = pathKeys.length > 1
  return items.map((item, index) =>
    pathKeys.map((attribute) => {
      const path = isComposite ? `/${index}/${escapePointer(attribute.jsonName)}` : `/${index}`
      const given = isComposite ? getOwn(isObject(item) ? item : {}, attribute.jsonName) : item
      return keyPartInBody(attribute, given, path)
    })
  )
}

/** An operation asks for its key only once the request is allowed, so that a 403 comes before any 400. */
export type KeySource = () => Key
