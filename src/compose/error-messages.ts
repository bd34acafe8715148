// ajv-errors' `errorMessage` beside a model. Its templates quote the request, and must not quote a hidden attribute.
import { type JsonSchema, pointerKeys, rewrite } from '../json-schema.js'
import { isObject, mapValues } from '../util.js'
import type { Step } from '../validate/run.js'
import { asAjvError, type ForeignError, refusalsOf } from './foreign.js'
import type { Links } from './references.js'

/** Compiles an `errorMessage` into the function that applies it to the errors of a value. */
export type CompileRewording = (errorMessage: unknown) => (errors: ForeignError[], value: unknown) => ForeignError[]

const HIDDEN = '[hidden]'
const TEMPLATE = /\$\{([^}]+)\}/g
/** A template that quotes an object shows this many levels of it. */
const MAX_DEPTH = 8

type IsHidden = (pointer: string) => boolean

function withoutQuotes(message: unknown, isHidden: IsHidden): unknown {
  if (Array.isArray(message)) return message.map((item) => withoutQuotes(item, isHidden))
  if (isObject(message)) return mapValues(message, (item) => withoutQuotes(item, isHidden))
  if (typeof message !== 'string') return message
  return message.replace(TEMPLATE, (template, pointer) => (isHidden(pointer) ? `"${HIDDEN}"` : template))
}

/** A copy of a schema whose messages quote nothing that `isHidden`. */
export const withQuotesHidden = (schema: JsonSchema, isHidden: IsHidden): JsonSchema =>
  rewrite(schema, (node) =>
    'errorMessage' in node ? { ...node, errorMessage: withoutQuotes(node.errorMessage, isHidden) } : node
  )

/** The names of the hidden attributes of the schema's models, and of the rows that can be nested in them. */
export function hiddenNames(links: Links): Set<string> {
  const entities = new Set(links.entities())
  for (const entity of entities) for (const { target } of entity.nested) entities.add(target())
  const hidden = [...entities].flatMap(({ allAttributes }) => allAttributes.filter(({ readable }) => !readable))
  return new Set(hidden.flatMap(({ name, jsonName }) => [name, jsonName]))
}

export const passesThrough = (pointer: string, names: ReadonlySet<string>): boolean =>
  pointerKeys(pointer).some((key) => names.has(key))

function masked(value: unknown, names: ReadonlySet<string>, depth: number): unknown {
  if (typeof value !== 'object' || value === null) return value
  if (depth >= MAX_DEPTH || ArrayBuffer.isView(value)) return HIDDEN
  if (Array.isArray(value)) return value.map((item) => masked(item, names, depth + 1))
  return mapValues({ ...value }, (item, name) => (names.has(name) ? HIDDEN : masked(item, names, depth + 1)))
}

export function reworded(step: Step, node: JsonSchema, links: Links, compile: CompileRewording): Step {
  const target = links.targetOf(node)
  const isHiddenItself = target?.kind === 'attribute' && !target.attribute.readable
  const reword = compile(withoutQuotes(node.errorMessage, () => isHiddenItself))
  const hasTemplates = JSON.stringify(node.errorMessage).includes('${')
  const names = hiddenNames(links)
  return (holder, key, run) => {
    const refusals = step(holder, key, run)
    if (refusals === undefined) return undefined
    const value = hasTemplates ? masked(holder[key], names, 0) : holder[key]
    return refusalsOf(reword(refusals.map(asAjvError), value))
  }
}
