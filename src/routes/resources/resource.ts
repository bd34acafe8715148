// A resource: an entity with its access rules, and what clients may ask of it.
import type { Attribute, Entity } from '../../model/description.js'
import type { Joining } from '../../sequelize/associations.js'
import type { ModelClass } from '../../sequelize/types.js'
import type { Writers } from '../../serialize/writers.js'
import type { Warn } from '../../warnings.js'
import type { ModelScope } from '../models/model-scopes.js'
import type { Masks } from '../inferred/masks.js'
import { type Limits, type Operation, type ResourceOptions, USUAL_OPERATIONS } from './options.js'

export interface Resource {
  entity: Entity
  /** False for a join model that is switched off in `models`. */
  hasSchema: boolean
  writers: Writers
  options: ResourceOptions
  limits: Required<Limits>
  /** The model's default scope, or that of the association's target which this resource is. */
  scope: () => ModelScope
  masks: Masks
  /** The primary key. */
  keys: Attribute[]
  /** What a path names a row by. */
  pathKeys: Attribute[]
  /** The model's version, where clients can see it. */
  version?: Attribute
  /** The attributes that clients may select, by JSON name. */
  visible: Map<string, Attribute>
  search: Attribute[]
  /** By JSON name. */
  relations: () => Map<string, Relation>
  /** Any association by its alias, whether or not clients may embed it. */
  relationTo(alias: string): Relation
  /** The resource of another model, if that is listed. */
  listed(model: ModelClass): Resource | undefined
  cursorSecret?: string
  warn: Warn
}

/** An association that clients may embed and follow. */
export interface Relation extends Joining {
  jsonName: string
  singular: string
  resource: Resource
  /** Set wherever `through` is. */
  join?: { resource: Resource; jsonName: string; shown: boolean }
}

export type ManyToMany = Relation & Required<Pick<Relation, 'through' | 'join'>>

export const isManyToMany = (relation: Relation): relation is ManyToMany => relation.through !== undefined

export const showsJoinRow = (relation: Relation | undefined): relation is ManyToMany => relation?.join?.shown === true

/** The most rows that a relation embeds in one row of its source. */
export const embedLimitOf = (source: Resource, { many }: Relation): number => (many ? source.limits.embedLimit : 1)

export const attributeNamed = ({ entity }: Resource, name: string): Attribute =>
  entity.allAttributes.find((attribute) => attribute.name === name)!

/** Names a resource in a start-up error. */
export const placeOf = (model: ModelClass): string => `Resource ${model.name}`

export const operationsOf = ({ options }: Resource): readonly Operation[] => options.operations ?? USUAL_OPERATIONS

export const offers = (resource: Resource, operation: Operation): boolean => operationsOf(resource).includes(operation)

/** Whether the scope of an association's target takes only some of its rows, by their order. */
export function takesFirstRows({ scope }: Resource): boolean {
  const { limit, offset } = scope()
  return limit !== undefined || offset !== undefined
}
