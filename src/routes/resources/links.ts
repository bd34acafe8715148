// The many-to-many aliases that a body may set.
import { assertKnown, ConflictingOptions, InvalidOption } from '../../errors.js'
import type { Attribute } from '../../model/description.js'
import { cached } from '../../util.js'
import { isManyToMany, type ManyToMany, placeOf, type Resource } from './resource.js'

/** The most links that one list sets or replaces. */
export const MAX_LINKS = 1000

function linkedRelation(resource: Resource, alias: string): ManyToMany {
  const { model, nested } = resource.entity
  const place = placeOf(model)
  assertKnown(`${place}, option "links"`, 'association', [alias], Object.keys(model.associations))
  const relation = resource.relationTo(alias)
  if (!isManyToMany(relation)) {
    const advice = 'Set its foreign key, or create its rows with "writableAssociations"'
    throw new InvalidOption(place, `"links" names "${alias}", which is no belongsToMany. ${advice}`)
  }
  if (nested.some(({ name }) => name === alias)) {
    const problem = `"${alias}" is in both "links", which links rows, and "writableAssociations", which creates them`
    throw new ConflictingOptions(place, `${problem}. Remove one of them`)
  }
  return relation
}

const linked = new WeakMap<Resource, ManyToMany[]>()

export const linksOf = (resource: Resource): ManyToMany[] =>
  cached(linked, resource, () => [...new Set(resource.options.links)].map((alias) => linkedRelation(resource, alias)))

/** Whether the link itself gives a join row this attribute. */
export function isOfPair({ through }: ManyToMany, { name }: Attribute): boolean {
  return name === through.sourceKey || name === through.targetKey || Object.hasOwn(through.scope ?? {}, name)
}
