// Takes a response schema apart into all that applies to one value.
import {
  asSchema,
  isAnnotation,
  isDefinitions,
  isJsonSchema,
  type JsonSchema,
  pickKeywords,
  someSchema,
  subschemasOf
} from '../json-schema.js'
import type { Member } from '../serialize/members.js'
import type { RegisteredEntry } from './entries.js'
import { isModelItself, type Links } from './linker.js'

/** `anyOf` or `oneOf`; with a condition, `then` and `else`. */
export interface Choice {
  branches: JsonSchema[]
  condition?: JsonSchema
}

/** With `$ref` and `allOf` flattened. */
export interface Parts {
  rows: RegisteredEntry[]
  attributes: Member[]
  plain: JsonSchema[]
  choices: Choice[]
  seen: JsonSchema[]
}

const NO_PARTS: Parts = { rows: [], attributes: [], plain: [], choices: [], seen: [] }
const FLATTENED = new Set(['$id', '$schema', 'allOf', 'anyOf', 'oneOf', 'if', 'then', 'else', 'not', 'nullable'])

const staysPlain = (keyword: string): boolean =>
  !FLATTENED.has(keyword) && !isDefinitions(keyword) && !isAnnotation(keyword)

function memberNamed({ entity, writers }: RegisteredEntry, name: string): Member {
  const member = writers.members(entity).find((candidate) => candidate.name === name)!
  return { ...member, askedOf: entity.model }
}

function choicesOf(node: JsonSchema): Choice[] {
  const unions: unknown[][] = [node.anyOf, node.oneOf].filter((branches) => branches !== undefined)
  const choices: Choice[] = unions.map((branches) => ({ branches: branches.map(asSchema) }))
  if (node.if === undefined) return choices
  return [...choices, { condition: asSchema(node.if), branches: [asSchema(node.then), asSchema(node.else)] }]
}

export function partsOf(nodes: JsonSchema[], links: Links, from = NO_PARTS): Parts {
  const parts: Parts = {
    rows: [...from.rows],
    attributes: [...from.attributes],
    plain: [...from.plain],
    choices: [...from.choices],
    seen: [...from.seen]
  }

  function add(node: JsonSchema): void {
    if (parts.seen.includes(node)) return
    parts.seen.push(node)
    const target = links.targetOf(node)
    if (target?.kind === 'row') parts.rows.push(target.entry)
    if (target?.kind === 'attribute') parts.attributes.push(memberNamed(target.entry, target.attribute.name))
    if (target?.kind === 'schema') add(target.schema)
    if (isModelItself(node, target)) return
    const plain = pickKeywords(node, staysPlain)
    if (target !== undefined) delete plain.$ref
    if (Object.keys(plain).length > 0) parts.plain.push(plain)
    for (const member of node.allOf ?? []) add(asSchema(member))
    parts.choices.push(...choicesOf(node))
  }

  nodes.forEach(add)
  return parts
}

/** The models that a value of these schemas could be a row of. */
export function rowsIn(nodes: JsonSchema[], links: Links, seen: JsonSchema[] = []): RegisteredEntry[] {
  const parts = partsOf(nodes, links, { ...NO_PARTS, seen })
  return [...parts.rows, ...parts.choices.flatMap(({ branches }) => rowsIn(branches, links, parts.seen))]
}

const asksOfProperties = (node: JsonSchema): boolean =>
  ['properties', 'required', '$ref'].some((keyword) => node[keyword] !== undefined)

const choosesByProperties = (node: JsonSchema): boolean =>
  choicesOf(node).some(({ condition, branches }) =>
    (condition === undefined ? branches : [condition]).some((schema) => someSchema(schema, asksOfProperties))
  )

/** Whether a schema has, at any depth, an `if` or a union that a row's values may decide. */
export const hasChoices = (node: JsonSchema, links: Links): boolean =>
  someSchema(links.detach(node), choosesByProperties)

/** Only JSON Schema can be seen to list none. */
export function mayListProperties(schema: unknown): boolean {
  if (!isJsonSchema(schema)) return true
  if (schema.properties !== undefined || schema.$ref !== undefined) return true
  return subschemasOf(schema).some(([subschema]) => mayListProperties(subschema))
}
