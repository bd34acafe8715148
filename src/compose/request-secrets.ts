// Where a request's schema takes values that no error may quote.
import { isDefinitions, type JsonSchema, pointerKeys, subschemasOf } from '../json-schema.js'
import type { Attribute } from '../model/description.js'
import { cached, isObject } from '../util.js'
import type { Links } from './linker.js'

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

export const secretsOf = (links: Links): Secrets => cached(knownSecrets, links, () => findSecrets(links))

export const secretNames = (links: Links): Set<string> => secretsOf(links).names

export const passesThrough = (pointer: string, names: ReadonlySet<string>): boolean =>
  pointerKeys(pointer).some((key) => names.has(key))
