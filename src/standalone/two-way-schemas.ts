// An attribute as `SchemaManager` shows it: one schema for both directions, spelt as in sequelize-to-openapi.
import { type JsonSchema, pickKeywords, rewrite, typesBesideNull, typesOf } from '../json-schema.js'
import type { Attribute } from '../model/description.js'
import { keywordsFor, LIMITS, toDialect } from '../schema/dialects.js'
import { propertySchema } from '../schema/entity-schemas.js'
import { typeSchema } from '../schema/type-schemas.js'
import type { ModelClass } from '../sequelize/types.js'
import { getOwn } from '../util.js'

/** No plugin checks a value after Ajv here, and `uri` would take any scheme, such as `javascript:`. */
const uriAsUrl = (schema: JsonSchema): JsonSchema => (schema.format === 'uri' ? { ...schema, format: 'url' } : schema)

/** Nor does one check that a geometry's `crs` names a system. */
function withNamedCrs(schema: JsonSchema): JsonSchema {
  const crs = schema.properties?.crs
  if (crs === undefined) return schema
  const named = { type: 'object', properties: { name: { type: 'string', minLength: 1 } }, required: ['name'] }
  const whole = { ...crs, properties: { ...crs.properties, properties: named }, required: ['type', 'properties'] }
  return { ...schema, properties: { ...schema.properties, crs: whole } }
}

function tightened(form: JsonSchema, { rules, column, schema }: Attribute): JsonSchema {
  if (rules.some(({ name }) => name === 'isUrl')) return rewrite(form, uriAsUrl)
  const isMappedGeometry = column.kind === 'geometry' && schema === undefined
  return isMappedGeometry ? rewrite(form, withNamedCrs) : form
}

/** `{ type: 'string', title }` keeps an ENUM's values. A schema of another type, or for a setter, stands alone. */
function mergedOverType({ schema, column, hasSetter }: Attribute): JsonSchema | undefined {
  if (schema === undefined || hasSetter) return schema
  const own = typeSchema(column, 'request')
  const takesItsType = ['type', '$ref', 'allOf', 'anyOf', 'oneOf'].every((keyword) => !(keyword in schema))
  const [type, ...moreTypes] = typesBesideNull(takesItsType ? own : schema)
  if (moreTypes.length > 0 || !typesOf(own).includes(type)) return schema
  // A DECIMAL that is declared a number has no use for the pattern of its text.
  const dropped = typesOf(own)
    .filter((other) => other !== type)
    .flatMap(keywordsFor)
  // An encoding would become `format: 'byte'`.
  if (schema.format !== undefined) dropped.push('contentEncoding')
  return { ...pickKeywords(own, (keyword) => !dropped.includes(keyword)), ...schema }
}

const PATTERNS = { '^[A-Za-z]+$': '^[a-zA-Z]+$', '^[0-9A-Za-z]+$': '^[a-zA-Z0-9]+$' }

/** `is: ['^a', 'i']` becomes `{ pattern, flags }`, while `is: /^a/i` stays text. */
function withValidatorsRespelt(form: JsonSchema, { name, rules }: Attribute, model: ModelClass): JsonSchema {
  const settings: JsonSchema = model.getAttributes()[name].validate ?? {}
  const expressions = rules
    .filter((rule) => Array.isArray(settings[rule.name]?.args ?? settings[rule.name]))
    .map(({ args }) => args[0])
    .filter((first) => first instanceof RegExp)
  return rewrite(form, (node) => {
    if (typeof node.pattern === 'string') node.pattern = getOwn(PATTERNS, node.pattern) ?? node.pattern
    const listed = expressions.find((expression) => String(expression) === node.regexp)
    if (listed !== undefined) node.regexp = { pattern: listed.source, flags: listed.flags }
    return node
  })
}

/** The request form, which also admits what responses hold, with the marks of both directions. */
export function twoWaySchema(attribute: Attribute, model: ModelClass): JsonSchema {
  const form = propertySchema({ ...attribute, schema: mergedOverType(attribute), hasSetter: false }, 'create')
  const { examples, $comment, ...schema } = withValidatorsRespelt(tightened(form, attribute), attribute, model)
  // A strict Ajv does not know `example`, so only the model's own are kept.
  return { ...schema, examples: attribute.examples, ...(!attribute.writable && { readOnly: true }) }
}

function withKeyword(schema: JsonSchema, keyword: string, value: unknown): JsonSchema {
  if (!(keyword in schema)) return { ...schema, [keyword]: value }
  return { ...schema, allOf: [...(schema.allOf ?? []), { [keyword]: value }] }
}

/** An exclusive limit is a flag in OpenAPI 3.0 and a number for Ajv. Both read `minimum: 0, not: { enum: [0] }`. */
function withLimitsExcluded(node: JsonSchema): JsonSchema {
  const { exclusiveMinimum, exclusiveMaximum, ...schema } = node
  const limits = LIMITS.filter(({ exclusive, inclusive }) => node[exclusive] === true && inclusive in node)
  const excluded = new Set(limits.map(({ inclusive }) => node[inclusive]))
  return excluded.size === 0 ? schema : withKeyword(schema, 'not', { enum: [...excluded] })
}

const isBareUnion = (schema: JsonSchema): boolean => Object.keys(schema).join() === 'anyOf'

/** A range has no bounds or two, even for an Ajv that skips `range`. `{ value, inclusive }` is a bound's first form. */
function withRangeBounds(schema: JsonSchema): JsonSchema {
  const isRange = schema.range === true || schema.daterange === true
  if (!isRange) return schema
  // Null passes `minItems`, and under `type: 'array'` Fastify would make it `[null]`.
  const counted = withKeyword(schema, 'not', { minItems: 1, maxItems: 1, not: { enum: [null] } })
  if (schema.items?.anyOf === undefined) return counted
  const forms: JsonSchema[] = schema.items.anyOf.flatMap((form: JsonSchema) => (isBareUnion(form) ? form.anyOf : form))
  const anyOf = [...forms.filter(({ type }) => type === 'object'), ...forms.filter(({ type }) => type !== 'object')]
  return { ...counted, items: { ...schema.items, anyOf } }
}

/** The result goes both into an OpenAPI 3.0 document and straight to Fastify's Ajv. */
export const asOpenApiForAjv = (schema: JsonSchema): JsonSchema =>
  rewrite(toDialect(schema, 'openapi-3.0', true), (node) => withRangeBounds(withLimitsExcluded(node)))
