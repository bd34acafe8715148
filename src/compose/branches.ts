// Takes a response schema apart, and decides which branch of a union a value belongs to.
import { isAnnotation, type JsonSchema, pickKeywords } from '../json-schema.js'
import { isInstance, modelOfInstance, storedValues } from '../model/internals.js'
import type { Member } from '../serialize/rows.js'
import { deeper } from '../serialize/values.js'
import { cached, isObject } from '../util.js'
import { asSchema, isDefinitions, type Links } from './references.js'
import type { RegisteredEntry } from './entries.js'

/** `anyOf` or `oneOf`; with a condition, `then` and `else`. */
export interface Choice {
  branches: JsonSchema[]
  condition?: JsonSchema
}

/** All that applies to one value, with `$ref` and `allOf` flattened. */
export interface Parts {
  rows: RegisteredEntry[]
  attributes: Member[]
  plain: JsonSchema[]
  choices: Choice[]
  seen: JsonSchema[]
}

const FLATTENED = new Set(['$id', '$schema', 'allOf', 'anyOf', 'oneOf', 'if', 'then', 'else', 'not', 'nullable'])

export function partsOf(nodes: JsonSchema[], links: Links, from?: Parts): Parts {
  const parts: Parts = {
    rows: [...(from?.rows ?? [])],
    attributes: [...(from?.attributes ?? [])],
    plain: [...(from?.plain ?? [])],
    choices: [...(from?.choices ?? [])],
    seen: [...(from?.seen ?? [])]
  }
  const add = (node: JsonSchema): void => {
    if (parts.seen.includes(node)) return
    parts.seen.push(node)
    const target = links.targetOf(node)
    if (target?.kind === 'row') parts.rows.push(target.entry)
    if (target?.kind === 'attribute') {
      parts.attributes.push(
        target.entry.writers.members(target.entry.entity).find(({ name }) => name === target.attribute.name)!
      )
    }
    if (target?.kind === 'schema') add(target.schema)
    if (target !== undefined && node.$ref === undefined) return
    const own = pickKeywords(
      node,
      (keyword) =>
        !FLATTENED.has(keyword) &&
        !isDefinitions(keyword) &&
        !isAnnotation(keyword) &&
        (keyword !== '$ref' || target === undefined)
    )
    if (Object.keys(own).length > 0) parts.plain.push(own)
    for (const member of node.allOf ?? []) add(asSchema(member))
    for (const branches of [node.anyOf, node.oneOf]) {
      if (branches !== undefined) parts.choices.push({ branches: branches.map(asSchema) })
    }
    if (node.if !== undefined) {
      parts.choices.push({ condition: asSchema(node.if), branches: [asSchema(node.then), asSchema(node.else)] })
    }
  }
  nodes.forEach(add)
  return parts
}

/** The models that a value of these schemas could be a row of. */
export function rowsIn(nodes: JsonSchema[], links: Links, seen: JsonSchema[] = []): RegisteredEntry[] {
  const parts = partsOf(nodes, links, { rows: [], attributes: [], plain: [], choices: [], seen })
  return [...parts.rows, ...parts.choices.flatMap(({ branches }) => rowsIn(branches, links, parts.seen))]
}

const NO_FIT = -Infinity
/** An instance of the very model outweighs any number of matching names. */
const OWN_INSTANCE = 1e6

function rowFit({ entity }: RegisteredEntry, value: unknown): number {
  if (!isObject(value)) return NO_FIT
  if (isInstance(value)) return modelOfInstance(value) === entity.model ? OWN_INSTANCE : NO_FIT
  // Hidden attributes count too, so that all views of a model tie and the first is taken.
  const known = entity.allAttributes.filter(({ name }) => value[name] !== undefined).length
  return known === 0 ? -1 : known + 0.5
}

/**
 * Rows are often partial and hold Dates and Buffers, so they are not validated. The branch that knows most of the
 * value's properties is taken, among those whose other parts the value matches. Gives -1 where there is none.
 */
export function branchPicker(
  { branches, condition }: Choice,
  links: Links,
  matches: (schema: JsonSchema) => (value: unknown) => boolean
): (value: unknown) => number {
  const partsByNode = new Map<JsonSchema, Parts>()
  const tests = new Map<JsonSchema, (value: unknown) => boolean>()
  const declaredIn = (node: JsonSchema, value: unknown): string[] =>
    isObject(value) ? Object.keys(node.properties ?? {}).filter((name) => storedValues(value)[name] !== undefined) : []

  function plainFit(node: JsonSchema, value: any, depth: number): number {
    if (!links.namesModel(node)) {
      return cached(tests, node, () => matches(links.detach(node)))(value) ? declaredIn(node, value).length : NO_FIT
    }
    if (Array.isArray(value)) {
      return node.items === undefined
        ? NO_FIT
        : value.length === 0
          ? 0
          : fit(asSchema([node.items].flat()[0]), value[0], depth)
    }
    if (!isObject(value) || node.type === 'array') return NO_FIT
    const values = storedValues(value)
    if (node.required?.some((name: string) => values[name] === undefined)) return NO_FIT
    return declaredIn(node, value).reduce(
      (sum, name) => sum + 1 + fit(asSchema(node.properties[name]), values[name], depth),
      0
    )
  }

  function fit(node: JsonSchema, value: unknown, outerDepth: number): number {
    if (value === null && (node.nullable === true || links.namesModel(node))) return 0
    const depth = deeper(outerDepth)
    const { rows, attributes, plain, choices } = cached(partsByNode, node, () => partsOf([node], links))
    return [
      ...rows.map((row) => rowFit(row, value)),
      // An attribute is a last resort: it writes any value as it is.
      ...attributes.map(() => (isInstance(value) ? NO_FIT : -0.5)),
      ...plain.map((part) => plainFit(part, value, depth)),
      ...choices
        .filter((choice) => choice.condition === undefined)
        .map((choice) => Math.max(...choice.branches.map((branch) => fit(branch, value, depth))))
    ].reduce((sum, score) => sum + score, 0)
  }

  return (value) => {
    if (condition !== undefined) return fit(condition, value, 0) > -1 ? 0 : 1
    const scores = branches.map((branch) => fit(branch, value, 0))
    const best = Math.max(...scores)
    return best === NO_FIT ? -1 : scores.indexOf(best)
  }
}
