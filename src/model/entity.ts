// A model and its layers of options → an entity.
import { ConflictingOptions, InvalidOption } from '../errors.js'
import { marksWriteOnly } from '../json-schema.js'
import { overridesToJson } from '../sequelize/instances.js'
import { throughModelOf } from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'
import { adapterOf } from '../sequelize/versions.js'
import { getOwn, isObject, once } from '../util.js'
import { selfContained } from './custom-schemas.js'
import { describeAttributes } from './describe-attributes.js'
import { columnOf } from './describe-columns.js'
import type { Association, Computed, Entity, Join, ModelLookup } from './description.js'
import { describeDrops } from './drop-warnings.js'
import {
  aliasAnnotations,
  associationChoice,
  jsonNameOf,
  keepsAttribute,
  keepsComputed,
  latest,
  listsAssociation,
  type Layer
} from './layers.js'
import type { ComputedOptions } from './model-options.js'
import { describeNested } from './nested.js'
import { attributesOf } from './variants.js'

const innerSecrets = (): typeof import('./inner-secrets.js') => require('./inner-secrets.js')

function describeComputed(
  place: string,
  model: ModelClass,
  name: string,
  jsonName: string,
  { type, get, description }: ComputedOptions
): Computed {
  const common = { name, jsonName, get, description }
  if (type === undefined) return { ...common, column: { kind: 'any' } }
  if (isObject(type) && typeof type.toSql !== 'function') {
    return { ...common, column: { kind: 'any' }, schema: selfContained(place, type) }
  }
  const column = columnOf(type, model.sequelize!)
  if (column === undefined) {
    throw new InvalidOption(
      place,
      `computed "${name}" has a type that is not known. Give a Sequelize data type or a JSON Schema`
    )
  }
  return { ...common, column }
}

function describeJoin(through: ModelClass | undefined, target: () => Entity, lookup: ModelLookup): Join | undefined {
  if (through === undefined || !lookup.has(through)) return undefined
  return {
    name: through.name,
    get jsonName() {
      return target().jsonName(through.name)
    },
    entity: () => lookup.entity(through)
  }
}

function describeAssociations(
  place: string,
  model: ModelClass,
  layers: readonly Layer[],
  lookup: ModelLookup
): Association[] {
  return Object.entries(model.associations).flatMap(([alias, association]) => {
    const choice = associationChoice(layers, alias)
    if (choice === false || (adapterOf(model).isMadeForJoin(association) && !listsAssociation(layers, alias))) return []
    if (!lookup.has(association.target)) {
      if (!listsAssociation(layers, alias)) return []
      throw new ConflictingOptions(
        place,
        `"includeAssociations" names "${alias}", whose model ${association.target.name} is switched off in "models". ` +
          'Remove one of them'
      )
    }
    const target = once(() =>
      lookup.entity(association.target, choice === true ? undefined : choice, `${place}, association "${alias}"`)
    )
    return {
      alias,
      jsonName: jsonNameOf(place, layers, alias),
      many: Boolean(association.isMultiAssociation),
      target,
      join: describeJoin(throughModelOf(association), target, lookup),
      sourceKey: association.associationType === 'BelongsTo' ? association.foreignKey : undefined
    }
  })
}

function assertDistinct(place: string, names: string[]): void {
  const twice = names.find((name, index) => names.indexOf(name) !== index)
  if (twice !== undefined) {
    throw new ConflictingOptions(place, `two properties would be named "${twice}". Change "rename" or "computed"`)
  }
}

export function describeEntity(
  place: string,
  id: string,
  model: ModelClass,
  layers: readonly Layer[],
  lookup: ModelLookup
): Entity {
  const jsonName = (name: string): string => jsonNameOf(place, layers, name)
  const allAttributes = describeAttributes(model, layers, lookup)
  for (const attribute of allAttributes.filter(({ schema }) => schema && marksWriteOnly(schema))) {
    Object.assign(attribute, innerSecrets().hidingOfInnerSecrets(attribute))
  }
  const computed: Computed[] = []
  for (const name of new Set(layers.flatMap(({ options }) => Object.keys(options.computed ?? {})))) {
    const entry = describeComputed(
      place,
      model,
      name,
      jsonName(name),
      latest(layers, (options) => getOwn(options.computed, name))!
    )
    const attribute = allAttributes.find((candidate) => candidate.name === name)
    if (attribute !== undefined) attribute.formatter = entry
    else if (keepsComputed(layers, name)) computed.push(entry)
  }

  const entity: Entity = {
    id,
    model,
    base: () => lookup.entity(model),
    // A title names one schema, so a view does not take its model's.
    title: latest(layers, ({ title }, { isView }) => (isView === layers.at(-1)!.isView ? title : undefined)),
    description: latest(layers, ({ description }) => description),
    attributes: allAttributes.filter(({ name }) => keepsAttribute(layers, name)),
    allAttributes,
    computed,
    associations: describeAssociations(place, model, layers, lookup),
    nested: describeNested(place, model, layers, lookup),
    tooDeep: [],
    overridesToJson: overridesToJson(model),
    drops: describeDrops(model, layers, lookup.warn),
    joins: () => lookup.joinsOn(model),
    additionalProperties: latest(layers, ({ additionalProperties }) => additionalProperties),
    responseOnlyNames: () => [
      ...computed.map((entry) => entry.jsonName),
      ...[...Object.keys(model.associations), ...lookup.joinsOn(model)].map(jsonName)
    ],
    aliasAnnotations: (alias) => aliasAnnotations(layers, alias),
    jsonName
  }
  assertDistinct(
    place,
    [...entity.attributes, ...entity.nested].map((property) => property.jsonName)
  )
  assertDistinct(
    place,
    [...attributesOf(entity, 'read'), ...computed, ...entity.associations].map((property) => property.jsonName)
  )
  return entity
}
