// The names that the schemas around a model give to the same object, and what they mean for the model's own check.
import { BRANCHES, type JsonSchema, subschemasOf } from '../json-schema.js'
import { attributesOf, idOf } from '../model/variants.js'
import { rowRules, type RowRules } from '../validate/row-rules.js'
import type { RegisteredEntry } from './entries.js'
import { isModelItself, type Links } from './linker.js'

export interface Declared {
  always: string[]
  /** Only in some branch. */
  sometimes: string[]
  /** The attributes of every model that the object may be a row of. */
  attributes: string[]
  /** The models that it is a row of in every branch. */
  rows: RegisteredEntry[]
  /** Something that always applies refuses all but objects. */
  isObject: boolean
}

export const NOTHING_DECLARED: Declared = { always: [], sometimes: [], attributes: [], rows: [], isObject: false }

/** What `around` declares, together with all that this schema declares for the same object. */
export function declaredBy(root: JsonSchema, around: Declared, { targetOf }: Links): Declared {
  const declared = {
    always: [...around.always],
    sometimes: [...around.sometimes],
    attributes: [...around.attributes],
    rows: [...around.rows],
    isObject: around.isObject
  }
  const seen = new Set<JsonSchema>()

  function add(node: JsonSchema, always: boolean): void {
    if (seen.has(node)) return
    seen.add(node)
    const target = targetOf(node)
    const names = always ? declared.always : declared.sometimes
    const wantsObject = target?.kind === 'row' || node.type === 'object'
    if (always && wantsObject && node.nullable !== true) declared.isObject = true
    if (target?.kind === 'row') {
      const attributes = attributesOf(target.entry.entity, target.entry.variant).map(({ jsonName }) => jsonName)
      declared.attributes.push(...attributes)
      if (always) declared.rows.push(target.entry)
      const nested = target.entry.variant === 'create' ? target.entry.entity.nested : []
      if (always) names.push(...attributes, ...nested.map(({ jsonName }) => jsonName))
    }
    if (target?.kind === 'schema') add(target.schema, always)
    if (isModelItself(node, target)) return
    names.push(...Object.keys(node.properties ?? {}))
    for (const [subschema, keyword] of subschemasOf(node)) {
      if (keyword === 'allOf') add(subschema, always)
      if (BRANCHES.includes(keyword)) add(subschema, false)
    }
  }

  add(root, true)
  return declared
}

const distinct = (names: string[]): string[] => [...new Set(names)].sort()

/** Equal for two that declare the same. */
export function keyOfDeclared({ always, sometimes, attributes, rows, isObject }: Declared): string {
  const ids = rows.map(({ entity, variant }) => idOf(entity, variant))
  return JSON.stringify([isObject, ...[always, sometimes, attributes, ids].map(distinct)])
}

export function rulesAmong({ entity, variant }: RegisteredEntry, declared: Declared, httpPart?: string): RowRules {
  const isAttribute = (name: string): boolean =>
    [...entity.allAttributes, ...entity.nested].some((property) => property.name === name || property.jsonName === name)
  // A branch that is not taken checks nothing, so it must not let an attribute through.
  const harmless = declared.sometimes.filter((name) => !isAttribute(name))
  const rules = rowRules(entity, variant, new Set([...declared.always, ...harmless]))
  if (httpPart !== 'params' && httpPart !== 'headers') return rules
  // The path and the headers hold more than one model's attributes, and nothing there was sent back by accident.
  const attributes = variant === 'params' ? rules.attributes : entity.attributes
  return { ...rules, attributes, nested: [], other: () => 'keep' }
}
