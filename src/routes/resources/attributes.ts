// Which attributes of a resource clients may see, filter and search.
import { assertKnown, ConflictingOptions, InvalidOption } from '../../errors.js'
import type { Registration } from '../../fastify/registry.js'
import { type Attribute, attributesOf, type Entity } from '../../model/description.js'
import { keptByToJson } from '../../model/relations.js'
import { placeOf, type Resource } from './resource.js'

export const jsonNamesOf = (named: ReadonlyArray<{ jsonName: string }>): string[] =>
  named.map(({ jsonName }) => jsonName)

/** A formatter may mask the stored value, which a filter or a sort would give away. */
export const isQueryable = ({ virtual, formatter }: Attribute): boolean => !virtual && formatter?.get === undefined

export const filterable = ({ visible }: Resource): Attribute[] => [...visible.values()].filter(isQueryable)

export const fieldNames = ({ visible, entity }: Resource): string[] => [
  ...visible.keys(),
  ...jsonNamesOf(entity.computed)
]

export function assertAttributes(entity: Entity, option: string, names: readonly string[]): void {
  const known = entity.allAttributes.map(({ name }) => name)
  assertKnown(`${placeOf(entity.model)}, option "${option}"`, 'attribute', names, known)
}

export function visibleAttributes(entity: Entity, { catalog }: Registration): Map<string, Attribute> {
  const kept = keptByToJson(entity.model, entity.allAttributes)
  if (kept === undefined) catalog.warn('FST_SEQ_TO_JSON_UNKNOWN', entity.model.name)
  // Where it is not known what `toJSON` hides, only the key is safe.
  const isKept = ({ name, primaryKey }: Attribute): boolean => kept?.includes(name) ?? primaryKey
  const visible = attributesOf(entity, 'read').filter(isKept)
  return new Map(visible.map((attribute) => [attribute.jsonName, attribute]))
}

/** A view that an association chose may hide what the resource searches. Its own view may not. */
export function searchAttributes(
  entity: Entity,
  visible: Map<string, Attribute>,
  names: readonly string[],
  isOwnView: boolean
): Attribute[] {
  assertAttributes(entity, 'search', names)
  const place = placeOf(entity.model)
  const queryable = [...visible.values()].filter(isQueryable)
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
