// The aliases among a row's values → lists of links. The values may be the server's own, which no step has checked.
import { escapePointer } from '../../json-schema.js'
import { isInstance, storedValues } from '../../sequelize/model-facts.js'
import { type Dictionary, isObject } from '../../util.js'
import { ValidationIssue, wrongType } from '../../validate/check.js'
import { type Key, keyPartInBody } from '../query/key.js'
import { invalid } from '../query/refusals.js'
import { TRUNCATED } from '../read/present.js'
import { isOfPair, linksOf, MAX_LINKS } from '../resources/links.js'
import { attributeNamed, type ManyToMany, type Resource } from '../resources/resource.js'

export interface LinkItem {
  /** The target's. */
  key: Key
  /** Where the item stands in the body. */
  path: string
  joinRow?: Dictionary
}

export interface LinkList {
  items: LinkItem[]
  path: string
}

/** A join row that was read holds keys and timestamps too, which are not another link's. */
function joinRowIn(item: Dictionary, relation: ManyToMany, path: string): Dictionary | undefined {
  const { through, join } = relation
  // Sequelize 7 gives an instance its join row under another name.
  const given = item[through.model.name] ?? (isInstance(item) ? item[through.fromTarget.as] : undefined)
  if (given == null) return undefined
  if (!isObject(given)) {
    throw invalid('body', wrongType('an object', 'object'), `${path}/${escapePointer(join.jsonName)}`)
  }
  function isTaken([name, value]: [string, unknown]): boolean {
    const attribute = attributeNamed(join.resource, name)
    if (attribute === undefined || value === undefined) return false
    const isMadeByModel = attribute.managed || attribute.generated || (attribute.primaryKey && !attribute.writable)
    return !isMadeByModel && !isOfPair(relation, attribute)
  }
  return Object.fromEntries(Object.entries(isInstance(given) ? storedValues(given) : given).filter(isTaken))
}

/** `2`, `{ id: 2, NoteTag: { weight: 5 } }` or an instance. */
function linkItem(item: unknown, relation: ManyToMany, path: string): LinkItem {
  const { pathKeys } = relation.resource
  if (!isObject(item)) {
    if (pathKeys.length > 1) throw invalid('body', wrongType('an object', 'object'), path)
    return { key: [keyPartInBody(pathKeys[0], item, path)], path }
  }
  const values = isInstance(item) ? storedValues(item) : item
  const key = pathKeys.map((part) => keyPartInBody(part, values[part.name], `${path}/${escapePointer(part.jsonName)}`))
  return { key, path, joinRow: joinRowIn(item, relation, path) }
}

const TOO_MANY = new ValidationIssue('maxItems', `must have at most ${MAX_LINKS} items`, '', { limit: MAX_LINKS })
const ONLY_SOME = new ValidationIssue(
  'truncated',
  `is named in "${TRUNCATED}", so it lacks links that would be removed. Send all of them, or leave it out`
)

/** Undefined where the alias was not sent. `rowPath` is where the row stands in the body. */
export function linkListIn(values: Dictionary, relation: ManyToMany, rowPath: string): LinkList | undefined {
  const given = values[relation.alias]
  if (given === undefined) return undefined
  const path = `${rowPath}/${escapePointer(relation.jsonName)}`
  if (!Array.isArray(given)) throw invalid('body', wrongType('an array', 'array'), path)
  if (given.length > MAX_LINKS) throw invalid('body', TOO_MANY, path)
  if ([values[TRUNCATED]].flat().includes(relation.jsonName)) throw invalid('body', ONLY_SOME, path)
  return { path, items: given.map((item, index) => linkItem(item, relation, `${path}/${index}`)) }
}

export function withoutLinks(resource: Resource, values: Dictionary): Dictionary {
  const names = linksOf(resource).map(({ alias }) => alias)
  if (names.length === 0) return values
  return Object.fromEntries(Object.entries(values).filter(([name]) => !names.includes(name) && name !== TRUNCATED))
}

/** For a change, which stores no other rows. */
export function withoutAliases(resource: Resource, values: Dictionary): Dictionary {
  const { model } = resource.entity
  const own = { ...withoutLinks(resource, values) }
  for (const alias of Object.keys(own).filter((name) => Object.hasOwn(model.associations, name))) {
    if (own[alias] !== undefined) resource.warn('FST_SEQ_ROWS_DROPPED', model.name, alias)
    delete own[alias]
  }
  return own
}
