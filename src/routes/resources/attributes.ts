// Which attributes of a resource clients may see, filter, sort and search.
import { assertKnown, ConflictingOptions, InvalidOption } from '../../errors.js'
import type { Kind } from '../../model/column-kinds.js'
import type { Attribute, Entity } from '../../model/description.js'
import { attributesOf } from '../../model/variants.js'
import { isDeclaredUnique } from '../models/model-columns.js'
import { attributeNamed, placeOf, type Relation, type Resource } from './resource.js'

export const jsonNamesOf = (named: ReadonlyArray<{ jsonName: string }>): string[] =>
  named.map(({ jsonName }) => jsonName)

/** A formatter, a scope's expression or `toJSON` may mask the stored value, which a filter would give away. */
export function queryableAttributes({ visible, scope, inference }: Resource): Attribute[] {
  return [...visible.values()].filter((attribute) => {
    const { name, virtual, formatter, hideSecrets } = attribute
    const isFormatted = formatter?.get !== undefined || hideSecrets !== undefined
    const isReplaced = scope().expressions.some(([, alias]) => alias === name)
    return !virtual && !isFormatted && !isReplaced && inference?.visibilityOf(attribute) !== 'changed'
  })
}

/** What clients may filter or sort by at the end of a path. The list of each resource on the way must name it. */
export function offered(source: Resource, option: 'filterable' | 'sortable', path: Relation[] = []): Attribute[] {
  const [relation, ...deeper] = path
  const candidates = relation === undefined ? source.queryable() : offered(relation.resource, option, deeper)
  const listed = source.options[option]
  if (listed === undefined) return candidates
  const prefix = path.map(({ alias }) => `${alias}.`).join('')
  return candidates.filter(({ name }) => listed.includes(prefix + name))
}

/** `toJSON` may show an attribute in some rows only, so any that the schema has can be asked for. */
export const fieldNames = ({ entity }: Resource): string[] =>
  jsonNamesOf([...attributesOf(entity, 'read'), ...entity.computed])

export function assertAttributes(entity: Entity, option: string, names: readonly string[]): void {
  const known = entity.allAttributes.map(({ name }) => name)
  assertKnown(`${placeOf(entity.model)}, option "${option}"`, 'attribute', names, known)
}

export function visibleAttributes({ entity, inference }: Resource): Map<string, Attribute> {
  const visible = attributesOf(entity, 'read').filter((attribute) => inference?.visibilityOf(attribute) !== 'removed')
  return new Map(visible.map((attribute) => [attribute.jsonName, attribute]))
}

/** A view or a scope that an association chose may hide what the resource searches. Its own view may not. */
export function searchAttributes(resource: Resource, isOwnView: boolean): Attribute[] {
  const { entity, options } = resource
  const names = options.search ?? []
  assertAttributes(entity, 'search', names)
  const place = placeOf(entity.model)
  const queryable = resource.queryable()
  return names.flatMap((name) => {
    const attribute = queryable.find((candidate) => candidate.name === name)
    if (attribute === undefined) {
      if (!isOwnView) return []
      throw new ConflictingOptions(
        place,
        `"search" names "${name}", which is hidden, formatted or virtual. Remove it from "search"`
      )
    }
    const isText = attribute.column.kind === 'text' || attribute.column.kind === 'enum'
    if (!isText) throw new InvalidOption(place, `"search" names "${name}", which is not text`)
    return [attribute]
  })
}

const KEY_KINDS: Kind[] = ['text', 'uuid', 'enum', 'integer', 'bigint', 'decimal', 'date', 'inet', 'macaddr']

/** The attribute that the `key` option names. */
export function pathKeyOf(resource: Resource, name: string, isOwnView: boolean): Attribute {
  const { entity } = resource
  assertAttributes(entity, 'key', [name])
  const attribute = attributeNamed(resource, name)
  const refusal = (reason: string): Error =>
    new InvalidOption(placeOf(entity.model), `"key" names "${name}", which ${reason}`)
  // A path would let anyone test a guess at it.
  if (isOwnView && !resource.queryable().includes(attribute)) throw refusal('is hidden, formatted or virtual')
  if (isOwnView && attribute.mayRead !== undefined) throw refusal('has a "read" test in "access". Choose another key')
  if (!KEY_KINDS.includes(attribute.column.kind)) throw refusal('has a type that cannot stand in a path')
  if (!isDeclaredUnique(entity.model, attribute.field)) throw refusal('is not unique. Give it unique: true')
  return attribute
}
