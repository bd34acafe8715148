// In `/posts/1/tags`, each tag has one join row. So filters and sorts reach `PostTag.weight` as through a to-one alias.
import { modelsOf } from '../../sequelize/model-facts.js'
import { cached, once } from '../../util.js'
import { hasAfterFind, hasBeforeFind } from '../models/model-code.js'
import {
  attributeNamed,
  inferenceOf,
  type ManyToMany,
  type Relation,
  type Resource,
  showsJoinRow
} from '../resources/resource.js'
import { vouchesFor } from './counts.js'
import { badParameter } from './refusals.js'

const relations = new WeakMap<Relation, Relation>()

/** From a target to its join row. Whoever follows it adds the source's key to its scope. */
export const joinRowRelation = (via: ManyToMany): Relation =>
  cached(relations, via, () => ({
    alias: via.through.model.name,
    jsonName: via.join.jsonName,
    singular: via.through.model.name,
    target: via.through.model,
    resource: via.join.resource,
    many: false,
    unbounded: true,
    sourceKey: via.targetKey,
    sourceKind: attributeNamed(via.resource, via.targetKey).column.kind,
    targetKey: via.through.targetKey,
    scope: via.through.scope as Relation['scope'],
    isJoinRow: true
  }))

/** The resource as the filters and the sort of a list see it. An alias of the same name comes first. */
export function withJoinRowAlias(resource: Resource, via: Relation | undefined): Resource {
  if (!showsJoinRow(via) || resource.relations().has(via.join.jsonName)) return resource
  const all = once(() => new Map([...resource.relations(), [via.join.jsonName, joinRowRelation(via)]]))
  return { ...resource, relations: all }
}

/** The many-to-many of some resource that leads here, with the join row that `PostTag.weight` names. */
export function viaNamedBy(resource: Resource, name: string): Relation | undefined {
  if (!name.includes('.')) return undefined
  const { model } = resource.entity
  const sources = Object.values(modelsOf(model.sequelize!)).flatMap((other) => resource.listed(other) ?? [])
  const all = sources.flatMap((source) => [...source.relations().values()])
  return all.find((via) => via.target === model && showsJoinRow(via) && name.startsWith(`${via.through.model.name}.`))
}

/** The join model's own code may mask a value, and so may a find hook of the row that carries it. */
export function assertJoinRowShown(source: Resource, path: Relation[], name: string, parameter: string): void {
  if (!path[0]?.isJoinRow || vouchesFor(source, [...path.map(({ alias }) => alias), name].join('.'))) return
  const { model } = source.entity
  const hasFindHook = hasAfterFind(model) || hasBeforeFind(model)
  const undeclared = [...(hasFindHook ? [source] : []), path[0].resource].find(inferenceOf)
  if (undeclared === undefined) return
  const culprit = undeclared.entity.model.name
  throw badParameter(
    parameter,
    `cannot go by '${path[0].jsonName}': a hook or toJSON of ${culprit} may hide its values. ` +
      `If it hides none, give the resource ${culprit} "filterable" and "sortable"`
  )
}
