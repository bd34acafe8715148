// ajv-errors' `errorMessage` beside a model. Its templates quote the request, and must not quote a hidden attribute.
import { UnsupportedSetup } from '../errors.js'
import { isDefinitions, type JsonSchema, pointerKeys, rewrite, subschemasOf } from '../json-schema.js'
import type { Attribute } from '../model/description.js'
import { cached, isObject, mapValues } from '../util.js'
import type { Step } from '../validate/run.js'
import { asAjvError, type ForeignError, refusalsOf } from './foreign.js'
import type { Links } from './references.js'

/** Compiles an `errorMessage` into the function that applies it to the errors of a value. */
export type CompileRewording = (errorMessage: unknown) => (errors: ForeignError[], value: unknown) => ForeignError[]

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

const withOwnQuotesHidden = (node: JsonSchema, isHidden: IsHidden): JsonSchema =>
  'errorMessage' in node ? { ...node, errorMessage: withoutQuotes(node.errorMessage, isHidden) } : node

/** A copy of a schema whose messages quote nothing that `isHidden`. */
export const withQuotesHidden = (schema: JsonSchema, isHidden: IsHidden): JsonSchema =>
  rewrite(schema, (node) => withOwnQuotesHidden(node, isHidden))

export const hasTemplates = ({ errorMessage }: JsonSchema): boolean =>
  errorMessage !== undefined && JSON.stringify(errorMessage).includes('${')

/** Responses lose all of its value, or a part. */
export const isSecret = (attribute: Attribute): boolean => !attribute.readable || attribute.hideSecrets !== undefined

/** The names of the secret attributes of the schema's models, and of the rows that can be nested in them. */
function secretAttributeNames(links: Links): string[] {
  const entities = new Set(links.entities())
  for (const entity of entities) for (const { target } of entity.nested) entities.add(target())
  const secret = [...entities].flatMap(({ allAttributes }) => allAttributes.filter(isSecret))
  return secret.flatMap(({ name, jsonName }) => [name, jsonName])
}

/** These schemas, and all that they lead to by references and by the keywords that `follows`. */
function ledToBy(starts: JsonSchema[], links: Links, follows: (keyword: string) => boolean): Set<JsonSchema> {
  const nodes = new Set(starts)
  for (const node of nodes) {
    const target = links.targetOf(node)
    if (target?.kind === 'schema') nodes.add(target.schema)
    for (const [subschema, keyword] of subschemasOf(node)) {
      if (!isDefinitions(keyword) && follows(keyword)) nodes.add(subschema)
    }
  }
  return nodes
}

/** Whether a schema takes a secret attribute alone, as `User#/properties/password` does, or a list of such. */
function takesSecret(node: JsonSchema, links: Links): boolean {
  const nodes = ledToBy([node], links, (keyword) => keyword !== 'properties')
  return [...nodes].map(links.targetOf).some((target) => target?.kind === 'attribute' && isSecret(target.attribute))
}

interface Secrets {
  /** Of the properties that hold one. */
  names: Set<string>
  /** The schemas that judge one, or a part of one. */
  nodes: Set<JsonSchema>
}

function findSecrets(links: Links): Secrets {
  const reached = links.reached()
  const taking = new Set(reached.filter((node) => takesSecret(node, links)))
  const properties = reached.flatMap((node) => Object.entries<JsonSchema>(node.properties ?? {}))
  const aliases = properties.filter(([, schema]) => taking.has(schema)).map(([name]) => name)
  const names = new Set([...secretAttributeNames(links), ...aliases])
  const named = properties.filter(([name, schema]) => names.has(name) && isObject(schema)).map(([, schema]) => schema)
  return { names, nodes: ledToBy([...taking, ...named], links, () => true) }
}

const knownSecrets = new WeakMap<Links, Secrets>()

const secretsOf = (links: Links): Secrets => cached(knownSecrets, links, () => findSecrets(links))

export const hiddenNames = (links: Links): Set<string> => secretsOf(links).names

/** Links whose copies of a secret's schemas quote nothing, as `${0}` would be that secret. */
export function withSecretsUnquoted(links: Links): Links {
  const unquoted = (node: JsonSchema): JsonSchema =>
    hasTemplates(node) && secretsOf(links).nodes.has(node) ? withOwnQuotesHidden(node, () => true) : node
  return { ...links, detach: (node) => links.detach(node, unquoted) }
}

export const passesThrough = (pointer: string, names: ReadonlySet<string>): boolean =>
  pointerKeys(pointer).some((key) => names.has(key))

export function masked(value: unknown, names: ReadonlySet<string>, depth: number): unknown {
  if (typeof value !== 'object' || value === null) return value
  if (depth >= MAX_DEPTH || ArrayBuffer.isView(value)) return HIDDEN
  if (Array.isArray(value)) return value.map((item) => masked(item, names, depth + 1))
  return mapValues({ ...value }, (item, name) => (names.has(name) ? HIDDEN : masked(item, names, depth + 1)))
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
    const refusals = step(holder, key, run)
    if (refusals === undefined) return undefined
    const value = quotes ? masked(holder[key], names, 0) : holder[key]
    return refusalsOf(reword(refusals.map(asAjvError), value))
  }
}
