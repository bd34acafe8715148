// An entity → the schemas of its variants, in draft-07 with the three added keywords.
import type { JsonSchema } from '../json-schema.js'
import {
  type Association,
  type Attribute,
  attributesOf,
  type Computed,
  type Entity,
  isRequired,
  outputColumn,
  type Variant
} from '../model/description.js'
import { wireValue } from '../serialize/values.js'
import { withoutUndefined } from '../util.js'
import { exampleOf } from './examples.js'
import { type Direction, orNull, typeSchema } from './types.js'
import { withRules } from './validators.js'

/** Gives what stands for another entity: a reference, or its schema written out. */
export type Link = (entity: Entity) => JsonSchema

export const referenceTo = (id: string): JsonSchema => ({ $ref: `${encodeURIComponent(id)}#` })
const byReference: Link = ({ id }) => referenceTo(id)

/** Beside a `$ref`, other keywords are ignored or dropped. */
function annotated(schema: JsonSchema, annotations: JsonSchema): JsonSchema {
  const given = withoutUndefined(annotations)
  return { ...('$ref' in schema && Object.keys(given).length > 0 ? { allOf: [schema] } : schema), ...given }
}

function valueSchema(attribute: Attribute, direction: Direction): JsonSchema {
  const { formatter, nullable, column } = attribute
  if (direction === 'response') {
    const schema =
      (formatter === undefined ? attribute.schema : formatter.schema) ?? typeSchema(outputColumn(attribute), direction)
    return nullable ? orNull(schema) : schema
  }
  const schema = attribute.schema ?? typeSchema(column, direction)
  if (Object.keys(schema).length === 0) return nullable ? {} : { not: { enum: [null] } }
  return withRules(nullable ? orNull(schema) : schema, attribute.rules)
}

function examplesOf(attribute: Attribute, direction: Direction): unknown[] | undefined {
  if (attribute.examples !== undefined && (direction === 'request' || attribute.formatter === undefined)) {
    return [...attribute.examples]
  }
  if (attribute.schema !== undefined || attribute.adjust !== undefined || attribute.constantDefault !== undefined) {
    return undefined
  }
  const example = exampleOf(direction === 'request' ? attribute.column : outputColumn(attribute), direction)
  return example !== undefined && attribute.rules.every((rule) => rule.passes(String(example))) ? [example] : undefined
}

/** One attribute as a variant shows it, before the `properties` option. */
export function generatedSchema(attribute: Attribute, variant: Variant): JsonSchema {
  const { constantDefault, readable, formatter } = attribute
  const direction = variant === 'read' ? 'response' : 'request'
  // An update leaves a missing value alone, and a write-only default may be a secret.
  const showsDefault =
    constantDefault !== undefined &&
    readable &&
    (variant === 'create' || (variant === 'read' && outputColumn(attribute) === attribute.column))
  return annotated(valueSchema(attribute, direction), {
    description: (direction === 'response' ? formatter?.description : undefined) ?? attribute.description,
    $comment: attribute.comment,
    default: showsDefault ? wireValue(attribute.column, constantDefault) : undefined,
    examples: examplesOf(attribute, direction),
    readOnly: (variant === 'read' && !attribute.writable) || undefined,
    writeOnly: ((variant === 'create' || variant === 'update') && !readable) || undefined
  })
}

export function propertySchema(attribute: Attribute, variant: Variant): JsonSchema {
  const schema = generatedSchema(attribute, variant)
  return attribute.adjust?.(schema) ?? schema
}

/** The schema behind `Model#/properties/name` in a request, where read-only attributes are checked too. */
export const requestForm = (attribute: Attribute): JsonSchema => propertySchema(attribute, 'params')

const computedSchema = ({ column, schema, description }: Computed): JsonSchema =>
  annotated(schema ?? orNull(typeSchema(column, 'response')), { description, readOnly: true })

/** A many-to-many's target, with the join row that it carries. */
export const withJoinRow = (row: JsonSchema, name: string, joinRow: JsonSchema): JsonSchema => ({
  allOf: [row, { type: 'object', properties: { [name]: joinRow } }]
})

export function associationSchema({ many, target, join }: Association, link: Link = byReference): JsonSchema {
  const row = link(target())
  if (!many) return { anyOf: [row, { type: 'null' }], readOnly: true }
  const items = join === undefined ? row : withJoinRow(row, join.jsonName, link(join.entity()))
  return { type: 'array', items, readOnly: true }
}

export function entitySchema(entity: Entity, variant: Variant, link: Link = byReference): JsonSchema {
  const attributes = attributesOf(entity, variant)
  const properties = attributes.map((attribute) => [attribute.jsonName, propertySchema(attribute, variant)])
  if (variant === 'read') {
    for (const computed of entity.computed) properties.push([computed.jsonName, computedSchema(computed)])
    for (const association of entity.associations) {
      properties.push([association.jsonName, associationSchema(association, link)])
    }
  }
  const required = attributes.filter((attribute) => isRequired(attribute, variant)).map(({ jsonName }) => jsonName)
  return withoutUndefined({
    title: entity.title === undefined || variant === 'read' ? entity.title : `${entity.title} (${variant})`,
    description: entity.description,
    type: 'object',
    properties: Object.fromEntries(properties),
    required: required.length > 0 ? required : undefined,
    additionalProperties: variant === 'create' || variant === 'update' ? entity.additionalProperties : undefined
  })
}
