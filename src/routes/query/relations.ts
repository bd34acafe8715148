// The start of a dotted name, as in `author.company.name` → the relations that it goes through.
import type { Relation, Resource } from '../resources/resource.js'
import { badParameter } from './refusals.js'

export const MAX_DEPTH = 3

export interface Reached {
  path: Relation[]
  target: Resource
  /** What is left of the name. */
  rest: string
}

export const prefixOf = (path: readonly Relation[]): string => path.map(({ jsonName }) => `${jsonName}.`).join('')

/** `isOwn` stops the way, as an attribute's own name may hold a dot. */
export function reach(
  resource: Resource,
  name: string,
  parameter: string,
  isOwn: (target: Resource, rest: string) => boolean
): Reached {
  const path: Relation[] = []
  let target = resource
  let rest = name
  while (rest.includes('.') && !isOwn(target, rest)) {
    const relation = [...target.relations().values()].find(({ jsonName }) => rest.startsWith(`${jsonName}.`))
    if (relation === undefined) break
    if (path.length === MAX_DEPTH) throw badParameter(parameter, `must not go deeper than ${MAX_DEPTH} levels`)
    path.push(relation)
    target = relation.resource
    rest = rest.slice(relation.jsonName.length + 1)
  }
  return { path, target, rest }
}
