// Warns where a body's step drops what its sender most likely meant to store.
import type { RowRules } from '../../validate/row-rules.js'
import type { Input, NestedInput } from '../resources/input.js'
import type { Resource } from '../resources/resource.js'
import { refusingLinks } from './link-schemas.js'

function watching(rules: RowRules, onDropped: (jsonName: string, value: unknown) => void): RowRules {
  const other: RowRules['other'] = (name, value) => {
    const action = rules.other(name, value)
    if (action === 'drop') onDropped(name, value)
    return action
  }
  return { ...rules, other }
}

/** `PATCH { tags: [1] }` stores nothing unless `links` has the alias. */
export function changeRules({ entity, warn }: Resource, rules: RowRules): RowRules {
  const { name, associations } = entity.model
  const aliases = new Map(Object.keys(associations).map((alias) => [entity.jsonName(alias), alias]))
  return watching(rules, (jsonName) => {
    const alias = aliases.get(jsonName)
    if (alias !== undefined) warn('FST_SEQ_ROWS_DROPPED', name, alias)
  })
}

/** `tags: [{ id: 1 }]` makes a second tag. A key that clients cannot choose can only be that of a row which exists. */
function nestedRules(source: Resource, input: NestedInput, rules: RowRules): RowRules {
  const { resource, via } = input
  if (via.isJoinRow) return rules
  const keys = resource.keys.filter(({ writable }) => !writable)
  const watched = watching(rules, (jsonName, value) => {
    const isKey = value !== null && keys.some((key) => key.jsonName === jsonName)
    if (isKey) source.warn('FST_SEQ_NESTED_KEY', source.entity.model.name, via.name, jsonName)
  })
  return newRowRules(input, refusingLinks(resource, watched, 'in a nested row'))
}

export function newRowRules({ resource, nested }: Input, rules: RowRules): RowRules {
  const rulesOf: RowRules['rulesOf'] = (via) => {
    const input = nested.find((candidate) => candidate.via.name === via.name)!
    return nestedRules(resource, input, rules.rulesOf(via))
  }
  return { ...rules, rulesOf }
}
