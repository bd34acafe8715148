// ajv-errors' `errorMessage` beside a model. Its templates quote the request, and must not quote a hidden attribute.
import { asAjvError, type AjvError, issuesOf } from '../compose/app-validator.js'
import type { Links } from '../compose/linker.js'
import { passesThrough, secretsOf } from '../compose/request-secrets.js'
import { UnsupportedSetup } from '../errors.js'
import { type JsonSchema, rewrite } from '../json-schema.js'
import { isObject, mapValues } from '../util.js'
import type { Step } from '../validate/run.js'

/** Compiles an `errorMessage` into the function that applies it to the errors of a value. */
export type CompileRewording = (errorMessage: unknown) => (errors: AjvError[], value: unknown) => AjvError[]

export const HIDDEN = '[hidden]'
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

const withMessageUnquoted = (node: JsonSchema, isHidden: IsHidden): JsonSchema =>
  'errorMessage' in node ? { ...node, errorMessage: withoutQuotes(node.errorMessage, isHidden) } : node

/** A copy of a schema whose messages quote nothing that `isHidden`. */
export const withQuotesHidden = (schema: JsonSchema, isHidden: IsHidden): JsonSchema =>
  rewrite(schema, (node) => withMessageUnquoted(node, isHidden))

export const hasTemplates = ({ errorMessage }: JsonSchema): boolean =>
  errorMessage !== undefined && JSON.stringify(errorMessage).includes('${')

/** Links whose copies of a secret's schemas quote nothing, as `${0}` would be that secret. */
export function withSecretsUnquoted(links: Links): Links {
  const unquoted = (node: JsonSchema): JsonSchema =>
    hasTemplates(node) && secretsOf(links).nodes.has(node) ? withMessageUnquoted(node, () => true) : node
  return { ...links, detach: (node) => links.detach(node, unquoted) }
}

export function redacted(value: unknown, names: ReadonlySet<string>, depth: number): unknown {
  if (typeof value !== 'object' || value === null) return value
  if (depth >= MAX_DEPTH || ArrayBuffer.isView(value)) return HIDDEN
  if (Array.isArray(value)) return value.map((item) => redacted(item, names, depth + 1))
  return mapValues({ ...value }, (item, name) => (names.has(name) ? HIDDEN : redacted(item, names, depth + 1)))
}

/** The value is reworded alone, so nothing above it can be quoted, nor its name. */
function refusePointersOutward({ errorMessage }: JsonSchema): void {
  const [template] = /\$\{(?:[1-9]|0#)[^}]*\}/.exec(JSON.stringify(errorMessage)) ?? []
  if (template === undefined) return
  throw new UnsupportedSetup(
    `Beside a model, an errorMessage can quote only its own value, which ${template} is not in. ` +
      'Move the message to the schema around it, under errorMessage.properties.'
  )
}

export function reworded(step: Step, node: JsonSchema, links: Links, compile: CompileRewording): Step {
  refusePointersOutward(node)
  const { names, nodes } = secretsOf(links)
  const reword = compile(
    withoutQuotes(node.errorMessage, (pointer) => nodes.has(node) || passesThrough(pointer, names))
  )
  const quotes = hasTemplates(node)
  return (holder, key, run) => {
    const issues = step(holder, key, run)
    if (issues === undefined) return undefined
    const value = quotes ? redacted(holder[key], names, 0) : holder[key]
    return issuesOf(reword(issues.map(asAjvError), value))
  }
}
