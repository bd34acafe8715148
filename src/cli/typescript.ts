// Entities → TypeScript declarations.
import type { Entry } from '../model/catalog.js'
import { byKind, type Column, type PerKind } from '../model/column-kinds.js'
import type { Attribute, Entity, Nested } from '../model/description.js'
import { attributesOf, idOf, outputColumn, requiredOf, takesGetterForm } from '../model/variants.js'
import { claimName } from '../names.js'
import { sortedById } from '../schema/documents.js'
import { bodyForm, entitySchema, requestForm } from '../schema/entity-schemas.js'
import { typeSchema } from '../schema/type-schemas.js'
import { getOwn } from '../util.js'
import { block, comment, type Field, fieldsOf, grouped, type NameOf, typeOfSchema, union } from './type-text.js'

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
  range({ bound }) {
    const value = `${byKind(RECEIVED, bound)} | null`
    return `(${value} | { value: ${value}, inclusive?: boolean })[]`
  }
}

/** Whether a handler gets the value in another form than a schema describes. */
function isConverted({ column, schema }: Attribute): boolean {
  if (column.kind === 'blob') return true
  return schema === undefined && ['datetime', 'bigint', 'decimal', 'range', 'array'].includes(column.kind)
}

function receivedType(attribute: Attribute, nameOf: NameOf): string {
  const { column, schema, adjust, nullable } = attribute
  // `unknown` would not fit the type that a model declares for it.
  if (takesGetterForm(attribute) && !attribute.primaryKey) {
    return schema === undefined ? 'any' : typeOfSchema(bodyForm(attribute), nameOf)
  }
  const shown = requestForm({ ...attribute, rules: [] })
  const isCustomised = (schema ?? adjust) !== undefined
  if (isCustomised && !isConverted(attribute)) {
    const fromSchema = typeOfSchema(shown, nameOf)
    if (fromSchema !== 'unknown') return fromSchema
  }
  // So that a model that declares the listed values as its type takes the body.
  if (column.kind === 'text' || column.kind === 'integer') {
    const withRules = requestForm(attribute)
    if (withRules.enum) return typeOfSchema(withRules, nameOf)
  }
  const type = byKind(RECEIVED, column)
  return union(nullable ? [type, 'null'] : [type])
}

/** The forms of a value that a response converts. */
const RETURNED: Partial<Record<Column['kind'], string>> = {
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

function returnedType(attribute: Attribute): string {
  const isPlain = attribute.schema === undefined && outputColumn(attribute) === attribute.column
  const type = isPlain ? getOwn(RETURNED, attribute.column.kind) : undefined
  return type === undefined ? 'unknown' : `${type} | null`
}

const requiredField = (name: string, type: string): Field => ({ name, type, required: true })
const optionalField = (name: string, type: string): Field => ({ name, type, required: false })

/** What a handler may return in place of an instance: any of the attributes, in any form that is converted. */
function rowFields({ allAttributes, computed, associations }: Entity): Field[] {
  return [
    ...allAttributes.map((attribute) => optionalField(attribute.name, returnedType(attribute))),
    ...computed.map(({ name }) => optionalField(name, 'unknown')),
    ...associations.map(({ alias }) => optionalField(alias, 'unknown'))
  ]
}

function nestedField({ name, many, isRequired = false, target }: Nested, nameOf: NameOf, depth: number): Field {
  const row = block(variantFields({ entity: target(), variant: 'create' }, nameOf, depth), depth)
  const one = isRequired ? row : `${row} | null`
  return { name, type: many ? `${row}[]` : one, required: isRequired }
}

function variantFields({ entity, variant }: Entry, nameOf: NameOf, depth = 0): Field[] {
  if (variant === 'read') return fieldsOf(entitySchema(entity, variant), nameOf)
  const required = requiredOf(entity, variant).map(({ name }) => name)
  const fields = attributesOf(entity, variant).map((attribute) => ({
    name: attribute.name,
    type: receivedType(attribute, nameOf),
    required: required.includes(attribute.name),
    description: attribute.description
  }))
  const nested = variant === 'create' ? entity.nested : []
  return [...fields, ...nested.map((rows) => nestedField(rows, nameOf, depth + 1))]
}

function declaration(id: string, entry: Entry, nameOf: NameOf): string {
  const type = block(variantFields(entry, nameOf))
  return `${comment(entry.entity.description, '')}export type ${nameOf(id)} = ${type}\n`
}

/** One model's member of `Schemas['$handlers']`. */
function handlerType(entity: Entity, nameOf: NameOf): string {
  const properties = entity.attributes.map((attribute) =>
    requiredField(attribute.jsonName, receivedType(attribute, nameOf))
  )
  const fields = [
    requiredField('request', nameOf(idOf(entity, 'create'))!),
    requiredField('row', block(rowFields(entity), 3)),
    requiredField('properties', block(properties, 3))
  ]
  return block(fields, 2)
}

function schemasInterface(sorted: Array<[id: string, entry: Entry]>, nameOf: NameOf): string {
  const models = sorted.filter(([, { variant }]) => variant === 'read')
  const handlers = models.map(([id, { entity }]) => requiredField(id, handlerType(entity, nameOf)))
  const fields = sorted.map(([id]) => requiredField(id, nameOf(id)!))
  fields.push({
    ...requiredField('$handlers', block(handlers, 1)),
    description: 'For SequelizeTypeProvider: what a reference to a model means in a request and in a reply.'
  })
  return `export interface Schemas ${block(fields)}\n`
}

const KEYWORDS = `any unknown never string number boolean symbol bigint object undefined null void true false break
  case catch class const continue debugger default delete do else enum export extends finally for
  function if import in instanceof new return super switch this throw try typeof var while with
  implements interface let package private protected public static yield await as keyof readonly
  unique infer`.split(/\s+/)
const RESERVED = ['Schemas', 'Uint8Array', 'globalThis', ...KEYWORDS]

const asIdentifier = (id: string): string =>
  id.replace(/[^\p{ID_Continue}$]/gu, '_').replace(/^(?![\p{ID_Start}_$])/u, '_')

export function renderTypes(entries: readonly Entry[]): string {
  const sorted = sortedById(entries)
  const taken = new Set(RESERVED)
  const names = new Map(sorted.map(([id]) => [id, claimName(asIdentifier(id), taken)]))
  const nameOf: NameOf = (id) => names.get(id)
  return [
    '// Written by `fastify-sequelize-schemas export --format types`. Do not edit.',
    "// A model's own type is its JSON in responses. Create, Update and Params are what a handler receives.",
    '/* eslint-disable */\n',
    ...sorted.map(([id, entry]) => declaration(id, entry, nameOf)),
    schemasInterface(sorted, nameOf)
  ].join('\n')
}
