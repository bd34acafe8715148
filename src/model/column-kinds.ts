// The kinds of column, as plain descriptions.
import type { Clock } from '../clocks.js'

export const GEOMETRY_TYPES = [
  'Point',
  'LineString',
  'Polygon',
  'MultiPoint',
  'MultiLineString',
  'MultiPolygon',
  'GeometryCollection'
] as const

export type GeometryType = (typeof GEOMETRY_TYPES)[number]

/** What a column holds, with the dialect's limits already applied. */
export type Column =
  /** `nulEndsSql`: a NUL can be stored, but Sequelize writes it into a `where` as it is, and the SQL ends there. */
  | { kind: 'text'; maxLength?: number; maxBytes?: number; allowsNul: boolean; nulEndsSql?: boolean }
  | { kind: 'integer'; min: number; max: number }
  | { kind: 'bigint'; min: bigint; max: bigint }
  /** `exactDigits` is set where the database keeps a float in place of the decimal, and does not round to `scale`. */
  | { kind: 'decimal'; wholeDigits: number; scale?: number; unsigned: boolean; exactDigits?: number }
  | { kind: 'float'; single: boolean; min: number; max: number }
  | { kind: 'boolean' }
  | { kind: 'enum'; values: readonly string[] }
  | { kind: 'uuid' }
  | {
      kind: 'datetime'
      minYear: number
      /** The clock whose wall time the database is sent. */
      clock?: Clock
      /** The column keeps that wall time and no offset. */
      zoneless?: boolean
      /** Sequelize passes text on as it is. */
      takesText?: boolean
      /** Text with no offset is a wall time of `clock`. */
      readAsText?: boolean
      /** The driver would store a Date as a number, or by another clock. */
      boundAsText?: boolean
      /** The driver stores a Date by the process's clock, unless the Date brings its own text. */
      boundByOwnText?: boolean
      /** The first and the last instant, where the column holds less than whole years. */
      limits?: () => [first: number, last: number]
    }
  /** `clock` tells the day of a Date. */
  | { kind: 'date'; clock: Clock; minYear?: number }
  | { kind: 'time' }
  | { kind: 'blob'; maxBytes?: number }
  /** `readAsText`: raw rows hold it unparsed. `unencoded`: Sequelize hands it to the driver as it is. */
  | {
      kind: 'json'
      maxDepth: number
      allowsNul: boolean
      allowsLoneSurrogates: boolean
      readAsText: boolean
      unencoded?: boolean
      /** Sequelize stores a null as JSON's own. */
      encodesNull?: boolean
    }
  | { kind: 'array'; item: Column; nullItems: boolean }
  | { kind: 'hstore' }
  | { kind: 'tsvector' }
  | { kind: 'inet' }
  | { kind: 'cidr' }
  | { kind: 'macaddr' }
  | { kind: 'range'; bound: Column }
  | {
      kind: 'geometry'
      type?: GeometryType
      dimensions: readonly number[]
      srid?: number
      geography: boolean
      postgis: boolean
    }
  /** `item` is set for a PostgreSQL array of a type that is not known. */
  | { kind: 'any'; item?: Column; nulEndsSql?: boolean }

export type Kind = Column['kind']

export type ColumnOf<K extends Kind> = Extract<Column, { kind: K }>

/** A table with one entry per kind: adding a kind fails to compile until each table has it. */
export type PerKind<T> = { [K in Kind]: (column: ColumnOf<K>) => T }

export const byKind = <T>(table: PerKind<T>, column: Column): T => (table[column.kind] as (column: Column) => T)(column)

/** The SRID of longitude and latitude, which GeoJSON takes for granted. */
export const WGS84 = 4326

/** What an array holds at its deepest level. */
export const itemColumn = (column: Column): Column => (column.kind === 'array' ? itemColumn(column.item) : column)
