// An attribute's own schema may mark properties inside its value as write-only. Responses then lose those.
import { mapSubschemas, SAME_VALUE, subschemasOf, type JsonSchema } from '../json-schema.js'
import { instanceBehind } from '../sequelize/included-copies.js'
import type { Row } from '../sequelize/types.js'
import { getOwn, isObject } from '../util.js'
import type { Attribute } from './description.js'

/** The keywords whose schemas speak of the same value as the schema that holds them. */
const OF_SAME_VALUE = [...SAME_VALUE, 'dependencies', 'dependentSchemas']

/** The schema and its branches. What any of them hides is hidden. */
export function withBranches(schema: unknown): JsonSchema[] {
  if (!isObject(schema)) return []
  const branches = subschemasOf(schema).filter(([, keyword]) => OF_SAME_VALUE.includes(keyword))
  return [schema, ...branches.flatMap(([branch]) => withBranches(branch))]
}

export const anyIsMarked = (schemas: JsonSchema[]): boolean => schemas.some(({ writeOnly }) => writeOnly === true)
const isSecret = (schema: unknown): boolean => anyIsMarked(withBranches(schema))

/** A pattern that only responses meet has never had to pass Ajv, which reads it in Unicode mode. */
function regExpOf(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u')
  } catch {
    return new RegExp(pattern)
  }
}

function schemasOfProperty(schema: JsonSchema, key: string): unknown[] {
  const { properties, patternProperties = {}, additionalProperties, unevaluatedProperties } = schema
  const matching = Object.entries(patternProperties).filter(([pattern]) => regExpOf(pattern).test(key))
  const declared = [getOwn(properties, key) ?? [], ...matching.map(([, inner]) => inner)].flat()
  return declared.length > 0 ? declared : [additionalProperties ?? unevaluatedProperties]
}

function schemasOfItem(schema: JsonSchema, index: number): unknown[] {
  const { prefixItems = [], items, additionalItems, unevaluatedItems, contains } = schema
  const [first, others] = Array.isArray(items) ? [items, additionalItems] : [prefixItems, items]
  return [first[index] ?? others ?? unevaluatedItems, contains]
}

export const ofItem = (schemas: JsonSchema[], index: number): JsonSchema[] =>
  schemas.flatMap((schema) => schemasOfItem(schema, index)).flatMap(withBranches)

export const itemShown = (item: unknown, schemas: JsonSchema[]): unknown =>
  anyIsMarked(schemas) ? null : withoutSecrets(item, schemas)

/** A secret before an item that is shown leaves a null, so that the item keeps its place. */
export function itemsShown(list: unknown[], schemas: JsonSchema[]): unknown[] {
  const inner = list.map((_, index) => ofItem(schemas, index))
  const length = inner.findLastIndex((itemSchemas) => !anyIsMarked(itemSchemas)) + 1
  return list.slice(0, length).map((item, index) => itemShown(item, inner[index]))
}

export const ofProperty = (schemas: JsonSchema[], key: string): JsonSchema[] =>
  schemas.flatMap((schema) => schemasOfProperty(schema, key)).flatMap(withBranches)

function propertiesShown(object: object, schemas: JsonSchema[]): object {
  const kept = Object.entries(object).flatMap(([key, held]) => {
    const inner = ofProperty(schemas, key)
    return anyIsMarked(inner) ? [] : [[key, withoutSecrets(held, inner)]]
  })
  return Object.fromEntries(kept)
}

function withoutSecrets(given: Row, schemas: JsonSchema[]): unknown {
  if (schemas.length === 0 || typeof given !== 'object' || given === null) return given
  // A copy of a row would no longer be known for one, and so show what its own model hides.
  if (given instanceof Date || ArrayBuffer.isView(given) || instanceBehind(given) !== undefined) return given
  const value = typeof given.toJSON === 'function' ? given.toJSON() : given
  if (Array.isArray(value)) return itemsShown(value, schemas)
  return isObject(value) ? propertiesShown(value, schemas) : value
}

/** A raw row holds JSON as text: on SQLite, and where a getter parses a text column. */
export function parsedIfText(value: unknown): unknown {
  if (typeof value !== 'string' || !/^\s*[[{]/.test(value)) return value
  try {
    return JSON.parse(value)
  } catch {
    return value
  }
}

const secretNamesIn = (schema: JsonSchema): string[] =>
  withBranches(schema).flatMap(({ properties = {} }) =>
    Object.keys(properties).filter((name) => isSecret(properties[name]))
  )

/** The schema of what is left. A name that one branch hides is gone from all of them. */
function asShown(schema: JsonSchema, hidden = secretNamesIn(schema)): JsonSchema {
  const { properties, required, ...rest } = mapSubschemas(schema, (inner, keyword) => {
    if (OF_SAME_VALUE.includes(keyword)) return asShown(inner, hidden)
    return isSecret(inner) ? { type: 'null' } : asShown(inner)
  })
  const isShown = (name: string): boolean => !hidden.includes(name)
  const shown = Object.entries(properties ?? {}).filter(([name]) => isShown(name))
  const stillRequired = required?.filter(isShown) ?? []
  return {
    ...rest,
    ...(properties !== undefined && { properties: Object.fromEntries(shown) }),
    ...(stillRequired.length > 0 && { required: stillRequired })
  }
}

export function hidingOfInnerSecrets(attribute: Attribute): Pick<Attribute, 'formatter' | 'hideSecrets'> {
  const { name, jsonName, schema = {} } = attribute
  const schemas = withBranches(schema)
  return {
    formatter: { name, jsonName, column: { kind: 'any' }, schema: asShown(schema) },
    hideSecrets: (value) => withoutSecrets(parsedIfText(value), schemas)
  }
}
