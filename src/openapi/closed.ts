// A closed model takes the properties that the schemas around it declare. In JSON Schema, `additionalProperties` sees
// only the `properties` beside it, so the document repeats the other names there.
import type { RegisteredEntry } from '../compose/entries.js'
import { isModelItself, type Links } from '../compose/linker.js'
import { hiddenIn } from '../compose/sent-schemas.js'
import { BRANCHES, subschemasOf, type JsonSchema } from '../json-schema.js'
import type { Attribute } from '../model/description.js'
import { requirableKeys } from '../model/variants.js'
import { entitySchema } from '../schema/entity-schemas.js'
import type { Direction } from '../schema/type-schemas.js'

/** What the schemas of one object declare. */
export interface Names {
  /** In `properties`, or by a model. */
  always: string[]
  /** The same, in only some branch. */
  sometimes: string[]
  /** In a `required` that always applies. */
  required: string[]
  /** The models that the object is a row of in every branch. */
  rows: RegisteredEntry[]
  /** The same, with those that the schemas around it name. */
  allRows: RegisteredEntry[]
  hasModel: boolean
  /** Whether a model or a schema among them has `additionalProperties`. */
  limitsNames: boolean
  /** Whether `additionalProperties: false` stands around the model, which is then as with the option of that name. */
  closesModel: boolean
}

export const NO_NAMES: Names = {
  always: [],
  sometimes: [],
  required: [],
  rows: [],
  allRows: [],
  hasModel: false,
  limitsNames: false,
  closesModel: false
}

const limitsNames = (schema: JsonSchema): boolean => (schema.additionalProperties ?? true) !== true

export function namesIn(root: JsonSchema, { targetOf }: Links): Names {
  const names: Names = { ...NO_NAMES, always: [], sometimes: [], required: [], rows: [] }
  const seen = new Set<JsonSchema>()

  function declare(schema: JsonSchema, always: boolean): void {
    const list = always ? names.always : names.sometimes
    list.push(...Object.keys(schema.properties ?? {}))
    names.limitsNames ||= limitsNames(schema)
  }

  function add(node: JsonSchema, always: boolean): void {
    if (seen.has(node)) return
    seen.add(node)
    const target = targetOf(node)
    if (target?.kind === 'schema') add(target.schema, always)
    if (target?.kind === 'row') {
      names.hasModel = true
      if (always) names.rows.push(target.entry)
      declare(entitySchema(target.entry.entity, target.entry.variant), always)
    }
    if (isModelItself(node, target)) return
    declare(node, always)
    if (always && Array.isArray(node.required)) names.required.push(...node.required)
    for (const [subschema, keyword] of subschemasOf(node)) {
      if (keyword === 'allOf') add(subschema, always)
      if (BRANCHES.includes(keyword)) add(subschema, false)
    }
  }

  add(root, true)
  return { ...names, allRows: names.rows, closesModel: names.hasModel && root.additionalProperties === false }
}

export const joined = (around: Names, own: Names): Names => ({
  always: [...around.always, ...own.always],
  sometimes: [...around.sometimes, ...own.sometimes],
  required: [...around.required, ...own.required],
  rows: own.rows,
  allRows: [...around.allRows, ...own.allRows],
  hasModel: around.hasModel || own.hasModel,
  limitsNames: own.limitsNames,
  closesModel: around.closesModel || own.closesModel
})

/** For a response, which never has a hidden attribute, whatever the schemas around its model declare. */
export function onlyShown(names: Names): Names {
  const hidden = hiddenIn(names.allRows)
  const shown = (list: string[]): string[] => list.filter((name) => !hidden.includes(name))
  return { ...names, always: shown(names.always), sometimes: shown(names.sometimes), required: shown(names.required) }
}

const allOf = ({ always, sometimes, required }: Names): string[] => [...always, ...required, ...sometimes]

/** As `id` in `{ $ref: 'UserUpdate#', required: ['id'] }`, which is checked as that attribute. Any other is dropped. */
export function lackingAttributes({ rows, required, always }: Names): Attribute[] {
  const isLacking = ({ jsonName }: Attribute): boolean => required.includes(jsonName) && !always.includes(jsonName)
  return rows.flatMap(({ entity, variant }) => requirableKeys(entity, variant).filter(isLacking))
}

/** Whether a shared schema that declares `own` takes something else among `names` than it does alone. */
export function isChangedAmong(own: Names, names: Names): boolean {
  const declared = new Set(allOf(own))
  const admitsMore = own.limitsNames && allOf(names).some((name) => !declared.has(name))
  const isNewlyClosed = own.hasModel && names.closesModel && !own.closesModel
  return admitsMore || isNewlyClosed
}

function withNames(schema: JsonSchema, names: string[]): JsonSchema {
  const added = names.filter((name) => !Object.hasOwn(schema.properties ?? {}, name))
  if (!limitsNames(schema) || added.length === 0) return schema
  return { ...schema, properties: { ...schema.properties, ...Object.fromEntries(added.map((name) => [name, {}])) } }
}

/** For the application's own schema. It is the schema itself where that already takes them all. */
export const admitting = (schema: JsonSchema, names: Names): JsonSchema => withNames(schema, allOf(names))

/** A model's schema among these names. It is `schema` itself where they change nothing. */
export function modelAmong(schema: JsonSchema, entry: RegisteredEntry, names: Names, direction: Direction): JsonSchema {
  const attributes = entry.entity.allAttributes.flatMap(({ name, jsonName }) => [name, jsonName])
  // In a request, a branch lets no attribute through.
  const sometimes = names.sometimes.filter((name) => direction === 'response' || !attributes.includes(name))
  const needsClosing = names.closesModel && schema.additionalProperties !== false
  return admitting(needsClosing ? { ...schema, additionalProperties: false } : schema, { ...names, sometimes })
}
