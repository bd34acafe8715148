// Examples for the types where a documentation UI would otherwise make up a value that the column refuses.
import { byKind, type Column, type ColumnOf, type PerKind } from '../model/column-kinds.js'
import type { Direction } from './type-schemas.js'

function geometry({ type = 'Point', dimensions }: ColumnOf<'geometry'>): unknown {
  const ring = [
    [0, 0],
    [1, 0],
    [1, 1],
    [0, 0]
  ].map((position) => (dimensions[0] === 3 ? [...position, 0] : position))
  const line = ring.slice(0, 2)
  if (type === 'GeometryCollection') return { type, geometries: [{ type: 'Point', coordinates: ring[2] }] }
  return {
    type,
    coordinates: {
      Point: ring[2],
      LineString: line,
      Polygon: [ring],
      MultiPoint: line,
      MultiLineString: [line],
      MultiPolygon: [[ring]]
    }[type]
  }
}

const BOUNDS: Partial<Record<Column['kind'], unknown[]>> = {
  integer: [1, 10],
  datetime: ['2030-01-01T09:00:00.000Z', '2030-01-01T10:00:00.000Z'],
  date: ['2030-01-01', '2030-01-08']
}

function table(direction: Direction): PerKind<unknown> {
  const none = (): undefined => undefined
  return {
    text: none,
    boolean: none,
    enum: none,
    uuid: none,
    datetime: none,
    date: none,
    json: none,
    any: none,
    // Without one, the lowest value that the column takes is offered.
    integer: () => (direction === 'request' ? 1 : undefined),
    float: () => (direction === 'request' ? 0.5 : undefined),
    bigint: () => '1',
    decimal: ({ wholeDigits, scale = 2 }) => (wholeDigits > 0 ? 1 : 0).toFixed(Math.min(scale, 100)),
    time: () => '09:30:00',
    blob: () => 'aGk=',
    hstore: () => ({ key: 'value' }),
    tsvector: () => "'word'",
    inet: () => '192.0.2.1',
    cidr: () => '192.0.2.0/24',
    macaddr: () => '08:00:2b:01:02:03',
    array: ({ item }) => {
      const example = exampleOf(item, direction)
      return example === undefined ? undefined : [example]
    },
    range: ({ bound }) =>
      (BOUNDS[bound.kind] ?? ['1', '10']).map((value, index) =>
        direction === 'request' ? value : { value, inclusive: index === 0 }
      ),
    geometry
  }
}

const TABLES = { request: table('request'), response: table('response') }

export const exampleOf = (column: Column, direction: Direction): unknown => byKind(TABLES[direction], column)
