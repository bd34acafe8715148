// An attribute's own schema may mark properties inside its value as write-only. Responses then lose those.
import { type JsonSchema, rewrite, subschemasOf } from '../json-schema.js'
import { isObject, own } from '../util.js'
import type { Attribute, Computed, Row } from './description.js'
import { isInstance } from './internals.js'

const marksAny = (schema: JsonSchema): boolean =>
  subschemasOf(schema).some(([inner]) => inner.writeOnly === true || marksAny(inner))

/** The schema and its branches. What any of them hides is hidden. */
function withBranches(schema: unknown): JsonSchema[] {
  if (!isObject(schema)) return []
  const branches = ['allOf', 'anyOf', 'oneOf', 'then', 'else'].flatMap((keyword) => schema[keyword] ?? [])
  return [schema, ...branches.flatMap(withBranches)]
}

function schemasOfProperty(
  { properties, patternProperties = {}, additionalProperties }: JsonSchema,
  key: string
): unknown[] {
  const matching = Object.entries(patternProperties).filter(([pattern]) => new RegExp(pattern, 'u').test(key))
  const declared = [own(properties, key) ?? [], ...matching.map(([, schema]) => schema)].flat()
  return declared.length > 0 ? declared : [additionalProperties]
}

const schemaOfItem = ({ items, additionalItems }: JsonSchema, index: number): unknown =>
  Array.isArray(items) ? (items[index] ?? additionalItems) : items

function withoutSecrets(value: unknown, schemas: JsonSchema[]): unknown {
  if (schemas.length === 0 || typeof value !== 'object' || value === null || value instanceof Date) return value
  const isList = Array.isArray(value)
  const kept = Object.entries(value).flatMap(([key, held]) => {
    const given = schemas.flatMap((schema) =>
      isList ? [schemaOfItem(schema, Number(key))] : schemasOfProperty(schema, key)
    )
    const inner = given.flatMap(withBranches)
    return inner.some(({ writeOnly }) => writeOnly === true) ? [] : [[key, withoutSecrets(held, inner)]]
  })
  return isList ? kept.map(([, held]) => held) : Object.fromEntries(kept)
}

function asShown(node: JsonSchema): JsonSchema {
  const entries = Object.entries<JsonSchema>(node.properties ?? {})
  const hidden = entries.filter(([, schema]) => schema?.writeOnly === true).map(([name]) => name)
  if (hidden.length === 0) return node
  const { required = [], ...rest } = node
  const shown = required.filter((name: string) => !hidden.includes(name))
  const properties = Object.fromEntries(entries.filter(([name]) => !hidden.includes(name)))
  return { ...rest, properties, ...(shown.length > 0 && { required: shown }) }
}

/** Undefined where it marks none. */
export function formatterOfInnerSecrets({ name, jsonName, column, schema }: Attribute): Computed | undefined {
  if (schema === undefined || !marksAny(schema)) return undefined
  const isReadAsText = column.kind === 'json' && column.readAsText
  function get(row: Row): unknown {
    if (isInstance(row)) return withoutSecrets(row.get(name), withBranches(schema))
    const held = row[name]
    const value = isReadAsText && typeof held === 'string' && /^[[{]/.test(held) ? JSON.parse(held) : held
    return withoutSecrets(value, withBranches(schema))
  }
  return { name, jsonName, column: { kind: 'any' }, schema: rewrite(schema, asShown), get }
}
