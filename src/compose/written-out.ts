// A response's condition or branch → a schema that stands alone, with each model written out in its place.
import { type JsonSchema, mapSubschemas, pickKeywords, typesOf, withoutAnnotations } from '../json-schema.js'
import { attributesOf, requiredOf } from '../model/variants.js'
import { entitySchema, generatedSchema, propertySchema } from '../schema/entity-schemas.js'
import { cached, isObject } from '../util.js'
import { speaksOfNumbers } from '../validate/digit-keywords.js'
import type { RegisteredEntry } from './entries.js'
import { MODEL_KEY, NUMBER_PREFIX, numberOf } from './judged-values.js'
import { isModelItself, type Links } from './linker.js'
import { partsOf } from './parts.js'
import type { Target } from './reference-targets.js'

/**
 * `loose` asks only that a model's place holds an object, and no instance of another model. It is for the rows that
 * their schema does not admit and that are sent all the same, such as a plain one with only some attributes.
 */
export type Strictness = 'exact' | 'loose'

/** `discriminator` only finds the branch sooner, and cannot see a tag in a model. `$async` is for requests. */
const LEFT_OUT = ['$id', '$schema', 'definitions', '$defs', 'discriminator', '$async']

const NULL = { type: 'null' }
const INSTANCE = { type: 'object', required: [MODEL_KEY] }

const looseRow = ({ entity }: RegisteredEntry): JsonSchema => ({
  type: 'object',
  properties: { [MODEL_KEY]: { const: numberOf(entity.model) } }
})

/** An instance needs no attribute to prove its model: a query may leave any out, and an unsaved one has a null key. */
function exactRow(entry: RegisteredEntry): JsonSchema {
  const { entity, variant } = entry
  // Included rows are not judged, or one reference would compile the whole graph of associations.
  const { properties } = withoutAnnotations(entitySchema(entity, 'read', () => ({})))
  // A view with `plan: { const: 'paid' }` can send a null plan, but that is no reason to choose it for one.
  for (const attribute of attributesOf(entity, 'read')) {
    const asDeclared = attribute.adjust?.(generatedSchema(attribute, 'read'))
    if (asDeclared !== undefined) properties[attribute.jsonName] = withoutAnnotations(asDeclared)
  }
  const ofPlainRow: JsonSchema = {}
  for (const { jsonName } of attributesOf(entity, 'read').filter(({ nullable }) => !nullable)) {
    ofPlainRow[jsonName] = properties[jsonName]
    properties[jsonName] = { anyOf: [NULL, properties[jsonName]] }
  }
  const required = requiredOf(entity, variant).map(({ jsonName }) => jsonName)
  return { allOf: [looseRow(entry), { properties }], anyOf: [INSTANCE, { required, properties: ofPlainRow }] }
}

function schemaOf(target: Target, strictness: Strictness): JsonSchema {
  if (target.kind === 'schema') return target.schema
  if (target.kind === 'row') return strictness === 'exact' ? exactRow(target.entry) : looseRow(target.entry)
  return strictness === 'exact' ? withoutAnnotations(propertySchema(target.attribute, 'read')) : { not: INSTANCE }
}

function identityOf(target: Target): unknown {
  if (target.kind === 'row') return target
  return target.kind === 'schema' ? target.schema : target.attribute
}

/** Ajv takes `nullable` only beside `type`. */
function withTypelessNull(node: JsonSchema): JsonSchema {
  const { nullable, ...rest } = node
  if (node.type !== undefined) return node
  return nullable === true ? { anyOf: [NULL, rest] } : rest
}

const OF_NUMBERS = ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'const', 'enum']

/** `balance: { minimum: 1000 }` would pass "5.00", as a DECIMAL is text in JSON. So such keywords judge its number. */
function withDigitsAsNumbers(node: JsonSchema): JsonSchema {
  const numeric = Object.entries<JsonSchema>(node.properties ?? {}).filter(
    ([, schema]) => isObject(schema) && speaksOfNumbers(schema)
  )
  if (numeric.length === 0) return node
  const properties = { ...node.properties }
  const allOf = [...(node.allOf ?? [])]
  for (const [name, schema] of numeric) {
    const keywords = typesOf(schema).includes('string') ? OF_NUMBERS : [...OF_NUMBERS, 'type', 'nullable']
    const ofNumber = pickKeywords(schema, (keyword) => keywords.includes(keyword))
    const key = NUMBER_PREFIX + name
    properties[name] = pickKeywords(schema, (keyword) => !keywords.includes(keyword))
    allOf.push({
      if: { required: [key] },
      then: { properties: { [key]: ofNumber } },
      else: { properties: { [name]: ofNumber } }
    })
  }
  return { ...node, properties, allOf }
}

/** The keywords that mean something else around a model than they do to Ajv. */
function aroundModel(source: JsonSchema, copied: JsonSchema, strictness: Strictness, links: Links): JsonSchema {
  const { nullable, ...node } = copied
  const isLoose = strictness === 'loose'
  // Beside a model it is that model's option, which is about requests.
  const standsBesideModel = partsOf([source], links).rows.length > 0
  if (node.additionalProperties === false && (isLoose || standsBesideModel)) delete node.additionalProperties
  if (isLoose && node.oneOf !== undefined) {
    // An object may loosely be a row of several models.
    node.allOf = [...(node.allOf ?? []), { anyOf: node.oneOf }]
    delete node.oneOf
  }
  return nullable === true || isLoose ? { anyOf: [NULL, node] } : node
}

export function writtenOut(root: JsonSchema, rootStrictness: Strictness, links: Links): JsonSchema {
  const definitions: Record<string, JsonSchema> = {}
  const ids = new Map<unknown, number>()

  function referenceTo(target: Target, strictness: Strictness): string {
    const name = strictness + cached(ids, identityOf(target), () => ids.size)
    if (definitions[name] === undefined) {
      // A recursive schema meets itself before it is copied.
      definitions[name] = {}
      definitions[name] = copy(schemaOf(target, strictness), strictness)
    }
    return `#/definitions/${name}`
  }

  function copy(source: JsonSchema, strictness: Strictness): JsonSchema {
    const target = links.targetOf(source)
    const own = isModelItself(source, target) ? {} : pickKeywords(source, (keyword) => !LEFT_OUT.includes(keyword))
    const isCondition = (keyword: string): boolean => keyword === 'if' || keyword === 'not'
    const copied = mapSubschemas(own, (inner, keyword) => copy(inner, isCondition(keyword) ? 'exact' : strictness))
    const node = withDigitsAsNumbers(copied)
    if (target !== undefined) node.$ref = referenceTo(target, strictness)
    return links.namesModel(source) ? aroundModel(source, node, strictness, links) : withTypelessNull(node)
  }

  return { allOf: [copy(root, rootStrictness)], definitions }
}
