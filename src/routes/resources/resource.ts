// A resource: an entity with its access rules, and what clients may ask of it.
import type { Kind } from '../../model/column-kinds.js'
import type { Attribute, Entity } from '../../model/description.js'
import type { Joining } from '../../sequelize/associations.js'
import type { ModelClass } from '../../sequelize/types.js'
import type { Writers } from '../../serialize/writers.js'
import type { Warn } from '../../warnings.js'
import { mayMask } from '../models/model-code.js'
import type { ModelScope } from '../models/model-scopes.js'
import type { Inference } from './inference.js'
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
  /** Undefined where the options declare what may be filtered and sorted. Read it through `inferenceOf`. */
  inference?: Inference
  /** The primary key. */
  keys: Attribute[]
  /** What a path names a row by. */
  pathKeys: Attribute[]
  /** The model's version, where clients can see it. */
  version?: Attribute
  /** The attributes that clients see, by JSON name. */
  visible: Map<string, Attribute>
  /** Those of them that show what is stored, and so could be filtered and sorted by. */
  queryable: () => Attribute[]
  search: Attribute[]
  /** By JSON name. */
  relations: () => Map<string, Relation>
  /** Any association by its alias, whether or not clients may embed it. */
  relationTo(alias: string): Relation
  /** The resource of another model, if that is listed. */
  listed(model: ModelClass): Resource | undefined
  cursorSecret?: string
  /** The plugin option `name`. */
  apiName?: string
  warn: Warn
}

/** An association that clients may embed and follow. */
export interface Relation extends Joining {
  alias: string
  jsonName: string
  singular: string
  /** Of the source key's column. The key that points at it may be of another. */
  sourceKind: Kind
  resource: Resource
  /** Set wherever `through` is. */
  join?: { resource: Resource; jsonName: string; shown: boolean }
  /** It leads from the target of a many-to-many to its join row, and is no association. */
  isJoinRow?: boolean
}

export type ManyToMany = Relation & Required<Pick<Relation, 'through' | 'join'>>

export const isManyToMany = (relation: Relation): relation is ManyToMany => relation.through !== undefined

export const showsJoinRow = (relation: Relation | undefined): relation is ManyToMany => relation?.join?.shown === true

/** The most rows that a relation embeds in one row of its source. */
export const embedLimitOf = (source: Resource, { many }: Relation): number => (many ? source.limits.embedLimit : 1)

/** Hooks may be added after start-up, so this is asked anew each time. */
export const inferenceOf = ({ inference, entity }: Resource): Inference | undefined =>
  inference !== undefined && mayMask(entity.model) ? inference : undefined

export const attributeNamed = ({ entity }: Resource, name: string): Attribute =>
  entity.allAttributes.find((attribute) => attribute.name === name)!

/** Names a resource in a start-up error. */
export const placeOf = (model: ModelClass): string => `Resource ${model.name}`

/** Groups a resource's operations in the document. */
export const tagOf = ({ entity: { model }, apiName }: Resource): string =>
  apiName === undefined ? model.name : `${model.name} (${apiName})`

export const operationsOf = ({ options }: Resource): readonly Operation[] => options.operations ?? USUAL_OPERATIONS

export const offers = (resource: Resource, operation: Operation): boolean => operationsOf(resource).includes(operation)

export const offersFields = ({ options }: Resource): boolean => options.fields !== false

/** Whether the scope of an association's target takes only some of its rows, by their order. */
export function takesFirstRows({ scope }: Resource): boolean {
  const { limit, offset } = scope()
  return limit !== undefined || offset !== undefined
}

/** The resources, and all that their embeds lead to. */
export function reachableFrom(resources: Resource[]): Resource[] {
  const all = new Set(resources)
  for (const resource of all) {
    for (const relation of resource.relations().values()) all.add(relation.resource)
  }
  return [...all]
}
