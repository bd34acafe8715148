// The plain description of a model that every other folder works from.
import type { Model, ModelStatic } from 'sequelize'
import type { JsonSchema } from '../json-schema.js'
import type { Clock } from './clocks.js'
import type { Dictionary } from '../util.js'
import type { Trial } from './setters.js'

export type ModelClass = ModelStatic<Model>
/** An instance or a plain row, as the application passed it. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- applications' functions take their own model's type
export type Row = any

export type Variant = 'read' | 'create' | 'update' | 'params'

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
  | { kind: 'text'; maxLength?: number; maxBytes?: number; allowsNul: boolean }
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
  | { kind: 'any'; item?: Column }

export type Kind = Column['kind']
export type ColumnOf<K extends Kind> = Extract<Column, { kind: K }>
/** A table with one entry per kind: adding a kind fails to compile until each table has it. */
export type PerKind<T> = { [K in Kind]: (column: ColumnOf<K>) => T }
export const byKind = <T>(table: PerKind<T>, column: Column): T => (table[column.kind] as (column: Column) => T)(column)

/** One built-in validator, with its arguments as Sequelize would pass them. */
export interface Rule {
  name: string
  args: readonly unknown[]
  message?: string
  passes(text: string): boolean
}

export interface Attribute {
  name: string
  jsonName: string
  /** The column's name. */
  field: string
  column: Column
  nullable: boolean
  virtual: boolean
  primaryKey: boolean
  /** A timestamp or the version, which Sequelize keeps. */
  managed: boolean
  /** A new row needs a value for it from outside. */
  required: boolean
  readable: boolean
  writable: boolean
  hasGetter: boolean
  hasSetter: boolean
  /** Updates leave it alone. */
  createOnly: boolean
  /** The other attributes that its setter gives a value. */
  fills: readonly string[]
  /** It is no input because another attribute's setter fills it, as a password's fills its hash. */
  isFilled: boolean
  /** `row` is the request's object, for a setter that reads other attributes. */
  trySetter?: (value: unknown, row?: Dictionary) => Trial
  /** A default that is known without running code or SQL. */
  constantDefault?: unknown
  rules: readonly Rule[]
  /** Whether Sequelize 7 takes and keeps a value that the column would. */
  fitsType?: (value: unknown) => boolean
  nullMessage?: string
  description?: string
  comment?: string
  examples?: readonly unknown[]
  /** Replaces the type's mapping. */
  schema?: JsonSchema
  /** The `properties` option for this attribute. */
  adjust?: (schema: JsonSchema) => JsonSchema
  /** The `computed` entry that replaces its output. */
  formatter?: Computed
  /** Gives a value without the parts that `schema` marks write-only. */
  hideSecrets?: (value: unknown) => unknown
  /** Gives a new value with those parts of the stored one, where it lacks them. */
  keepSecrets?: (sent: unknown, stored: unknown) => unknown
}

export interface Computed {
  name: string
  jsonName: string
  column: Column
  schema?: JsonSchema
  description?: string
  get?: (row: Row) => unknown
}

export interface Association {
  alias: string
  jsonName: string
  many: boolean
  target: () => Entity
  join?: Join
  /** Where the source row holds the target's key, as with a `belongsTo`. */
  ownKey?: string
}

/** The join row that Sequelize puts on each target of a many-to-many. */
export interface Join {
  name: string
  jsonName: string
  entity: () => Entity
}

/** An association whose rows a create request may carry, or the join row inside one of those. */
export interface Nested {
  name: string
  jsonName: string
  many: boolean
  isJoinRow?: boolean
  isRequired?: boolean
  /** The parent's attribute that gets the new row's key, as with a `belongsTo`. */
  ownKey?: string
  /** The target, less what Sequelize fills in. */
  target: () => Entity
  /** The same for rows that stand this many levels deep, or under another view. */
  targetAt(depth: number, view?: Entity): Entity
}

/** Told of what is dropped, so that it can warn. */
export interface Drops {
  fromResponse(name: string): void
  fromCreate(alias: string): void
}

/** A model, or one view of it, under its options. */
export interface Entity {
  id: string
  model: ModelClass
  /** The model's own entity, of which this may be a view. */
  base: () => Entity
  title?: string
  description?: string
  /** What `include` and `exclude` leave. */
  attributes: readonly Attribute[]
  /** Every attribute, the ones left out too. */
  allAttributes: readonly Attribute[]
  computed: readonly Computed[]
  associations: readonly Association[]
  nested: readonly Nested[]
  /** The JSON names of rows that could be nested here, were this row not at the greatest depth or in a many-to-many. */
  tooDeep: readonly string[]
  /** Its `toJSON` or `get` is overridden, and may remove any property. */
  shapesOutput: boolean
  drops: Drops
  /** Something else sees to it that a new row has what it needs. */
  requiresNothing?: boolean
  /** The names under which its rows may carry a join row. */
  joins: () => readonly string[]
  additionalProperties?: boolean
  /** Names in responses that are no attributes: requests may carry them back, and they are dropped. */
  echoedNames: () => readonly string[]
  jsonName(name: string): string
}

const ID_SUFFIXES: Record<Variant, string> = { read: '', create: 'Create', update: 'Update', params: 'Params' }
export const VARIANTS = Object.keys(ID_SUFFIXES) as Variant[]

export const idOf = (entity: Entity, variant: Variant): string => entity.id + ID_SUFFIXES[variant]
export const keysOf = (entity: Entity): Attribute[] => entity.allAttributes.filter(({ primaryKey }) => primaryKey)
export const variantsOf = (entity: Entity): Variant[] =>
  VARIANTS.filter((variant) => variant !== 'params' || keysOf(entity).length > 0)

export function attributesOf(entity: Entity, variant: Variant): Attribute[] {
  if (variant === 'params') return keysOf(entity)
  if (variant === 'read') return entity.attributes.filter(({ readable }) => readable)
  return entity.attributes.filter(
    ({ writable, primaryKey, createOnly }) => writable && (variant === 'create' || !(primaryKey || createOnly))
  )
}

/** A property of a row, by its two names. */
export type Property = Pick<Attribute, 'name' | 'jsonName' | 'nullMessage'>

/** A row must have at least one of these. */
export type Requirement = readonly Property[]

function createRequirements(entity: Entity): Requirement[] {
  const inputs = attributesOf(entity, 'create')
  const needed = (entity.requiresNothing ? [] : entity.allAttributes).filter(
    (attribute) => attribute.required && (attribute.isFilled || inputs.includes(attribute))
  )
  const choices = needed.map(({ name }) => [
    ...inputs.filter((input) => input.name === name),
    ...inputs.filter(({ fills }) => fills.includes(name)),
    ...entity.nested.filter(({ ownKey }) => ownKey === name)
  ])
  const all = [...choices, ...entity.nested.filter(({ isRequired }) => isRequired).map((nested) => [nested])]
  const singles = new Set(all.filter((choice) => choice.length === 1).flat())
  // A choice says nothing more where one of its properties is required by itself.
  const open = all.filter((choice) => choice.length > 1 && !choice.some((property) => singles.has(property)))
  return [...[...singles].map((property) => [property]), ...open]
}

export function requirementsOf(entity: Entity, variant: Variant): Requirement[] {
  if (variant === 'create') return createRequirements(entity)
  if (variant === 'params') return keysOf(entity).map((key) => [key])
  if (variant === 'update' || entity.shapesOutput) return []
  const alwaysThere = attributesOf(entity, 'read').filter(({ nullable, virtual }) => !nullable && !virtual)
  return alwaysThere.map((attribute) => [attribute])
}

/** The properties that no other can stand in for. */
export const requiredOf = (entity: Entity, variant: Variant): Property[] =>
  requirementsOf(entity, variant)
    .filter((choice) => choice.length === 1)
    .flat()

/** Whether a body may carry it in the form that its getter gives, which can be of any type. */
export const takesGetterForm = ({ hasGetter, hasSetter, readable, virtual, column }: Attribute): boolean =>
  hasGetter && hasSetter && !virtual && (readable || column.kind === 'blob')

/** The type of an attribute in responses. */
export function outputColumn(attribute: Attribute): Column {
  if (attribute.formatter !== undefined) return attribute.formatter.column
  // A getter may return anything, whatever the column holds; a VIRTUAL's type describes its getter.
  return attribute.hasGetter && !attribute.virtual ? { kind: 'any' } : attribute.column
}

/** Every name of each attribute that responses must not carry. */
export function hiddenNames(entity: Entity): string[] {
  const shown = attributesOf(entity, 'read').map(({ name }) => name)
  const hidden = entity.allAttributes.filter(({ name }) => !shown.includes(name))
  return hidden.flatMap(({ name, jsonName, field }) => [name, jsonName, field])
}
