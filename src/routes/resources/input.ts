// What a resource takes in a create request, at each level of the rows nested in it.
import type { Entity, Nested } from '../../model/description.js'
import { below } from '../../model/nested.js'
import { attributesOf } from '../../model/variants.js'
import { hasHooks } from '../../sequelize/hooks.js'
import { cached } from '../../util.js'
import { declaredSet } from './access.js'
import { isManyToMany, type Relation, type Resource } from './resource.js'

/** The most rows that one request stores or deletes. */
export const MAX_BATCH = 1000

export interface Input {
  resource: Resource
  /** Under the resource's own view, and less what a parent fills in. */
  entity: Entity
  nested: NestedInput[]
}

export interface NestedInput extends Input {
  via: Nested
  /** None for a join row. */
  relation?: Relation
}

/** What a declared `set` fills in is no input. */
export function withoutSet(resource: Resource, entity = resource.entity): Entity {
  const names = declaredSet(resource)
  return names.length === 0 ? entity : below(entity, names, 0)
}

function nestedInputOf(source: Resource, via: Nested, depth: number, above?: Relation): NestedInput {
  if (via.isJoinRow) {
    const { resource } = above!.join!
    return { resource, entity: withoutSet(resource, via.targetAt(depth, resource.entity)), nested: [], via }
  }
  const relation = source.relationTo(via.name)
  const { resource } = relation
  const view = resource.options.view === undefined ? undefined : resource.entity
  const entity = withoutSet(resource, via.targetAt(depth, view))
  const through = isManyToMany(relation) ? relation : undefined
  const nested = entity.nested.map((inner) => nestedInputOf(resource, inner, depth + 1, through))
  return { resource, entity, nested, via, relation }
}

const inputs = new WeakMap<Resource, Input>()

export const inputOf = (resource: Resource): Input =>
  cached(inputs, resource, () => {
    const entity = withoutSet(resource)
    return { resource, entity, nested: entity.nested.map((via) => nestedInputOf(resource, via, 1)) }
  })

/** For a row that is created below its parent, whose key the path gives. */
export function inputBelow(resource: Resource, { targetKey, scope }: Relation): Input {
  const entity = below(withoutSet(resource), [targetKey, ...Object.keys(scope ?? {})], 0)
  return { resource, entity, nested: entity.nested.map((via) => nestedInputOf(resource, via, 1)) }
}

/** Whether a client may choose the key that a path names a new row by. */
export const mayCreateAtKey = ({ entity, pathKeys }: Resource): boolean =>
  pathKeys.every((key) => attributesOf(entity, 'create').includes(key))

/** A hook may fill in what is missing, and Sequelize refuses the row where it does not. */
export const leavesMissingToModel = ({ entity }: Resource): boolean => hasHooks(entity.model, ['beforeValidate'])

/** Whether only the handler, or the model, can tell that an attribute is missing. */
export const serverMayFill = (resource: Resource): boolean =>
  typeof resource.options.set === 'function' || leavesMissingToModel(resource)

/** The entity that a body is checked by before the handler runs. */
export function checkedEntity({ resource, entity, nested }: Input): Entity {
  const inner = nested.map((input) => {
    const target = checkedEntity(input)
    const isRequired = input.via.isRequired && !serverMayFill(input.resource)
    return { ...input.via, isRequired, target: () => target }
  })
  return { ...entity, nested: inner, requiresNothing: serverMayFill(resource) }
}
