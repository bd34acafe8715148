// The check of a GeoJSON geometry (RFC 7946) against a GEOMETRY or GEOGRAPHY column.
import { type ColumnOf, GEOMETRY_TYPES, type GeometryType } from '../model/description.js'
import { type Dictionary, isObject } from '../util.js'
import { type Check, checkItems, Refusal, wrongType } from './check.js'

const MAX_COLLECTION_DEPTH = 16
const WGS84 = 4326
const TYPES = new Map<unknown, GeometryType>(
  GEOMETRY_TYPES.flatMap(
    (type) =>
      [
        [type, type],
        [type.toUpperCase(), type]
      ] as const
  )
)
const CRS_NAME = /^(?:EPSG:|urn:ogc:def:crs:EPSG:[\d.]{0,10}:)([1-9]\d{0,5})$/

type Column = ColumnOf<'geometry'>
type Shape = (value: unknown) => unknown

const refuse = (message: string): Refusal => new Refusal('format', message)

const listOf =
  (shape: Shape, least: number): Shape =>
  (value) =>
    !Array.isArray(value)
      ? wrongType('an array')
      : value.length < least
        ? refuse(least === 1 ? 'must not be empty' : `must have at least ${least} positions`)
        : checkItems(value, shape)

/** Made for each value, as all positions in it must have as many numbers as the first. */
function shapesFor({ dimensions, geography }: Column): Record<Exclude<GeometryType, 'GeometryCollection'>, Shape> {
  let allowed = dimensions
  const position: Shape = (value) => {
    if (!Array.isArray(value) || !allowed.includes(value.length) || !value.every(Number.isFinite)) {
      return refuse(`must be a position of ${allowed.join(' or ')} numbers`)
    }
    if (allowed.length > 1) allowed = [value.length]
    return geography && (Math.abs(value[0]) > 180 || Math.abs(value[1]) > 90)
      ? refuse('must have a longitude within ±180 and a latitude within ±90')
      : value
  }
  const line = listOf(position, 2)
  const openRing = listOf(position, 4)
  const ring: Shape = (value) => {
    const positions = openRing(value) as number[][] | Refusal
    return positions instanceof Refusal || positions[0].every((number, index) => number === positions.at(-1)![index])
      ? positions
      : refuse('must end at the position where it starts')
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

function sridOf(crs: any): number | undefined {
  const name = crs?.type === 'name' ? crs.properties?.name : undefined
  if (name === 'urn:ogc:def:crs:OGC:1.3:CRS84') return WGS84
  return (typeof name === 'string' && Number(CRS_NAME.exec(name)?.[1])) || undefined
}

export function geometryCheck(column: Column): Check {
  const maxDepth = column.postgis ? MAX_COLLECTION_DEPTH : 1

  function check(value: unknown, shapes: ReturnType<typeof shapesFor>, depth: number): Dictionary | Refusal {
    if (!isObject(value)) return wrongType('a GeoJSON geometry')
    const type = TYPES.get(value.type)
    const expected = depth === 0 ? column.type : undefined
    if (type === undefined || (expected !== undefined && type !== expected)) {
      return new Refusal('enum', `must be ${expected ?? `one of ${GEOMETRY_TYPES.join(', ')}`}`).under('type')
    }
    const isCollection = type === 'GeometryCollection'
    if (isCollection && depth >= maxDepth) return refuse(`must not nest collections more than ${maxDepth} deep`)
    const key = isCollection ? 'geometries' : 'coordinates'
    const content = (isCollection ? listOf((member) => check(member, shapes, depth + 1), 0) : shapes[type])(
      value[key]
    ) as unknown[] | Refusal
    if (content instanceof Refusal) return content.under(key)
    // An empty geometry is stored as two-dimensional, and lost inside a collection. MariaDB has only the empty collection.
    const mayBeEmpty = depth === 0 && column.dimensions.includes(2) && (column.postgis || isCollection)
    return content.length > 0 || mayBeEmpty ? { type, [key]: content } : refuse('must not be empty').under(key)
  }

  return (value) => {
    const geometry = check(value, shapesFor(column), 0)
    if (geometry instanceof Refusal) return geometry
    const { crs } = value as Dictionary
    // PostGIS reads a geometry without `crs` as WGS 84, which a column in another system refuses.
    if (crs == null && (column.srid ?? WGS84) === WGS84) return geometry
    const srid = crs == null ? column.srid : sridOf(crs)
    if (srid === undefined || srid !== (column.srid ?? srid)) {
      return refuse(`must name EPSG:${column.srid ?? '<code>'} as { type: 'name', properties: { name } }`).under('crs')
    }
    return { ...geometry, crs: { type: 'name', properties: { name: `EPSG:${srid}` } } }
  }
}
