// ajv-errors' `errorMessage` beside a model. Its templates quote the request, and must not quote a hidden attribute.
import type { KeywordHost } from '../ajv/keywords.js'
import { asAjvError, issuesOf, type AjvError } from '../compose/app-validator.js'
import type { Links } from '../compose/linker.js'
import { hasTemplates, HIDDEN, redacted } from '../compose/redaction.js'
import { passesThrough, secretNames, secretsOf } from '../compose/request-secrets.js'
import { UnsupportedSetup } from '../errors.js'
import { exactCompiler } from '../fastify/ajv.js'
import type { ServerOptions } from '../fastify/internals.js'
import { rewrite, type JsonSchema } from '../json-schema.js'
import type { Step } from '../validate/run.js'

/** Compiles an `errorMessage` into the function that applies it to the errors of a value. */
export type CompileRewording = (errorMessage: unknown) => (errors: AjvError[], value: unknown) => AjvError[]

const TEMPLATE = /\$\{([^}]+)\}/g

type IsHidden = (pointer: string) => boolean

function withoutQuotes(message: unknown, isHidden: IsHidden): unknown {
  const unquoted = (text: string): string =>
    text.replace(TEMPLATE, (template, pointer) => (isHidden(pointer) ? `"${HIDDEN}"` : template))
  return JSON.parse(JSON.stringify(message), (_key, part) => (typeof part === 'string' ? unquoted(part) : part))
}

const withMessageUnquoted = (node: JsonSchema, isHidden: IsHidden): JsonSchema =>
  hasTemplates(node) ? { ...node, errorMessage: withoutQuotes(node.errorMessage, isHidden) } : node

/** A copy of a schema whose messages quote nothing that `isHidden`. */
export const withQuotesHidden = (schema: JsonSchema, isHidden: IsHidden): JsonSchema =>
  rewrite(schema, (node) => withMessageUnquoted(node, isHidden))

/** Its message quotes no secret: not `${/password}` anywhere, nor `${0}` in the password's own schema. */
export const withSecretsUnquoted = (node: JsonSchema, links: Links): JsonSchema =>
  withMessageUnquoted(node, isHiddenIn(node, links))

function isHiddenIn(node: JsonSchema, links: Links): IsHidden {
  const { names, nodes } = secretsOf(links)
  return (pointer) => nodes.has(node) || passesThrough(pointer, names)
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
  const reword = compile(withoutQuotes(node.errorMessage, isHiddenIn(node, links)))
  const quotes = hasTemplates(node)
  return (holder, key, run) => {
    const issues = step(holder, key, run)
    if (issues === undefined) return undefined
    const value = quotes ? redacted(holder[key], secretNames(links)) : holder[key]
    return issuesOf(reword(issues.map(asAjvError), value))
  }
}

const GIVEN_ERRORS = 'sequelizeErrors'

/** Reports the errors that its function gives, so that the keywords after it can work on them. */
function givenErrorsKeyword(errorsNow: () => AjvError[]): object {
  function validate(): boolean {
    validate.errors = errorsNow()
    return false
  }
  validate.errors = [] as AjvError[]
  return { keyword: GIVEN_ERRORS, errors: true, validate }
}

/** Has ajv-errors itself reword errors, so that its options hold. Nothing, where Fastify's Ajv lacks that plugin. */
export function rewordingCompiler(options: ServerOptions['ajv']): CompileRewording | undefined {
  let given: AjvError[] = []
  let hasPlugin = false
  function onCreate(ajv: KeywordHost): void {
    options.onCreate?.(ajv)
    hasPlugin = (ajv.getKeyword('errorMessage') as { post?: boolean }).post === true
    ajv.addKeyword(givenErrorsKeyword(() => given))
  }
  const compile = exactCompiler({ ...options, onCreate })
  if (!hasPlugin) return undefined
  return (errorMessage) => {
    const validate = compile({ schema: { [GIVEN_ERRORS]: true, errorMessage } })
    return (errors, value) => {
      given = errors
      validate(value)
      return validate.errors!
    }
  }
}
