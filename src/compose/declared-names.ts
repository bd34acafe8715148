// All that a request's schemas say of one value, and what that means for a model's own check of it.
import { BRANCHES, subschemasOf, type JsonSchema } from '../json-schema.js'
import type { Entry } from '../model/catalog.js'
import type { Column } from '../model/column-kinds.js'
import type { Attribute, Entity, Nested } from '../model/description.js'
import { attributesOf, keysOf, requirableKeys } from '../model/variants.js'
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

const isNestedRow = ({ source }: Part): boolean => 'targetAt' in source

function modelPartsAt(part: Part, key: string | typeof ANY_ITEM): Part[] {
  const { row, column, source } = part
  if (key === ANY_ITEM) {
    if (column?.kind === 'array') return [{ source: column.item, column: column.item }]
    // A to-many's part stands for its list, and then for each row in it.
    return row !== undefined && isNestedRow(part) ? [{ source, row }] : []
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
  alwaysOf(declared).some((part) => {
    const isRow = part.row !== undefined && !isNestedRow(part)
    return part.node?.nullable !== true && (part.node?.type === 'object' || isRow)
  })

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

/** A key that names a row stores nothing. */
const unguarded = (attribute: Attribute): Attribute =>
  attribute.mayWrite ? { ...attribute, mayWrite: undefined } : attribute

const underOwnName = (attribute: Attribute): Attribute[] =>
  attribute.jsonName === attribute.name ? [] : [{ ...attribute, jsonName: attribute.name }]

/** `required: ['id']` beside `UserUpdate#` asks for the key. No other attribute becomes an input by being required. */
const requiredKeys = ({ entity, variant }: Entry, always: Declared): Attribute[] =>
  requirableKeys(entity, variant).filter(({ jsonName }) => requiredNames(always).includes(jsonName))

/** A row that its parent takes is held to that, and to a reference in its place as well: neither widens the other. */
function nestedRules(nested: Nested, declared: Declared, links: Links): RowRules {
  const here = declaredAt(declared, nested.jsonName, links)
  const inRow = nested.many ? declaredAt(here, ANY_ITEM, links) : here
  const withoutRows = inRow.map((part) => ({ ...part, row: undefined }))
  return rulesAmong({ entity: nested.target(), variant: 'create' }, withoutRows, links)
}

export function rulesAmong(entry: Entry, declared: Declared, links: Links, httpPart?: string): RowRules {
  const { entity, variant } = entry
  if (httpPart === 'params' || httpPart === 'headers') {
    // The path and the headers hold more than one model's attributes, and nothing there was sent back by accident.
    const attributes = variant === 'params' ? keysOf(entity) : entity.attributes
    return { ...rowRules(entity, variant), attributes: attributes.map(unguarded), nested: [], other: () => 'keep' }
  }

  const always = alwaysOf(declared)
  const referred = declared.filter((part) => !isNestedRow(part))
  const taken = [entry, ...rowsOf(alwaysOf(referred))].flatMap(namesOfRow)
  const listed = listedNames(always)
  const keys = requiredKeys(entry, always).filter(({ jsonName }) => ![...taken, ...listed].includes(jsonName))
  // Listing an attribute must not lead past its `access`, nor listing a renamed one by the name that the model takes.
  const guarded = entity.allAttributes
    .filter(({ mayWrite }) => mayWrite)
    .flatMap((attribute) => [attribute, ...underOwnName(attribute)])
    .filter(({ jsonName }) => listed.includes(jsonName) && !taken.includes(jsonName))
  // A branch that is not taken checks nothing, so it must not let an attribute through.
  const mentioned = [...listedNames(declared), ...requiredNames(declared), ...dependentNames(declared)]
  const harmless = mentioned.filter((name) => !isModelName(entity, name))
  const kept = new Set([...taken, ...listed, ...harmless])
  const undecided = rowsOf(referred)
    .flatMap(namesOfRow)
    .filter((name) => !kept.has(name))
  const patterns = nodesOf(always).flatMap(({ patternProperties = {} }) => Object.keys(patternProperties))

  const rules = rowRules(withAdditional(entity, declared, links), variant, {
    names: new Set([...kept, ...undecided]),
    patterns: patterns.map((pattern) => new RegExp(pattern, 'u'))
  })
  return {
    ...rules,
    attributes: [...(variant === 'params' ? rules.attributes.map(unguarded) : rules.attributes), ...keys, ...guarded],
    rulesOf: (nested) => nestedRules(nested, declared, links),
    demanded: requiredNames(always),
    undecided
  }
}

/** The attributes that the schema requires or forbids, though a model that always applies drops them. */
export function droppedButNamed(node: JsonSchema, links: Links): string[] {
  const declared = withSchema([], node, links)
  const always = alwaysOf(declared)
  const keys = rowsOf(always).flatMap((row) => requiredKeys(row, always))
  const kept = [...listedNames(always), ...rowsOf(declared).flatMap(namesOfRow), ...keys.map((key) => key.jsonName)]
  const negated = nodesOf(declared).flatMap(({ not }) => (isObject(not) ? withSchema([], not, links) : []))
  const isAttribute = (name: string): boolean => rowsOf(always).some(({ entity }) => isModelName(entity, name))
  return [...new Set(requiredNames([...declared, ...negated]))].filter(
    (name) => isAttribute(name) && !kept.includes(name)
  )
}
