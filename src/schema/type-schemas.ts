// The table of types: a column → its JSON Schema in requests and in responses, without null.
import { DECIMAL_PATTERN } from '../decimal.js'
import { isAnnotation, type JsonSchema, pickKeywords, typesOf } from '../json-schema.js'
import {
  byKind,
  type Column,
  type ColumnOf,
  GEOMETRY_TYPES,
  type GeometryType,
  type PerKind
} from '../model/column-kinds.js'
import { withoutUndefined } from '../util.js'

export type Direction = 'request' | 'response'

export const INTEGER_PATTERN = '^[+-]?[0-9]+$'
export const TIME_PATTERN = '^(([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9](\\.[0-9]{1,6})?)?|24:00(:00(\\.0{1,6})?)?)$'

/** Keywords that can refuse null whatever `type` says. */
const JUDGES_NULL = ['$ref', 'const', 'allOf', 'anyOf', 'oneOf', 'not', 'if']

export function orNull(schema: JsonSchema): JsonSchema {
  if (JUDGES_NULL.some((keyword) => keyword in schema)) return { anyOf: [schema, { type: 'null' }] }
  const result = { ...schema }
  if (schema.type !== undefined) result.type = [...new Set([schema.type, 'null'].flat())]
  if (schema.enum !== undefined) result.enum = [...new Set([...schema.enum, null])]
  return result
}

/** Whether null is sure to pass. What a `$ref`, a `not` and the like make of it is not worked out. */
function admitsNull(schema: JsonSchema | boolean): boolean {
  if (typeof schema === 'boolean') return schema
  const { allOf = [], anyOf = [true], ...rest } = schema
  if (JUDGES_NULL.some((keyword) => keyword in rest)) return false
  const fitsType = rest.type === undefined || typesOf(rest).includes('null')
  const fitsEnum = rest.enum === undefined || rest.enum.includes(null)
  return fitsType && fitsEnum && allOf.every(admitsNull) && anyOf.some(admitsNull)
}

/** As `orNull`, for a finished schema: it may admit null already, and its description must stay on top. */
export function admittingNull(schema: JsonSchema): JsonSchema {
  if (admitsNull(schema)) return schema
  const { nullable, ...rest } = schema
  const assertions = pickKeywords(rest, (keyword) => !isAnnotation(keyword))
  return { ...orNull(assertions), ...pickKeywords(rest, isAnnotation) }
}

const listOf = (items: JsonSchema, minItems?: number): JsonSchema =>
  withoutUndefined({ type: 'array', items, minItems })

function geometry({ type, dimensions }: ColumnOf<'geometry'>, direction: Direction): JsonSchema {
  const request = direction === 'request'
  const position = {
    type: 'array',
    items: { type: 'number' },
    ...(request && { minItems: dimensions[0], maxItems: dimensions.at(-1) })
  }
  const line = listOf(position, request ? 2 : undefined)
  const polygon = listOf(listOf(position, request ? 4 : undefined))
  const coordinates = {
    Point: position,
    LineString: line,
    Polygon: polygon,
    MultiPoint: listOf(position),
    MultiLineString: listOf(line),
    MultiPolygon: listOf(polygon)
  }
  const names = (name: GeometryType): string[] => (request ? [name, name.toUpperCase()] : [name])
  const crs = {
    type: 'object',
    properties: {
      type: { type: 'string', enum: ['name'] },
      properties: { type: 'object', properties: { name: { type: 'string' } } }
    }
  }
  const member = {
    type: 'object',
    description: 'A GeoJSON geometry',
    properties: { type: { type: 'string', enum: GEOMETRY_TYPES.flatMap(names) } },
    required: ['type'],
    additionalProperties: true
  }
  const shape = (name: GeometryType): JsonSchema => {
    const [key, content] =
      name === 'GeometryCollection' ? ['geometries', listOf(member)] : ['coordinates', coordinates[name]]
    return {
      type: 'object',
      properties: { type: { type: 'string', enum: names(name) }, [key]: content, crs },
      required: ['type', key]
    }
  }
  return type === undefined ? { oneOf: GEOMETRY_TYPES.map((name) => ({ title: name, ...shape(name) })) } : shape(type)
}

export const rangeKeyword = ({ kind }: Column): string =>
  kind === 'datetime' || kind === 'date' ? 'daterange' : 'range'

function range({ bound }: ColumnOf<'range'>, direction: Direction): JsonSchema {
  const value = orNull(typeSchema(bound, direction))
  const described = { type: 'object', properties: { value, inclusive: { type: 'boolean' } } }
  if (direction === 'response') {
    return { type: 'array', items: { ...described, required: ['value', 'inclusive'] }, maxItems: 2 }
  }
  return {
    type: 'array',
    items: { anyOf: [value, { ...described, required: ['value'], additionalProperties: false }] },
    maxItems: 2,
    [rangeKeyword(bound)]: true
  }
}

function decimalLimits({ wholeDigits, scale, unsigned }: ColumnOf<'decimal'>): JsonSchema {
  const limit = scale === undefined || wholeDigits > 308 ? undefined : Number(`1e${wholeDigits}`)
  return {
    minimum: unsigned ? 0 : undefined,
    exclusiveMinimum: unsigned || limit === undefined ? undefined : -limit,
    exclusiveMaximum: limit
  }
}

function table(direction: Direction): PerKind<JsonSchema> {
  const request = direction === 'request'
  const string = (): JsonSchema => ({ type: 'string' })
  return {
    text: ({ maxLength, maxBytes }) => ({ type: 'string', maxLength: request ? (maxLength ?? maxBytes) : undefined }),
    integer: ({ min, max }) => ({ type: 'integer', ...(request && { minimum: min, maximum: max }) }),
    bigint: ({ min }) =>
      request
        ? {
            type: ['string', 'integer'],
            pattern: INTEGER_PATTERN,
            minimum: min < 0n ? Number.MIN_SAFE_INTEGER : 0,
            maximum: Number.MAX_SAFE_INTEGER
          }
        : string(),
    decimal: (column) =>
      request ? { type: ['string', 'number'], pattern: DECIMAL_PATTERN, ...decimalLimits(column) } : string(),
    float: ({ min, max }) => ({
      type: 'number',
      minimum: request && min > -Number.MAX_VALUE ? min : undefined,
      maximum: request && max < Number.MAX_VALUE ? max : undefined
    }),
    boolean: () => ({ type: 'boolean' }),
    enum: ({ values }) => ({ type: 'string', enum: [...values] }),
    uuid: () => ({ type: 'string', format: 'uuid' }),
    datetime: () => ({ type: 'string', format: 'date-time' }),
    date: () => ({ type: 'string', format: 'date' }),
    // The `time` format wants a zone.
    time: () => ({ type: 'string', pattern: request ? TIME_PATTERN : undefined }),
    blob: ({ maxBytes }) => ({
      type: 'string',
      contentEncoding: 'base64',
      maxLength: request && maxBytes !== undefined ? Math.ceil(maxBytes / 3) * 4 : undefined
    }),
    json: () => ({}),
    array({ item, nullItems }) {
      const items = typeSchema(item, direction)
      const mayHoldNull = nullItems || (!request && item.kind !== 'array')
      return listOf(mayHoldNull ? orNull(items) : items)
    },
    hstore: () => ({ type: 'object', additionalProperties: { type: ['string', 'null'] } }),
    tsvector: string,
    inet: string,
    cidr: string,
    macaddr: string,
    range: (column) => range(column, direction),
    geometry: (column) => geometry(column, direction),
    any: () => ({})
  }
}

const TABLES = { request: table('request'), response: table('response') }

export const typeSchema = (column: Column, direction: Direction): JsonSchema =>
  withoutUndefined(byKind(TABLES[direction], column))
