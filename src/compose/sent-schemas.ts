// A response's schema is judged on the row, hidden values included. What a client gets has to fit a wider one.
import { asSchema, type JsonSchema, pickKeywords, SAME_VALUE, subschemasOf } from '../json-schema.js'
import { attributesOf, hiddenNames } from '../model/variants.js'
import type { RegisteredEntry } from './entries.js'
import { isModelItself, type Links } from './linker.js'
import { partsOf } from './parts.js'

export function hiddenIn(rows: RegisteredEntry[]): string[] {
  const shown = rows.flatMap(({ entity }) => attributesOf(entity, 'read')).map(({ jsonName }) => jsonName)
  return rows.flatMap(({ entity }) => hiddenNames(entity)).filter((name) => !shown.includes(name))
}

/** The names in `properties` and `required`, in a schema and in those of the same value inside it. */
function namesAskedBy(root: unknown, links: Links): string[] {
  const nodes = new Set([asSchema(root)])
  const names: string[] = []
  for (const node of nodes) {
    const target = links.targetOf(node)
    if (target?.kind === 'schema') nodes.add(target.schema)
    if (isModelItself(node, target)) continue
    names.push(...Object.keys(node.properties ?? {}), ...(Array.isArray(node.required) ? node.required : []))
    for (const [inner, keyword] of subschemasOf(node)) if (SAME_VALUE.includes(keyword)) nodes.add(inner)
  }
  return names
}

function withUnion(node: JsonSchema, anyOf: unknown[]): JsonSchema {
  return node.anyOf === undefined ? { ...node, anyOf } : { ...node, allOf: [...(node.allOf ?? []), { anyOf }] }
}

function withoutCondition({ if: condition, then = {}, else: otherwise = {}, ...node }: JsonSchema): JsonSchema {
  return withUnion(node, [then, otherwise])
}

const withOverlappingBranches = ({ oneOf, discriminator, ...node }: JsonSchema): JsonSchema => withUnion(node, oneOf)

function withoutNames(node: JsonSchema, names: string[]): JsonSchema {
  const isKept = (name: string): boolean => !names.includes(name)
  const result = { ...node }
  if (node.properties !== undefined) result.properties = pickKeywords(node.properties, isKept)
  if (Array.isArray(node.required) && !node.required.every(isKept)) {
    result.required = node.required.filter(isKept)
    // OpenAPI 3.0 allows no empty one.
    if (result.required.length === 0) delete result.required
  }
  return result
}

/** The models that a value is a row of, given those that the schemas around `node` name for it. */
export const rowsAt = (node: JsonSchema, around: RegisteredEntry[], links: Links): RegisteredEntry[] =>
  links.namesModel(node) ? [...around, ...partsOf([node], links).rows] : around

/**
 * `{ if: isPrivate, then: Brief, else: User }` → `{ anyOf: [Brief, User] }`, as a brief row does not say that it is
 * private. `rows` come from `rowsAt`. The schemas inside stay the same objects.
 */
export function asSent(node: JsonSchema, rows: RegisteredEntry[], links: Links): JsonSchema {
  if (rows.length === 0 && !links.namesModel(node)) return node

  function asksForHidden(schema: unknown): boolean {
    const hidden = hiddenIn(rowsAt(asSchema(schema), rows, links))
    const refersToHidden = links.reached([asSchema(schema)]).some((inner) => links.targetOf(inner)?.refusal)
    return refersToHidden || namesAskedBy(schema, links).some((name) => hidden.includes(name))
  }

  let sent = withoutNames(node, hiddenIn(rows))
  const choosesView = [node.then, node.else].some((branch) => links.namesModel(asSchema(branch)))
  if (node.if !== undefined && (choosesView || asksForHidden(node.if))) sent = withoutCondition(sent)
  if (node.oneOf?.some(asksForHidden)) sent = withOverlappingBranches(sent)
  if (node.not !== undefined && asksForHidden(node.not)) delete sent.not
  return sent
}
