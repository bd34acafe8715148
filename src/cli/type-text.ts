// Writes TypeScript types as text, from fields or from a JSON Schema.
import { decode, type JsonSchema } from '../json-schema.js'
import { isObject } from '../util.js'

/** The name of the type for a schema id. */
export type NameOf = (id: string) => string | undefined

export interface Field {
  name: string
  type: string
  required: boolean
  description?: string
}

export const grouped = (type: string): string => (/[|&]/.test(type) ? `(${type})` : type)

export function union(types: string[]): string {
  if (types.includes('unknown')) return 'unknown'
  if (types.includes('any')) return 'any'
  return [...new Set(types)].join(' | ') || 'never'
}

function intersection(types: string[]): string {
  const known = types.filter((type) => type !== 'unknown')
  if (known.length > 1) return known.map(grouped).join(' & ')
  return known[0] ?? 'unknown'
}

export function comment(text: string | undefined, indent: string): string {
  if (!text) return ''
  const line = text.replaceAll('*/', '*\\/').replace(/\s+/g, ' ')
  return `${indent}/** ${line} */\n`
}

const keyOf = (name: string): string => (/^[A-Za-z_$][\w$]*$/.test(name) ? name : JSON.stringify(name))
const fieldText = ({ name, type, required }: Field): string => `${keyOf(name)}${required ? '' : '?'}: ${type}`

/** An object type with a line for each field. `depth` is the number of blocks around it. */
export function block(fields: Field[], depth = 0): string {
  const outer = '  '.repeat(depth)
  const inner = `${outer}  `
  const lines = fields.map((field) => `${comment(field.description, inner)}${inner}${fieldText(field)}\n`)
  return `{\n${lines.join('')}${outer}}`
}

export const fieldsOf = (schema: JsonSchema, nameOf: NameOf): Field[] =>
  Object.entries<JsonSchema>(schema.properties ?? {}).map(([name, property]) => ({
    name,
    type: typeOfSchema(property, nameOf),
    required: schema.required?.includes(name) ?? false,
    description: property.description
  }))

function typeOfObject(schema: JsonSchema, nameOf: NameOf): string {
  if (schema.properties === undefined) return `{ [key: string]: ${typeOfSchema(schema.additionalProperties, nameOf)} }`
  const members = fieldsOf(schema, nameOf).map(fieldText)
  if (schema.additionalProperties) members.push('[key: string]: unknown')
  return `{ ${members.join(', ')} }`
}

function typeOfJsonType(type: string, schema: JsonSchema, nameOf: NameOf): string {
  if (type === 'array') return `${grouped(typeOfSchema(schema.items, nameOf))}[]`
  if (type === 'object') return typeOfObject(schema, nameOf)
  return type === 'integer' ? 'number' : type
}

/** What a schema says by itself: the values that it lists, or else its JSON types. */
function ownType(schema: JsonSchema, nameOf: NameOf): string {
  const { enum: values = 'const' in schema ? [schema.const] : undefined } = schema
  if (values) return union(values.map((value: unknown) => JSON.stringify(value)))
  const implied = schema.properties ? ['object'] : []
  const types: string[] = [schema.type ?? implied].flat()
  if (schema.nullable) types.push('null')
  if (types.length === 0) return 'unknown'
  return union(types.map((type) => typeOfJsonType(type, schema, nameOf)))
}

export function typeOfSchema(schema: unknown, nameOf: NameOf): string {
  if (!isObject(schema)) return 'unknown'
  const { $ref, allOf = [], anyOf, oneOf } = schema as JsonSchema
  const referred = $ref === undefined ? undefined : nameOf(decode($ref.replace(/#$/, '')))
  const typesOf = (schemas: unknown[]): string[] => schemas.map((each) => typeOfSchema(each, nameOf))
  const unions = [anyOf, oneOf].filter(Boolean).map((branches) => union(typesOf(branches)))
  return intersection([referred ?? 'unknown', ownType(schema, nameOf), ...typesOf(allOf), ...unions])
}
