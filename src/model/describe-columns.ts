// Sequelize data types and SQL type names → columns. Types are told by `key`, so any copy of sequelize works.
import type { Sequelize } from 'sequelize'
import type { TypeDetails } from '../sequelize/adapter.js'
import { dialectNameOf } from '../sequelize/model-facts.js'
import { adapterOf } from '../sequelize/versions.js'
import { getOwn, unlessFailing } from '../util.js'
import { type Column, type ColumnOf, GEOMETRY_TYPES, WGS84 } from './column-kinds.js'
import { dateColumn, dateTimeColumn } from './date-columns.js'
import { isGeneratedSql, withoutGeneration } from './generated-columns.js'

export const MAX_JSON_DEPTH = 256
const FLOAT4_MAX = 3.4028234663852886e38
/** PostgreSQL prints its largest REAL rounded up, and reads that back. */
const FLOAT4_MAX_PRINTED = 3.4028235e38

/** The parts of a type that limits depend on, from a DataType or from SQL text. */
interface Declared {
  key: string
  length?: number
  size?: string
  scale?: number
  unsigned?: boolean
  binary?: boolean
  /** Only for a type that is given as SQL text. */
  sqlName?: string
  /** The DataType itself. */
  type?: TypeDetails
}

export const isMysql = (dialect: string): boolean => dialect === 'mysql' || dialect === 'mariadb'

const MYSQL_SIZES: Record<string, number> = {
  tiny: 2 ** 8 - 1,
  '': 2 ** 16 - 1,
  medium: 2 ** 24 - 1,
  long: 2 ** 32 - 1
}
const maxBytes = ({ size = '' }: Declared, dialect: string): number | undefined =>
  isMysql(dialect) ? getOwn(MYSQL_SIZES, size) : undefined

const nulRules = (dialect: string): Pick<ColumnOf<'text'>, 'allowsNul' | 'nulEndsSql'> => ({
  allowsNul: dialect !== 'postgres',
  nulEndsSql: dialect === 'sqlite'
})

function string({ length, binary }: Declared, dialect: string): Column {
  if (dialect === 'postgres' && binary) return { kind: 'blob' }
  return { kind: 'text', maxLength: length, ...nulRules(dialect) }
}

const text = (declared: Declared, dialect: string): Column => ({
  kind: 'text',
  maxBytes: maxBytes(declared, dialect),
  ...nulRules(dialect)
})

const integer =
  (bits: number) =>
  ({ unsigned }: Declared, dialect: string): Column => {
    // SQLite has 64 bits in any integer column; a JSON number is exact up to 53.
    if (dialect === 'sqlite') return { kind: 'integer', min: Number.MIN_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER }
    if ((unsigned && isMysql(dialect)) || (bits === 8 && dialect === 'mssql')) {
      return { kind: 'integer', min: 0, max: 2 ** bits - 1 }
    }
    return { kind: 'integer', min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 }
  }

function decimal({ length, scale, unsigned = false }: Declared, dialect: string): Column {
  const precision = length ?? (isMysql(dialect) ? 10 : undefined)
  const limits =
    precision === undefined ? { wholeDigits: 131072 } : { wholeDigits: precision - (scale ?? 0), scale: scale ?? 0 }
  return {
    kind: 'decimal',
    ...limits,
    unsigned: unsigned && isMysql(dialect),
    exactDigits: dialect === 'sqlite' ? 15 : undefined
  }
}

function isSingle({ key, length, scale }: Declared, dialect: string): boolean {
  if (dialect === 'sqlite') return false
  if (isMysql(dialect)) return key === 'FLOAT' && (length === undefined || scale !== undefined || length <= 24)
  return key === 'REAL' || (key === 'FLOAT' && length !== undefined && length <= 24)
}

function widestFloat(single: boolean, mysql: boolean): number {
  if (!single) return Number.MAX_VALUE
  return mysql ? FLOAT4_MAX : FLOAT4_MAX_PRINTED
}

function float(declared: Declared, dialect: string): Column {
  const { length, scale, unsigned } = declared
  const single = isSingle(declared, dialect)
  const mysql = isMysql(dialect)
  const widest = widestFloat(single, mysql)
  const statesDigits = mysql && length !== undefined && scale !== undefined
  const max = statesDigits ? Math.min(widest, Number(`${'9'.repeat(length)}e-${scale}`)) : widest
  return { kind: 'float', single, min: unsigned && mysql ? 0 : -max, max }
}

function json({ key, sqlName }: Declared, dialect: string, sequelize: Sequelize): Column | undefined {
  const fromSql = sqlName !== undefined
  // Sequelize encodes only its own JSON types, and only `pg` makes up for that.
  if (fromSql && dialect !== 'postgres') return undefined
  const jsonb = key === 'JSONB' && dialect === 'postgres'
  return {
    kind: 'json',
    maxDepth: getOwn({ mariadb: 31, mysql: 100 }, dialect) ?? MAX_JSON_DEPTH,
    allowsNul: !jsonb,
    allowsLoneSurrogates: !jsonb && !isMysql(dialect),
    readAsText: dialect === 'sqlite',
    unencoded: fromSql,
    ...(adapterOf(sequelize).storesNullAsJson && { encodesNull: true })
  }
}

function geometry({ key, type: declared }: Declared, dialect: string): Column {
  const [, name, suffix] = /^(.*?)(ZM|Z|M|)$/.exec(String(declared!.type ?? '').toUpperCase())!
  const type = GEOMETRY_TYPES.find((known) => known.toUpperCase() === name)
  const geography = key === 'GEOGRAPHY'
  const common = { kind: 'geometry', type, geography } as const
  if (dialect !== 'postgres') return { ...common, dimensions: [2], srid: WGS84, postgis: false }
  const usualSrid = geography ? WGS84 : undefined
  // Without a shape, Sequelize leaves the SRID out of the column too.
  if (name === '') return { ...common, dimensions: [2, 3], srid: usualSrid, postgis: true }
  const dimensions = suffix.startsWith('Z') ? [3] : [2]
  return { ...common, dimensions, srid: Number(declared!.srid) || usualSrid, postgis: true }
}

/** Sequelize garbles a null among items of these kinds. */
const NO_NULL_ITEMS = new Set(['datetime', 'date', 'blob', 'hstore', 'range', 'geometry', 'array'])

function arrayOf(item: Column | undefined, sequelize: Sequelize): Column | undefined {
  if (item === undefined) return undefined
  // Where each item is checked by its type, only JSON has a null.
  const nullItems = adapterOf(sequelize).checksValues ? item.kind === 'json' : !NO_NULL_ITEMS.has(item.kind)
  return { kind: 'array', item, nullItems }
}

const COLUMNS: Record<string, (declared: Declared, dialect: string, sequelize: Sequelize) => Column | undefined> = {
  STRING: string,
  CHAR: string,
  TEXT: text,
  CITEXT: text,
  TSVECTOR: () => ({ kind: 'tsvector' }),
  TINYINT: integer(8),
  SMALLINT: integer(16),
  MEDIUMINT: integer(24),
  INTEGER: integer(32),
  // Sequelize 7 keeps an unsigned INTEGER in PostgreSQL's BIGINT, and still gives it as a number.
  'WIDE INTEGER': (declared) => integer(64)(declared, 'sqlite'),
  BIGINT: ({ unsigned }, dialect) =>
    unsigned && isMysql(dialect)
      ? { kind: 'bigint', min: 0n, max: 2n ** 64n - 1n }
      : { kind: 'bigint', min: -(2n ** 63n), max: 2n ** 63n - 1n },
  DECIMAL: decimal,
  FLOAT: float,
  REAL: float,
  'DOUBLE PRECISION': float,
  NUMBER: float,
  BOOLEAN: () => ({ kind: 'boolean' }),
  ENUM: ({ type }) => ({ kind: 'enum', values: [...new Set<string>((type!.values ?? []).map(String))] }),
  UUID: () => ({ kind: 'uuid' }),
  UUIDV1: () => ({ kind: 'uuid' }),
  UUIDV4: () => ({ kind: 'uuid' }),
  DATE: ({ sqlName }, _dialect, sequelize) => dateTimeColumn(sequelize, sqlName),
  DATEONLY: ({ sqlName }, _dialect, sequelize) => dateColumn(sequelize, sqlName),
  TIME: () => ({ kind: 'time' }),
  BLOB: (declared, dialect) => ({ kind: 'blob', maxBytes: declared.length ?? maxBytes(declared, dialect) }),
  JSON: json,
  JSONB: json,
  ARRAY: ({ type }, _dialect, sequelize) => arrayOf(columnOf(type!.type, sequelize), sequelize),
  VIRTUAL: ({ type }, _dialect, sequelize) =>
    type!.returnType ? columnOf(type!.returnType, sequelize) : { kind: 'any' },
  HSTORE: () => ({ kind: 'hstore' }),
  INET: () => ({ kind: 'inet' }),
  CIDR: () => ({ kind: 'cidr' }),
  MACADDR: () => ({ kind: 'macaddr' }),
  RANGE: ({ type }, dialect, sequelize) => {
    // A range column takes the subtype's name alone, without its precision.
    const key = String(type!.subtype)
    const bound = getOwn(COLUMNS, key)?.({ key }, dialect, sequelize)
    return bound && { kind: 'range', bound }
  },
  GEOMETRY: geometry,
  GEOGRAPHY: geometry
}

const SQL_NAMES: Record<string, string[]> = {
  STRING: ['STRING', 'VARCHAR', 'NVARCHAR', 'VARCHAR2', 'CHARACTER VARYING'],
  CHAR: ['CHAR', 'NCHAR', 'CHARACTER'],
  TEXT: ['TEXT', 'TINYTEXT', 'MEDIUMTEXT', 'LONGTEXT', 'CITEXT', 'CLOB'],
  SMALLINT: ['SMALLINT', 'INT2', 'SMALLSERIAL'],
  INTEGER: ['INTEGER', 'INT', 'INT4', 'SERIAL'],
  BIGINT: ['BIGINT', 'INT8', 'BIGSERIAL'],
  DECIMAL: ['DECIMAL', 'NUMERIC', 'DEC'],
  REAL: ['REAL', 'FLOAT4'],
  'DOUBLE PRECISION': ['DOUBLE PRECISION', 'DOUBLE', 'FLOAT8', 'NUMBER'],
  BOOLEAN: ['BOOLEAN', 'BOOL'],
  DATE: ['DATETIME', 'TIMESTAMP', 'TIMESTAMPTZ', 'TIMESTAMP WITH TIME ZONE', 'TIMESTAMP WITHOUT TIME ZONE'],
  DATEONLY: ['DATE'],
  TIME: ['TIME', 'TIME WITHOUT TIME ZONE'],
  BLOB: ['BLOB', 'TINYBLOB', 'MEDIUMBLOB', 'LONGBLOB', 'BYTEA', 'VARBINARY'],
  ...Object.fromEntries(
    ['TINYINT', 'MEDIUMINT', 'FLOAT', 'UUID', 'JSON', 'JSONB', 'INET', 'CIDR', 'MACADDR', 'TSVECTOR'].map((name) => [
      name,
      [name]
    ])
  )
}
const KEYS_BY_SQL_NAME = new Map(
  Object.entries(SQL_NAMES).flatMap(([key, names]) => names.map((name) => [name, key] as const))
)
const SQL_MODIFIERS = new RegExp(
  ' (?:UNSIGNED|SIGNED|ZEROFILL|BINARY|CHARACTER SET|CHARSET|COLLATE|' +
    'NOT NULL|NULL|DEFAULT|UNIQUE|PRIMARY KEY|ON UPDATE)\\b.*'
)

function columnOfSql(sql: string, sequelize: Sequelize): Column | undefined {
  const dialect = dialectNameOf(sequelize)
  const trimmed = withoutGeneration(sql).trim()
  if (trimmed.endsWith('[]')) return arrayOf(columnOfSql(trimmed.slice(0, -2), sequelize), sequelize)
  if (/^ENUM\s*\(/i.test(trimmed)) {
    return {
      kind: 'enum',
      values: [...trimmed.matchAll(/'((?:[^']|'')*)'/g)].map(([, value]) => value.replaceAll("''", "'"))
    }
  }
  const upper = trimmed.toUpperCase()
  const [length, scale] = /\(([\d\s,]+)\)/.exec(upper)?.[1].split(',').map(Number) ?? []
  const name = upper
    .replace(/\(.*?\)/, ' ')
    .replace(/\s+/g, ' ')
    .replace(SQL_MODIFIERS, '')
    .trim()
  const key = KEYS_BY_SQL_NAME.get(name)
  if (key === undefined) return undefined
  return COLUMNS[key](
    {
      key,
      length: length ?? (key === 'CHAR' && dialect !== 'sqlite' ? 1 : undefined),
      scale,
      size: /^(TINY|MEDIUM|LONG)/.exec(name)?.[1].toLowerCase(),
      unsigned: / (UNSIGNED|ZEROFILL)/.test(upper),
      sqlName: name
    },
    dialect,
    sequelize
  )
}

const numberOrUndefined = (value: unknown): number | undefined =>
  value == null || value === '' || Number.isNaN(Number(value)) ? undefined : Number(value)

/** The column for a DataType, its class or an SQL string; undefined where the type is not known. */
export function columnOf(typeOrClass: unknown, sequelize: Sequelize): Column | undefined {
  const dialect = dialectNameOf(sequelize)
  if (typeof typeOrClass === 'string') return columnOfSql(typeOrClass, sequelize)
  const type = adapterOf(sequelize).typeDetails(typeOrClass, sequelize)
  const key = String(type.key)
  const make = getOwn(COLUMNS, key)
  if (make === undefined) {
    const sql = type.toSql()
    return typeof sql === 'string' ? columnOfSql(sql, sequelize) : undefined
  }
  // On SQLite only a length that the model states counts, not Sequelize's 255.
  const ignoresUsualLength = dialect === 'sqlite' && (key === 'STRING' || key === 'CHAR')
  const length = ignoresUsualLength ? type.statedLength : type.length
  return make(
    {
      key,
      type,
      length: numberOrUndefined(length) || undefined,
      size: type.size,
      scale: numberOrUndefined(type.scale),
      unsigned: Boolean(type.unsigned),
      binary: Boolean(type.binary)
    },
    dialect,
    sequelize
  )
}

/** Whether the type's SQL has the database fill the column, as `INTEGER GENERATED ALWAYS AS (…)` does. */
export function isGeneratedType(type: unknown, sequelize: Sequelize): boolean {
  if (typeof type === 'string') return isGeneratedSql(type)
  // A VIRTUAL has no SQL, and Sequelize 7 throws where it is asked for some.
  const sql = unlessFailing(() => adapterOf(sequelize).typeDetails(type, sequelize).toSql())
  return typeof sql === 'string' && isGeneratedSql(sql)
}

const SQL_ARRAY = /(\[\d*\]| ARRAY)$/

/** For a type that `columnOf` does not know. An array of it is still sent as an array. */
export function unknownColumn(type: unknown, sequelize: Sequelize): Column {
  const sql = typeof type === 'string' ? withoutGeneration(type).trim().toUpperCase() : ''
  const isArray = SQL_ARRAY.test(sql) || adapterOf(sequelize).typeKey(type) === 'ARRAY'
  const { nulEndsSql } = nulRules(dialectNameOf(sequelize))
  // Boxes alone are not separated by commas.
  if (!isArray || /^BOX\b/.test(sql)) return { kind: 'any', nulEndsSql }
  return { kind: 'any', item: { kind: /^HSTORE\b/.test(sql) ? 'hstore' : 'any' } }
}
