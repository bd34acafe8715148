// The plain description of a model that every other folder works from.
import type { JsonSchema } from '../json-schema.js'
import type { ModelClass, Row } from '../sequelize/types.js'
import type { Dictionary } from '../util.js'
import type { Warn } from '../warnings.js'
import type { Column } from './column-kinds.js'

/** What came of running a setter on a scratch instance. */
export type Trial =
  /** `read` runs the getter, and gives undefined where that throws. */
  | { outcome: 'set'; stored: unknown; filled: string[]; read(): unknown }
  | { outcome: 'threw'; error: unknown; filled: string[] }
  /** It needs what a scratch instance lacks: a stored value, or the database. */
  | { outcome: 'unknown'; filled: string[]; storesSql?: boolean }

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
  /** In requests. The `required` option refuses null where the column would take it. */
  takesNull: boolean
  virtual: boolean
  primaryKey: boolean
  /** A timestamp or the version, which Sequelize keeps. */
  managed: boolean
  /** Its SQL has the database fill it, as `GENERATED ALWAYS AS (…)` does. */
  generated: boolean
  /** A new row needs a value for it from outside. */
  required: boolean
  readable: boolean
  writable: boolean
  /** It is named like a secret, and no `writeOnly` says whether to hide it. */
  isUnmarkedSecret: boolean
  /** From the `access` option. Neither throws, and both deny where there is no request. */
  mayRead?: (request: object | undefined, row?: Row) => boolean
  mayWrite?: (request: object | undefined) => boolean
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
  sourceKey?: string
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
  sourceKey?: string
  /** The target, less what Sequelize fills in. */
  target: () => Entity
  /** The same for rows that stand this many levels deep, or under another view. */
  targetAt(depth: number, view?: Entity): Entity
}

/** Told of what is dropped, so that it can warn. */
export interface Drops {
  /** Whether the options say if responses carry this association. */
  isDecided(alias: string): boolean
  fromResponse(name: string): void
  fromCreate(alias: string): void
}

/** A model, or one view of it, under its options. */
export interface Entity {
  id: string
  /** It is made by `ref()`. Its id is no schema's, so it has to be written out. */
  isInline?: boolean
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
  overridesToJson: boolean
  drops: Drops
  /** Something else sees to it that a new row has what it needs. */
  requiresNothing?: boolean
  /** The names under which its rows may carry a join row. */
  joins: () => readonly string[]
  additionalProperties?: boolean
  /** Names in responses that are no attributes: requests may carry them back, and they are dropped. */
  responseOnlyNames: () => readonly string[]
  /** The keywords that the option `properties` gives an association. */
  aliasAnnotations: (alias: string) => JsonSchema
  jsonName(name: string): string
}

/** What an entity needs to know about the others. */
export interface ModelLookup {
  has(model: ModelClass): boolean
  entity(model: ModelClass, view?: string, place?: string): Entity
  joinsOn(model: ModelClass): readonly string[]
  /** The schemas are for an OpenAPI document of the user's own, so `#/components/…` leads somewhere. */
  keepsComponents?: boolean
  warn: Warn
}

/** The entity with each attribute changed. It keeps those that it kept. */
export function mapAttributes(entity: Entity, change: (attribute: Attribute) => Attribute): Entity {
  const allAttributes = entity.allAttributes.map(change)
  const kept = entity.attributes.map(({ name }) => name)
  return { ...entity, allAttributes, attributes: allAttributes.filter(({ name }) => kept.includes(name)) }
}
