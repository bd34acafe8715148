// A data model once it is read and checked, whichever form its file has.

/** `day` is a date with no time. */
export type ValueType =
  'string' | 'number' | 'integer' | 'boolean' | 'email' | 'uuid' | 'url' | 'date' | 'day' | 'object' | 'array' | 'ref'

/** A property's type and rules. */
export interface ValueSpec {
  type: ValueType
  required?: boolean
  unique?: boolean
  description?: string
  default?: unknown
  enum?: unknown[]
  pattern?: RegExp
  minLength?: number
  maxLength?: number
  minimum?: number
  maximum?: number
  minItems?: number
  maxItems?: number
  /** Undefined for an object that may hold anything. */
  properties?: Map<string, ValueSpec>
  items?: ValueSpec
  /** The name of the model whose key a `ref` holds. */
  model?: string
}

export interface Field extends ValueSpec {
  name: string
  isKey?: boolean
  /** The server makes up this key. */
  isGenerated?: boolean
}

export interface Association {
  kind: 'belongsTo' | 'hasOne' | 'hasMany' | 'belongsToMany'
  source: string
  target: string
  alias: string
  foreignKey: string
  otherKey?: string
  through?: string
  /** The name of the join's unique index, where Sequelize's own would be too long. */
  uniqueKey?: string
  /** Undefined where the database is given no constraint. */
  onDelete?: 'RESTRICT' | 'SET NULL' | 'CASCADE'
}

export interface ModelSpec {
  name: string
  description?: string
  table?: string
  path?: string
  isServed: boolean
  timestamps: boolean
  fields: Field[]
  /** Those that this model's properties give rise to, in both directions. */
  associations: Association[]
  /** For a join model: the array of refs that it comes from. */
  links?: ValueSpec
  /** For a model from a list: the descriptions of the routes for its rows, and for one. */
  listed?: { collection?: string; entity?: string }
}

export interface DataModel {
  info: {
    title: string
    version: string
    description?: string
    contact?: { name?: string; url?: string; email?: string }
    license?: { name: string; url?: string }
  }
  prefix: string
  isReadOnly: boolean
  models: Map<string, ModelSpec>
  /** What the file holds that is not used. */
  unused: string[]
}

export const keyFieldOf = ({ models }: DataModel, model: string): Field =>
  models.get(model)!.fields.find(({ isKey }) => isKey)!

export const generatedKey = (): Field => ({
  name: 'id',
  type: 'integer',
  required: true,
  isKey: true,
  isGenerated: true
})

export const TIMESTAMPS = ['createdAt', 'updatedAt']
export const TEXT_TYPES: readonly ValueType[] = ['string', 'email', 'url']
export const NUMBER_TYPES: readonly ValueType[] = ['number', 'integer']
export const isNested = ({ type }: ValueSpec): boolean => type === 'object' || type === 'array'
