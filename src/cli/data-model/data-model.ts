// A data model once it is read and checked, whichever form its file has.
import type { Mistake } from './mistakes.js'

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
  /** One of Sequelize's defaults that are made anew for each row. */
  freshDefault?: 'NOW' | 'UUIDV4'
  /** For a number that is exact: its digits in all, and those after the point. */
  digits?: [precision: number, scale: number]
  /** For an integer of 64 bits. */
  isWide?: boolean
  isKey?: boolean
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
  /** For an array of refs: the join model that makes it many-to-many. */
  through?: string
  /** For an array of refs: the other model's ref, whose inverse it is. */
  foreignKey?: string
}

export interface Field extends ValueSpec {
  name: string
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
  schema?: string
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

/** What 0.1.0 made of a part of the file that now means something else. A database that has it is served as it was. */
export interface Leftover {
  /** The part of the file, such as `User.posts`. */
  part: string
  /** The model of the table. */
  model: string
  table: string
  column?: string
  /** The table counts only where this schema has none of its name. */
  schema?: string
  /** What to write in the file to keep it. */
  advice: string
}

/** What one reading of a file is given, and what it finds besides the models. */
export interface Findings {
  /** The parts whose leftovers are there. */
  kept: readonly string[]
  mistakes: Mistake[]
  leftovers: Leftover[]
  notices: string[]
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
  /** Those that it does not serve. */
  leftovers: Leftover[]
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
