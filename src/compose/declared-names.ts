// All that a request's schemas say of one value, and what that means for a model's own check of it.
import { BRANCHES, subschemasOf, type JsonSchema } from '../json-schema.js'
import type { Entry } from '../model/catalog.js'
import type { Column } from '../model/column-kinds.js'
import type { Attribute, Entity } from '../model/description.js'
import { attributesOf, keysOf } from '../model/variants.js'
import { getOwn, isObject } from '../util.js'
import { rowRules, type RowRules } from '../validate/row-rules.js'
import { isModelItself, type Links } from './linker.js'

/** One thing that describes the value: a schema of the application's, a model, or an attribute's column. */
interface Part {
  /** Tells it from other parts. */
  source: object
  node?: JsonSchema
  row?: Entry
  column?: Column
  /** Where it applies only in a branch: what stands for the outermost `anyOf`, `oneOf` or `if` around it. */
  group?: object
}

export type Declared = readonly Part[]

/** The group of what a branch around an outer value says of this one. */
const OUTER_BRANCH = {}

/** The object that holds the value requires it. */
export const REQUIRED: Part = { source: {} }

export const alwaysOf = (declared: Declared): Declared => declared.filter(({ group }) => group === undefined)
export const nodesOf = (declared: Declared): JsonSchema[] => declared.flatMap(({ node }) => (node ? [node] : []))
export const rowsOf = (declared: Declared): Entry[] => declared.flatMap(({ row }) => row ?? [])
export const columnsOf = (declared: Declared): Column[] => declared.flatMap(({ column }) => column ?? [])
export const hasKeyword = (declared: Declared, keyword: string): boolean =>
  nodesOf(declared).some((node) => node[keyword] !== undefined)

/** `then` and `else` are one group, and `if` is none of its branches. */
export const groupOf = (node: JsonSchema, keyword: string): object =>
  keyword === 'then' || keyword === 'else' ? node : node[keyword]

/** Adds a schema, and those that describe the same value through it. */
export function withSchema(around: Declared, root: JsonSchema, links: Links, rootGroup?: object): Declared {
  const parts = [...around]

  function add(node: JsonSchema, group: object | undefined): void {
    if (parts.some((part) => part.source === node && part.group === group)) return
    const target = links.targetOf(node)
    const isWrittenOut = isModelItself(node, target)
    const row = target?.kind === 'row' ? target.entry : undefined
    const column = target?.kind === 'attribute' ? target.attribute.column : undefined
    parts.push({ source: node, node: isWrittenOut ? undefined : node, row, column, group })
    if (target?.kind === 'schema') add(target.schema, group)
    if (isWrittenOut) return
    for (const [subschema, keyword] of subschemasOf(node)) {
      if (keyword === 'allOf') add(subschema, group)
      if (keyword === 'if' || BRANCHES.includes(keyword)) add(subschema, group ?? groupOf(node, keyword))
    }
  }

  add(root, rootGroup)
  return parts
}

/** Inside one branch, the others of its group judge nothing. The names that they list are still known. */
export function withoutGroup(declared: Declared, group: object): Declared {
  const others = declared.filter((part) => part.group !== group)
  if (hasKeyword(others, 'unevaluatedProperties')) return others
  const names = listedNames(declared.filter((part) => part.group === group))
  const properties = Object.fromEntries(names.map((name) => [name, true]))
  return [...others, { source: group, node: { properties }, group: OUTER_BRANCH }]
}

/** In place of a property's name: any item of a list. */
export const ANY_ITEM = Symbol('any item')

function modelPartsAt({ row, column, source }: Part, key: string | typeof ANY_ITEM): Part[] {
  if (key === ANY_ITEM) {
    if (column?.kind === 'array') return [{ source: column.item, column: column.item }]
    // A to-many's part stands for its list, and then for each row in it.
    return row !== undefined && 'many' in source ? [{ source, row }] : []
  }
  const attribute = row?.entity.allAttributes.find(({ jsonName }) => jsonName === key)
  if (attribute !== undefined) return [{ source: attribute.column, column: attribute.column }]
  const nested = row?.entity.nested.find(({ jsonName }) => jsonName === key)
  return nested === undefined ? [] : [{ source: nested, row: { entity: nested.target(), variant: 'create' } }]
}

/** What is declared for a property or an item of the value. */
export function declaredAt(declared: Declared, key: string | typeof ANY_ITEM, links: Links): Declared {
  const isRequired = typeof key === 'string' && requiredNames(alwaysOf(declared)).includes(key)
  let inner: Declared = isRequired ? [REQUIRED] : []
  for (const part of declared) {
    const group = part.group && OUTER_BRANCH
    const schema = key === ANY_ITEM ? part.node?.items : getOwn(part.node?.properties, key)
    if (isObject(schema)) inner = withSchema(inner, schema, links, group)
    inner = [...inner, ...modelPartsAt(part, key).map((found) => ({ ...found, group }))]
  }
  return inner
}

/** Something that always applies refuses all but objects. */
export const wantsObject = (declared: Declared): boolean =>
  alwaysOf(declared).some(
    ({ node, row, source }) =>
      node?.nullable !== true && (node?.type === 'object' || (row !== undefined && !('many' in source)))
  )

/** The names that a model takes. */
export const namesOfRow = ({ entity, variant }: Entry): string[] =>
  [...attributesOf(entity, variant), ...(variant === 'create' ? entity.nested : [])].map(({ jsonName }) => jsonName)

export const listedNames = (declared: Declared): string[] =>
  nodesOf(declared).flatMap(({ properties = {} }) => Object.keys(properties))

const namesIn = (list: unknown): string[] => (Array.isArray(list) ? list : [])

export const requiredNames = (declared: Declared): string[] =>
  nodesOf(declared).flatMap(({ required }) => namesIn(required))

const dependentNames = (declared: Declared): string[] =>
  nodesOf(declared)
    .flatMap(({ dependencies, dependentRequired }) => Object.entries({ ...dependencies, ...dependentRequired }))
    .flatMap(([name, needed]) => [name, ...namesIn(needed), ...(isObject(needed) ? namesDependedOn(needed) : [])])

const namesDependedOn = ({ required, properties = {} }: JsonSchema): string[] => [
  ...namesIn(required),
  ...Object.keys(properties)
]

/** Whether the schema itself says that its value is a row, if only in a branch. */
export const standsBesideRow = (node: JsonSchema, links: Links): boolean =>
  rowsOf(withSchema([], node, links)).length > 0

/** `additionalProperties` beside a model is its option of that name. A schema for other names needs them kept. */
function withAdditional(entity: Entity, declared: Declared, links: Links): Entity {
  const beside = nodesOf(alwaysOf(declared)).filter((node) => standsBesideRow(node, links))
  const given = beside.flatMap((node) => node.additionalProperties ?? node.unevaluatedProperties ?? [])
  if (given.includes(false)) return { ...entity, additionalProperties: false }
  return given.length > 0 ? { ...entity, additionalProperties: entity.additionalProperties ?? true } : entity
}

export const isModelName = (entity: Entity, name: string): boolean =>
  [...entity.allAttributes, ...entity.nested].some((property) => property.name === name || property.jsonName === name)

export function rulesAmong({ entity, variant }: Entry, declared: Declared, links: Links, httpPart?: string): RowRules {
  // These name a row, and store nothing.
  const unguarded = (attributes: readonly Attribute[]): Attribute[] =>
    attributes.map((attribute) => (attribute.mayWrite ? { ...attribute, mayWrite: undefined } : attribute))
  if (httpPart === 'params' || httpPart === 'headers') {
    // The path and the headers hold more than one model's attributes, and nothing there was sent back by accident.
    const attributes = unguarded(variant === 'params' ? keysOf(entity) : entity.attributes)
    return { ...rowRules(entity, variant), attributes, nested: [], other: () => 'keep' }
  }

  const always = alwaysOf(declared)
  const checked = [...listedNames(always), ...rowsOf(always).flatMap(namesOfRow)]
  // `required: ['id']` beside `UserUpdate#` asks for an attribute that nothing else would check.
  const unchecked = requiredNames(always).filter((name) => !checked.includes(name))
  // Nor may listing an attribute lead past its `access`.
  const listed = listedNames(always).filter((name) => !rowsOf(always).flatMap(namesOfRow).includes(name))
  const added = entity.allAttributes.filter(
    ({ jsonName, mayWrite }) => unchecked.includes(jsonName) || (mayWrite && listed.includes(jsonName))
  )
  // A branch that is not taken checks nothing, so it must not let an attribute through.
  const mentioned = [...listedNames(declared), ...requiredNames(declared), ...dependentNames(declared)]
  const harmless = mentioned.filter((name) => !isModelName(entity, name))
  const kept = new Set([...checked, ...harmless])
  const undecided = rowsOf(declared)
    .flatMap(namesOfRow)
    .filter((name) => !kept.has(name))
  const patterns = nodesOf(always).flatMap(({ patternProperties = {} }) => Object.keys(patternProperties))

  const rules = rowRules(withAdditional(entity, declared, links), variant, {
    names: new Set([...kept, ...undecided]),
    patterns: patterns.map((pattern) => new RegExp(pattern, 'u'))
  })
  const taken = variant === 'params' ? unguarded(rules.attributes) : rules.attributes
  return { ...rules, attributes: [...taken, ...added], demanded: requiredNames(always), undecided }
}

/** The attributes that a branch of the schema requires, though a model that always applies has dropped them. */
export function droppedButRequired(node: JsonSchema, links: Links): string[] {
  const declared = withSchema([], node, links)
  const always = alwaysOf(declared)
  const kept = [...listedNames(always), ...requiredNames(always), ...rowsOf(declared).flatMap(namesOfRow)]
  const isAttribute = (name: string): boolean => rowsOf(always).some(({ entity }) => isModelName(entity, name))
  return [...new Set(requiredNames(declared))].filter((name) => isAttribute(name) && !kept.includes(name))
}
