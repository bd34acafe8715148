// Decides which branch of a union a response value belongs to.
import { asSchema, type JsonSchema } from '../json-schema.js'
import { instanceBehind } from '../sequelize/included-copies.js'
import { modelOfInstance, storedValues } from '../sequelize/model-facts.js'
import { deeper } from '../serialize/text.js'
import { cached, isObject, sum } from '../util.js'
import type { RegisteredEntry } from './entries.js'
import type { Links } from './linker.js'
import { type Choice, type Parts, partsOf } from './parts.js'

/** Compiles a schema that names no model into a test of a response value. */
export type Matcher = (schema: JsonSchema) => (value: unknown) => boolean

const NO_FIT = -Infinity
/** An instance of the very model outweighs any number of matching names. */
const SAME_MODEL = 1e6
/** An attribute writes any value as it is, so it is a last resort. */
const LAST_RESORT = -0.5

function rowFit({ entity }: RegisteredEntry, value: unknown): number {
  if (!isObject(value)) return NO_FIT
  const instance = instanceBehind(value)
  if (instance !== undefined) return modelOfInstance(instance) === entity.model ? SAME_MODEL : NO_FIT
  // Hidden attributes count too, so that all views of a model tie and the first is taken.
  const known = entity.allAttributes.filter(({ name }) => value[name] !== undefined).length
  return known === 0 ? -1 : known + 0.5
}

/** The properties that the schema declares and the value has. */
function declaredIn(node: JsonSchema, value: unknown): string[] {
  if (!isObject(value)) return []
  return Object.keys(node.properties ?? {}).filter((name) => storedValues(value)[name] !== undefined)
}

/**
 * Rows are often partial and hold Dates and Buffers, so they are not validated. The branch that knows most of the
 * value's properties is taken, among those whose other parts the value matches. Gives -1 where there is none.
 */
export function branchPicker(
  { branches, condition }: Choice,
  links: Links,
  matches: Matcher
): (value: unknown) => number {
  const partsByNode = new Map<JsonSchema, Parts>()
  const tests = new Map<JsonSchema, (value: unknown) => boolean>()

  function listFit(node: JsonSchema, items: unknown[], depth: number): number {
    if (node.items === undefined) return NO_FIT
    if (items.length === 0) return 0
    const [first] = [node.items].flat()
    return fit(asSchema(first), items[0], depth)
  }

  function plainFit(node: JsonSchema, value: unknown, depth: number): number {
    if (!links.namesModel(node)) {
      const test = cached(tests, node, () => matches(links.detach(node)))
      return test(value) ? declaredIn(node, value).length : NO_FIT
    }
    if (Array.isArray(value)) return listFit(node, value, depth)
    if (!isObject(value) || node.type === 'array') return NO_FIT
    const values = storedValues(value)
    if (node.required?.some((name: string) => values[name] === undefined)) return NO_FIT
    return sum(declaredIn(node, value).map((name) => 1 + fit(asSchema(node.properties[name]), values[name], depth)))
  }

  function fit(node: JsonSchema, value: unknown, outerDepth: number): number {
    if (value === null && (node.nullable === true || links.namesModel(node))) return 0
    const depth = deeper(outerDepth)
    const { rows, attributes, plain, choices } = cached(partsByNode, node, () => partsOf([node], links))
    const unions = choices.filter((choice) => choice.condition === undefined)
    return sum([
      ...rows.map((row) => rowFit(row, value)),
      ...attributes.map(() => (instanceBehind(value) ? NO_FIT : LAST_RESORT)),
      ...plain.map((part) => plainFit(part, value, depth)),
      ...unions.map((union) => Math.max(...union.branches.map((branch) => fit(branch, value, depth))))
    ])
  }

  return (value) => {
    if (condition !== undefined) return fit(condition, value, 0) > -1 ? 0 : 1
    const scores = branches.map((branch) => fit(branch, value, 0))
    const best = Math.max(...scores)
    return best === NO_FIT ? -1 : scores.indexOf(best)
  }
}
