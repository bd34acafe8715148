// What the OpenAPI document shows of the routes' parameters.
import { OWN_STEP } from '../compose/own.js'
import type { JsonSchema } from '../json-schema.js'
import type { Attribute } from '../model/description.js'
import { FREE_FORM } from '../openapi/parameters.js'
import { typeSchema } from '../schema/types.js'
import { cached, claimName, withoutUndefined } from '../util.js'
import { isSortable, operatorsOf } from './query/filters.js'
import { LIST_OPTIONS, MAX_OFFSET } from './query/list.js'
import { MAX_EMBED_DEPTH } from './query/row.js'
import { comparable } from './query/values.js'
import { fieldNames, filterable, jsonNamesOf } from './resources/attributes.js'
import type { KeyParameter } from './resources/paths.js'
import type { Resource } from './resources/resource.js'

/** The handler reads these itself, after `authorize`. */
const shownOnly = (properties: JsonSchema, required?: string[]): JsonSchema => ({
  type: 'object',
  properties: withoutUndefined(properties),
  ...(required && { required }),
  [OWN_STEP]: () => () => undefined
})

const quoted = (names: Iterable<string>): string => [...names].map((name) => `\`${name}\``).join(', ')

/** A path or a query string holds only text, so one type is enough to show. */
function parameterType({ column }: Attribute): JsonSchema {
  const { type, format, enum: values } = typeSchema(comparable(column), 'response')
  return withoutUndefined({
    type: ['integer', 'number', 'boolean'].includes(type) ? type : 'string',
    format,
    enum: values
  })
}

export const paramsSchema = (parameters: KeyParameter[]): JsonSchema =>
  shownOnly(
    Object.fromEntries(parameters.map(({ name, attribute }) => [name, parameterType(attribute)])),
    parameters.map(({ name }) => name)
  )

function embedParameter(resource: Resource): JsonSchema | undefined {
  const relations = resource.relations()
  if (relations.size === 0) return undefined
  const choices = `Associations to embed, separated by commas: ${quoted(relations.keys())}.`
  return { type: 'string', description: `${choices} Dots go deeper, to ${MAX_EMBED_DEPTH} levels.` }
}

const rowParameters = (resource: Resource): JsonSchema => ({
  fields: { type: 'string', description: `Properties to send, separated by commas: ${quoted(fieldNames(resource))}.` },
  embed: embedParameter(resource)
})

export const rowQuerySchema = (resource: Resource): JsonSchema => shownOnly(rowParameters(resource))

function searchParameter({ search }: Resource): JsonSchema | undefined {
  if (search.length === 0) return undefined
  return { type: 'string', description: `Searches ${quoted(jsonNamesOf(search))}, ignoring case.` }
}

/** One object for all the operators: a parameter for each attribute and operator would run to hundreds. */
function operatorsParameter(attributes: Attribute[]): JsonSchema {
  const byOperators = new Map<string, string[]>()
  for (const attribute of attributes) {
    const operators = operatorsOf(attribute).join(' ')
    cached(byOperators, operators, () => []).push(attribute.jsonName)
  }
  const list = [...byOperators].map(([operators, names]) => `- ${quoted(names)}: ${operators}`).join('\n')
  return {
    type: 'object',
    additionalProperties: { type: 'string' },
    description: `Each entry is a query parameter of its own, in the form \`attribute.operator=value\`.\n\n${list}`,
    [FREE_FORM]: true
  }
}

/** An attribute that is named like an option needs its operator spelt out. */
const equalityName = ({ jsonName }: Attribute): string =>
  LIST_OPTIONS.includes(jsonName) ? `${jsonName}.eq` : jsonName

export function listQuerySchema(resource: Resource): JsonSchema {
  const attributes = filterable(resource)
  const operatorsName = claimName('filters', new Set(jsonNamesOf(attributes)))
  const equalities = attributes
    .filter(isSortable)
    .map((attribute) => [equalityName(attribute), parameterType(attribute)])
  return shownOnly({
    q: searchParameter(resource),
    sort: { type: 'string', description: 'Attributes, separated by commas. A leading `-` sorts in descending order.' },
    ...rowParameters(resource),
    limit: { type: 'integer', minimum: 1, maximum: resource.limits.maxLimit, default: resource.limits.defaultLimit },
    cursor: { type: 'string', description: '`next` from the page before.' },
    offset: { type: 'integer', minimum: 0, maximum: MAX_OFFSET, description: 'Rows to skip, in place of a cursor.' },
    count: { type: 'boolean', description: 'Also send `total`.' },
    [operatorsName]: operatorsParameter(attributes),
    ...Object.fromEntries(equalities)
  })
}
