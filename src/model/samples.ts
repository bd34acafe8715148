// Made-up values for each kind of column.
import { byKind, type Column, type ColumnOf, type PerKind } from './column-kinds.js'

export interface Samples {
  /** As a row holds them, to try a model's code on. They differ, so that a condition on one goes both ways. */
  stored?: readonly unknown[]
  /** As JSON, where a documentation UI would otherwise make up a value that the column refuses. */
  example?: unknown
}

/** Long and varied enough for a setter that looks at a password's strength or splits a name. */
export const TEXT = 'Sample-Text-1! Sample-Text-2?'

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

function array({ item }: ColumnOf<'array'>): Samples {
  const { example } = samplesOf(item)
  return { stored: [[TEXT], []], example: example === undefined ? undefined : [example] }
}

const SAMPLES: PerKind<Samples> = {
  text: () => ({}),
  uuid: () => ({}),
  any: () => ({}),
  boolean: () => ({ stored: [true, false] }),
  enum: ({ values }) => ({ stored: values }),
  datetime: () => ({ stored: [new Date('2001-02-03T04:05:06Z'), new Date('2101-02-03T04:05:06Z')] }),
  date: () => ({ stored: ['2001-02-03', '2101-02-03'] }),
  json: () => ({ stored: [{}] }),
  integer: () => ({ stored: [1234567, 0], example: 1 }),
  float: () => ({ stored: [1234.567, 0], example: 0.5 }),
  bigint: () => ({ stored: ['1234567', '0'], example: '1' }),
  decimal: ({ wholeDigits, scale = 2 }) => ({
    stored: ['1234.56', '0'],
    example: (wholeDigits > 0 ? 1 : 0).toFixed(Math.min(scale, 100))
  }),
  time: () => ({ example: '09:30:00' }),
  blob: () => ({ stored: [Buffer.from(TEXT), Buffer.alloc(0)], example: 'aGk=' }),
  hstore: () => ({ stored: [{}], example: { key: 'value' } }),
  tsvector: () => ({ example: "'word'" }),
  inet: () => ({ example: '192.0.2.1' }),
  cidr: () => ({ example: '192.0.2.0/24' }),
  macaddr: () => ({ example: '08:00:2b:01:02:03' }),
  array,
  range: ({ bound }) => ({ stored: [[]], example: [...(BOUNDS[bound.kind] ?? ['1', '10'])] }),
  geometry: (column) => ({ example: geometry(column) })
}

export const samplesOf = (column: Column): Samples => byKind(SAMPLES, column)
