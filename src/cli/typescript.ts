// Entities → TypeScript declarations.
import { decode, type JsonSchema } from '../json-schema.js'
import type { Entry } from '../model/catalog.js'
import {
  type Attribute,
  attributesOf,
  byKind,
  type Column,
  type Entity,
  idOf,
  isRequired,
  outputColumn,
  type PerKind
} from '../model/description.js'
import { sortedById } from '../schema/documents.js'
import { typeSchema } from '../schema/types.js'
import { entitySchema, requestForm } from '../schema/variants.js'
import { claimName, isObject, own } from '../util.js'

/** The name of the type for a schema id. */
type NameOf = (id: string) => string | undefined

const keyOf = (name: string): string => (/^[A-Za-z_$][\w$]*$/.test(name) ? name : JSON.stringify(name))
const union = (types: string[]): string =>
  types.includes('unknown') ? 'unknown' : types.includes('any') ? 'any' : [...new Set(types)].join(' | ') || 'never'
const grouped = (type: string): string => (/[|&]/.test(type) ? `(${type})` : type)
const comment = (text: string | undefined, indent: string): string =>
  text ? `${indent}/** ${text.replaceAll('*/', '*\\/').replace(/\s+/g, ' ')} */\n` : ''

interface Field {
  name: string
  type: string
  required: boolean
  description?: string
}

const fieldText = ({ name, type, required }: Field): string => `${keyOf(name)}${required ? '' : '?'}: ${type}`
const block = (fields: Field[], indent = ''): string =>
  `{\n${fields.map((field) => `${comment(field.description, `${indent}  `)}${indent}  ${fieldText(field)}\n`).join('')}${indent}}`

const fieldsOf = (schema: JsonSchema, nameOf: NameOf): Field[] =>
  Object.entries<JsonSchema>(schema.properties ?? {}).map(([name, property]) => ({
    name,
    type: typeOfSchema(property, nameOf),
    required: schema.required?.includes(name) ?? false,
    description: property.description
  }))

function typeOfJsonType(type: string, schema: JsonSchema, nameOf: NameOf): string {
  if (type === 'array') return `${grouped(typeOfSchema(schema.items, nameOf))}[]`
  if (type !== 'object') return type === 'integer' ? 'number' : type
  if (schema.properties === undefined) return `{ [key: string]: ${typeOfSchema(schema.additionalProperties, nameOf)} }`
  return `{ ${[...fieldsOf(schema, nameOf).map(fieldText), ...(schema.additionalProperties ? ['[key: string]: unknown'] : [])].join(', ')} }`
}

function typeOfSchema(schema: unknown, nameOf: NameOf): string {
  if (!isObject(schema)) return 'unknown'
  const {
    $ref,
    type,
    nullable,
    allOf = [],
    anyOf,
    oneOf,
    enum: values = 'const' in schema ? [schema.const] : undefined
  } = schema as JsonSchema
  const types: string[] = [type ?? (schema.properties ? 'object' : []), nullable ? 'null' : []].flat()
  const parts = [
    $ref === undefined ? 'unknown' : (nameOf(decode($ref.replace(/#$/, ''))) ?? 'unknown'),
    values
      ? union(values.map((value: unknown) => JSON.stringify(value)))
      : types.length > 0
        ? union(types.map((each) => typeOfJsonType(each, schema, nameOf)))
        : 'unknown',
    ...allOf.map((member: unknown) => typeOfSchema(member, nameOf)),
    ...[anyOf, oneOf]
      .filter(Boolean)
      .map((branches) => union(branches.map((branch: unknown) => typeOfSchema(branch, nameOf))))
  ].filter((part) => part !== 'unknown')
  return parts.length > 1 ? parts.map(grouped).join(' & ') : (parts[0] ?? 'unknown')
}

const asInResponses = (column: Column): string => typeOfSchema(typeSchema(column, 'response'), () => undefined)

/** What a handler receives. `globalThis`, as a model may be called Date or Buffer. */
const RECEIVED: PerKind<string> = {
  text: asInResponses,
  integer: asInResponses,
  bigint: asInResponses,
  decimal: asInResponses,
  float: asInResponses,
  boolean: asInResponses,
  enum: asInResponses,
  uuid: asInResponses,
  date: asInResponses,
  time: asInResponses,
  hstore: asInResponses,
  tsvector: asInResponses,
  inet: asInResponses,
  cidr: asInResponses,
  macaddr: asInResponses,
  geometry: asInResponses,
  datetime: ({ boundAsText }) => (boundAsText ? 'string' : 'globalThis.Date'),
  blob: () => 'globalThis.Buffer',
  // `unknown` would not fit the type that a model declares for its JSON.
  json: () => 'any',
  any: () => 'any',
  array: ({ item }) => `${grouped(byKind(RECEIVED, item))}[]`,
  range: ({ bound }) =>
    `(${byKind(RECEIVED, bound)} | null | { value: ${byKind(RECEIVED, bound)} | null, inclusive?: boolean })[]`
}

function receivedType(attribute: Attribute, nameOf: NameOf): string {
  const { column, schema, adjust, nullable } = attribute
  const shown = requestForm({ ...attribute, rules: [] })
  const isConverted =
    column.kind === 'blob' ||
    (schema === undefined && ['datetime', 'bigint', 'decimal', 'range', 'array'].includes(column.kind))
  const fromSchema = (schema ?? adjust) !== undefined && !isConverted ? typeOfSchema(shown, nameOf) : 'unknown'
  if (fromSchema !== 'unknown') return fromSchema
  // So that a model that declares the listed values as its type takes the body.
  const listed = column.kind === 'text' || column.kind === 'integer' ? requestForm(attribute) : undefined
  return listed?.enum ? typeOfSchema(listed, nameOf) : union([byKind(RECEIVED, column), ...(nullable ? ['null'] : [])])
}

/** What a handler may return in place of an instance: any of the attributes, in any form that is converted. */
function rowFields(entity: Entity): Field[] {
  const loose: Partial<Record<Column['kind'], string>> = {
    datetime: 'string | globalThis.Date',
    date: 'string | globalThis.Date',
    bigint: 'string | number | bigint',
    decimal: 'string | number',
    blob: 'Uint8Array',
    integer: 'number',
    float: 'number',
    boolean: 'boolean',
    text: 'string',
    enum: 'string',
    uuid: 'string'
  }
  return [
    ...entity.allAttributes.map((attribute) => {
      const type =
        attribute.schema === undefined && outputColumn(attribute) === attribute.column
          ? own(loose, attribute.column.kind)
          : undefined
      return { name: attribute.name, type: type === undefined ? 'unknown' : `${type} | null`, required: false }
    }),
    ...[...entity.computed.map(({ name }) => name), ...entity.associations.map(({ alias }) => alias)].map((name) => ({
      name,
      type: 'unknown',
      required: false
    }))
  ]
}

const RESERVED = [
  'Schemas',
  'Uint8Array',
  'globalThis',
  ...'any unknown never string number boolean symbol bigint object undefined null void true false break case catch class const continue debugger default delete do else enum export extends finally for function if import in instanceof new return super switch this throw try typeof var while with implements interface let package private protected public static yield await as keyof readonly unique infer'.split(
    ' '
  )
]

export function renderTypes(entries: readonly Entry[]): string {
  const sorted = sortedById(entries)
  const taken = new Set(RESERVED)
  const names = new Map(
    sorted.map(([id]) => [
      id,
      claimName(id.replace(/[^\p{ID_Continue}$]/gu, '_').replace(/^(?![\p{ID_Start}_$])/u, '_'), taken)
    ])
  )
  const nameOf: NameOf = (id) => names.get(id)

  const declarations = sorted.map(([id, { entity, variant }]) => {
    const fields =
      variant === 'read'
        ? fieldsOf(entitySchema(entity, variant), nameOf)
        : attributesOf(entity, variant).map((attribute) => ({
            name: attribute.name,
            type: receivedType(attribute, nameOf),
            required: isRequired(attribute, variant),
            description: attribute.description
          }))
    return `${comment(entity.description, '')}export type ${nameOf(id)} = ${block(fields)}\n`
  })

  const handlers = sorted
    .filter(([, { variant }]) => variant === 'read')
    .map(([id, { entity }]) => ({
      name: id,
      required: true,
      type: block(
        [
          { name: 'request', required: true, type: nameOf(idOf(entity, 'create'))! },
          { name: 'row', required: true, type: block(rowFields(entity), '      ') },
          {
            name: 'properties',
            required: true,
            type: block(
              entity.attributes.map((attribute) => ({
                name: attribute.jsonName,
                type: receivedType(attribute, nameOf),
                required: true
              })),
              '      '
            )
          }
        ],
        '    '
      )
    }))

  const map = block([
    ...sorted.map(([id]) => ({ name: id, type: nameOf(id)!, required: true })),
    {
      name: '$handlers',
      required: true,
      type: block(handlers, '  '),
      description: 'For SequelizeTypeProvider: what a reference to a model means in a request and in a reply.'
    }
  ])
  return [
    '// Written by `fastify-sequelize-schemas export --format types`. Do not edit.',
    "// A model's own type is its JSON in responses. Create, Update and Params are what a handler receives.",
    '/* eslint-disable */\n',
    ...declarations,
    `export interface Schemas ${map}\n`
  ].join('\n')
}
