// A query would let a client test guesses at a value that `access` denies. It is about no one row, so tests get none.
import { Forbidden } from '../../errors.js'
import type { Attribute } from '../../model/description.js'
import { attributeNamed, isManyToMany, type Relation, type Resource } from '../resources/resource.js'
import type { Condition } from './filter-types.js'
import type { SortKey } from './sort.js'

export const mayQuery = (request: object, { mayRead }: Attribute): boolean => mayRead?.(request) ?? true

export function assertQueryable(request: object, attribute: Attribute, action: string): void {
  if (!mayQuery(request, attribute)) throw new Forbidden(`Not allowed to ${action} ${attribute.jsonName}`)
}

/** Each foreign key that a relation goes by, with the key that it points at. */
export function keyPairsOf(source: Resource, relation: Relation): Array<[pointer: Attribute, key: Attribute]> {
  const ofSource = attributeNamed(source, relation.sourceKey)
  const ofTarget = attributeNamed(relation.resource, relation.targetKey)
  if (!isManyToMany(relation)) return [relation.unbounded ? [ofTarget, ofSource] : [ofSource, ofTarget]]
  const { join, through } = relation
  return [
    [attributeNamed(join.resource, through.sourceKey), ofSource],
    [attributeNamed(join.resource, through.targetKey), ofTarget]
  ]
}

/** `author.id` is `authorId`, so a relation is closed where its foreign key is denied and the other key is not. */
export function assertFollowable(request: object, source: Resource, relation: Relation): void {
  const givesAway = ([pointer, key]: [Attribute, Attribute]): boolean =>
    !mayQuery(request, pointer) && key.readable && mayQuery(request, key)
  if (keyPairsOf(source, relation).some(givesAway)) throw new Forbidden(`Not allowed to follow ${relation.jsonName}`)
}

export function assertConditions(request: object, resource: Resource, conditions: Condition[]): void {
  for (const condition of conditions) {
    if ('anyOf' in condition) {
      assertConditions(request, resource, condition.anyOf.flat())
    } else if ('relation' in condition) {
      assertFollowable(request, resource, condition.relation)
      assertConditions(request, condition.relation.resource, condition.conditions)
    } else if ('counted' in condition) {
      assertFollowable(request, resource, condition.counted)
    } else {
      assertQueryable(request, condition.attribute, 'filter by')
    }
  }
}

/** The server's own order may go by anything. */
export function assertOrder(request: object, resource: Resource, order: SortKey[]): void {
  for (const { path, attribute } of order.filter(({ isAsked }) => isAsked)) {
    path.forEach((relation, index) => assertFollowable(request, path[index - 1]?.resource ?? resource, relation))
    assertQueryable(request, attribute, 'sort by')
  }
}
