// Takes hidden values out of the errors of the application's Ajv, which sees the rows that its schemas stand around.
import type { JsonSchema } from '../json-schema.js'
import { mapValues } from '../util.js'
import type { Step } from '../validate/run.js'
import { asAjvError, changeErrors, issuesOf, type AjvError } from './app-validator.js'
import type { Links } from './linker.js'
import { passesThrough, secretNames } from './request-secrets.js'

export const HIDDEN = '[hidden]'
/** A quoted object shows this many levels. */
const MAX_DEPTH = 8

export function redacted(value: unknown, names: ReadonlySet<string>, depth = 0): unknown {
  if (typeof value !== 'object' || value === null) return value
  if (depth >= MAX_DEPTH || ArrayBuffer.isView(value)) return HIDDEN
  if (Array.isArray(value)) return value.map((item) => redacted(item, names, depth + 1))
  return mapValues({ ...value }, (item, name) => (names.has(name) ? HIDDEN : redacted(item, names, depth + 1)))
}

/** Whether a message for ajv-errors quotes the value, as in `${/email} is taken`. */
export const hasTemplates = ({ errorMessage }: JsonSchema): boolean =>
  errorMessage !== undefined && JSON.stringify(errorMessage).includes('${')

/** The keywords of a schema that Ajv's `$data` fills in from a place that `isHidden`. */
export const keywordsFromData = (node: JsonSchema, isHidden: (pointer: string) => boolean): string[] =>
  Object.keys(node).filter((keyword) => typeof node[keyword]?.$data === 'string' && isHidden(node[keyword].$data))

/** For an error of such a keyword, whose `params` hold the value. So does its message, but for `const` and `enum`. */
export function withoutOperand({ instancePath, schemaPath, keyword, params = {}, message }: AjvError): AjvError {
  const isQuiet = keyword === 'const' || keyword === 'enum'
  return {
    instancePath,
    schemaPath,
    keyword,
    params: mapValues(params, (value, name) => (name === 'comparison' ? value : HIDDEN)),
    message: isQuiet ? message : `must pass "${keyword}" keyword validation`
  }
}

const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[\w.+-]+|./gs

/** The length of the JSON value that a text starts with. */
function lengthOfValue(text: string): number {
  let depth = 0
  let length = 0
  for (const [token] of text.matchAll(JSON_TOKEN)) {
    length += token.length
    if (token === '{' || token === '[') depth++
    if (token === '}' || token === ']') depth--
    if (depth === 0) break
  }
  return length
}

/** A template that leads to an object quotes all of it, as JSON. */
function withoutMember(message: string, name: string): string {
  const key = `${JSON.stringify(name)}:`
  let shown = ''
  let rest = message
  for (let start = rest.indexOf(key); start >= 0; start = rest.indexOf(key)) {
    shown += `${rest.slice(0, start)}${key}"${HIDDEN}"`
    rest = rest.slice(start + key.length)
    rest = rest.slice(lengthOfValue(rest))
  }
  return shown + rest
}

export const usesData = (node: JsonSchema): boolean => keywordsFromData(node, () => true).length > 0

/** The step of a request schema, with no hidden value in its issues. */
export function withRedactedIssues(step: Step, links: Links): Step {
  const quoting = links.reached().filter((node) => hasTemplates(node) || usesData(node))
  if (quoting.length === 0) return step
  const names = secretNames(links)
  const fromHidden = quoting.flatMap((node) => keywordsFromData(node, (pointer) => passesThrough(pointer, names)))
  const fromData = quoting.flatMap((node) => keywordsFromData(node, () => true))

  function change(error: AjvError): AjvError {
    if (fromHidden.includes(error.keyword!)) return withoutOperand(error)
    // The value may be a whole row.
    if (fromData.includes(error.keyword!)) return redacted(error, names) as AjvError
    if (error.keyword !== 'errorMessage') return error
    return { ...error, message: [...names].reduce(withoutMember, error.message!) }
  }

  return (holder, key, run) => {
    const issues = step(holder, key, run)
    return issues && issuesOf(changeErrors(issues.map(asAjvError), change))
  }
}
