// The check of a GeoJSON geometry (RFC 7946) against a GEOMETRY or GEOGRAPHY column.
import { type ColumnOf, GEOMETRY_TYPES, type GeometryType, WGS84 } from '../model/column-kinds.js'
import { type Dictionary, isObject } from '../util.js'
import { badFormat, type Check, checkItems, ValidationIssue, wrongType } from './check.js'

const MAX_COLLECTION_DEPTH = 16
/** Each type by its own name and by that name in capitals. */
const TYPES = new Map<unknown, GeometryType>([
  ...GEOMETRY_TYPES.map((type) => [type, type] as const),
  ...GEOMETRY_TYPES.map((type) => [type.toUpperCase(), type] as const)
])
const CRS_NAME = /^(?:EPSG:|urn:ogc:def:crs:EPSG:[\d.]{0,10}:)([1-9]\d{0,5})$/

type Column = ColumnOf<'geometry'>
type GeometryCheck = (value: unknown) => unknown
type GeometryChecks = Record<Exclude<GeometryType, 'GeometryCollection'>, GeometryCheck>

const refuse = (message: string): ValidationIssue => badFormat('GeoJSON', message)

function listOf(shape: GeometryCheck, least: number): GeometryCheck {
  return (value) => {
    if (!Array.isArray(value)) return wrongType('an array', 'array')
    if (value.length >= least) return checkItems(value, shape)
    return refuse(least === 1 ? 'must not be empty' : `must have at least ${least} positions`)
  }
}

const isOnEarth = (position: number[]): boolean => Math.abs(position[0]) <= 180 && Math.abs(position[1]) <= 90
const isClosed = (ring: number[][]): boolean => ring[0].every((number, index) => number === ring.at(-1)![index])

/** Made for each value, as all positions in it must have as many numbers as the first. */
function checksFor({ dimensions, geography }: Column): GeometryChecks {
  let allowed = dimensions
  const position: GeometryCheck = (value) => {
    const isPosition = Array.isArray(value) && allowed.includes(value.length) && value.every(Number.isFinite)
    if (!isPosition) return refuse(`must be a position of ${allowed.join(' or ')} numbers`)
    if (allowed.length > 1) allowed = [value.length]
    if (geography && !isOnEarth(value)) return refuse('must have a longitude within ±180 and a latitude within ±90')
    return value
  }
  const line = listOf(position, 2)
  const openRing = listOf(position, 4)
  const ring: GeometryCheck = (value) => {
    const positions = openRing(value) as number[][] | ValidationIssue
    if (positions instanceof ValidationIssue) return positions
    return isClosed(positions) ? positions : refuse('must end at the position where it starts')
  }
  return {
    Point: position,
    LineString: line,
    Polygon: listOf(ring, 0),
    MultiPoint: listOf(position, 0),
    MultiLineString: listOf(line, 0),
    MultiPolygon: listOf(listOf(ring, 1), 0)
  }
}

function checkGeometry(
  value: unknown,
  column: Column,
  checks: GeometryChecks,
  depth: number
): Dictionary | ValidationIssue {
  if (!isObject(value)) return wrongType('a GeoJSON geometry', 'object')
  const type = TYPES.get(value.type)
  const expected = depth === 0 ? column.type : undefined
  if (type === undefined || (expected !== undefined && type !== expected)) {
    const choices = expected ?? `one of ${GEOMETRY_TYPES.join(', ')}`
    return new ValidationIssue('enum', `must be ${choices}`).under('type')
  }

  const isCollection = type === 'GeometryCollection'
  const maxDepth = column.postgis ? MAX_COLLECTION_DEPTH : 1
  if (isCollection && depth >= maxDepth) return refuse(`must not nest collections more than ${maxDepth} deep`)

  const key = isCollection ? 'geometries' : 'coordinates'
  const shape = isCollection ? listOf((member) => checkGeometry(member, column, checks, depth + 1), 0) : checks[type]
  const content = shape(value[key]) as unknown[] | ValidationIssue
  if (content instanceof ValidationIssue) return content.under(key)

  // An empty geometry is stored as two-dimensional, and lost inside a collection.
  // MariaDB has only the empty collection.
  const mayBeEmpty = depth === 0 && column.dimensions.includes(2) && (column.postgis || isCollection)
  if (content.length === 0 && !mayBeEmpty) return refuse('must not be empty').under(key)
  return { type, [key]: content }
}

function sridOf(crs: unknown): number | undefined {
  if (!isObject(crs) || crs.type !== 'name' || !isObject(crs.properties)) return undefined
  const { name } = crs.properties
  if (name === 'urn:ogc:def:crs:OGC:1.3:CRS84') return WGS84
  const code = typeof name === 'string' ? CRS_NAME.exec(name)?.[1] : undefined
  return code === undefined ? undefined : Number(code)
}

function withCrs(geometry: Dictionary, crs: unknown, column: Column): Dictionary | ValidationIssue {
  // PostGIS reads a geometry without `crs` as WGS 84, which a column in another system refuses.
  const takesWgs84 = (column.srid ?? WGS84) === WGS84
  if (crs == null && takesWgs84) return geometry
  const srid = crs == null ? column.srid : sridOf(crs)
  const expected = column.srid ?? srid
  if (srid === undefined || srid !== expected) {
    return refuse(`must name EPSG:${column.srid ?? '<code>'} as { type: 'name', properties: { name } }`).under('crs')
  }
  return { ...geometry, crs: { type: 'name', properties: { name: `EPSG:${srid}` } } }
}

export function geometryCheck(column: Column): Check {
  return (value) => {
    const geometry = checkGeometry(value, column, checksFor(column), 0)
    if (geometry instanceof ValidationIssue) return geometry
    return withCrs(geometry, (value as Dictionary).crs, column)
  }
}
