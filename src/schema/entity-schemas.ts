// An entity → the schemas of its variants, in draft-07 with the three added keywords.
import type { JsonSchema } from '../json-schema.js'
import { itemColumn, type Column } from '../model/column-kinds.js'
import type { Association, Attribute, Computed, Entity, Nested } from '../model/description.js'
import { samplesOf } from '../model/samples.js'
import {
  attributesOf,
  outputColumn,
  requiredOf,
  requirementsOf,
  takesGetterForm,
  type Variant
} from '../model/variants.js'
import { wireValue } from '../serialize/value-writers.js'
import { withoutUndefined } from '../util.js'
import { admittingNull, orNull, typeSchema, type Direction } from './type-schemas.js'
import { withRules } from './validator-keywords.js'

/** Gives what stands for another entity: a reference, or its schema written out. */
export type Link = (entity: Entity) => JsonSchema

export const referenceTo = (id: string): JsonSchema => ({ $ref: `${encodeURIComponent(id)}#` })
const byReference: Link = ({ id }) => referenceTo(id)

/** Beside a `$ref`, other keywords are ignored or dropped. */
function annotated(schema: JsonSchema, annotations: JsonSchema): JsonSchema {
  const given = withoutUndefined(annotations)
  const needsWrapping = '$ref' in schema && Object.keys(given).length > 0
  return needsWrapping ? { allOf: [schema], ...given } : { ...schema, ...given }
}

const isBody = (variant: Variant): boolean => variant === 'create' || variant === 'update'

function responseSchema(attribute: Attribute): JsonSchema {
  const { formatter, nullable } = attribute
  const given = formatter === undefined ? attribute.schema : formatter.schema
  const schema = given ?? typeSchema(outputColumn(attribute), 'response')
  return nullable ? orNull(schema) : schema
}

/** A body may hold what the getter gives, and only the application can say what that is. */
const isUntyped = (attribute: Attribute, variant: Variant): boolean => isBody(variant) && takesGetterForm(attribute)

function requestSchema(attribute: Attribute, variant: Variant): JsonSchema {
  const { column, takesNull, rules } = attribute
  const schema = attribute.schema ?? (isUntyped(attribute, variant) ? {} : typeSchema(column, 'request'))
  const takesAnything = Object.keys(schema).length === 0
  if (takesAnything) return takesNull ? {} : { not: { enum: [null] } }
  return withRules(takesNull ? orNull(schema) : schema, rules)
}

function exampleOf(column: Column, direction: Direction): unknown {
  const { example } = samplesOf(column)
  if (direction === 'request' || example === undefined) return example
  // A response has no limits, so any number that a documentation UI makes up will do.
  const { kind } = itemColumn(column)
  return kind === 'integer' || kind === 'float' ? undefined : wireValue(column, example)
}

function examplesOf(attribute: Attribute, variant: Variant): unknown[] | undefined {
  const direction: Direction = variant === 'read' ? 'response' : 'request'
  const { examples, formatter, schema, adjust, constantDefault, rules } = attribute
  const isFormatted = direction === 'response' && formatter !== undefined
  if (examples !== undefined && !isFormatted) return [...examples]
  const isCustomised = schema !== undefined || adjust !== undefined || isUntyped(attribute, variant)
  if (isCustomised || constantDefault !== undefined) return undefined
  const column = direction === 'request' ? attribute.column : outputColumn(attribute)
  const example = exampleOf(column, direction)
  const isValid = example !== undefined && rules.every((rule) => rule.passes(String(example)))
  return isValid ? [example] : undefined
}

/** An update leaves a missing value alone, and a write-only default may be a secret. */
function showsDefault(attribute: Attribute, variant: Variant): boolean {
  const mayBeSecret = !attribute.readable || (attribute.hideSecrets ?? attribute.mayRead) !== undefined
  if (attribute.constantDefault === undefined || mayBeSecret) return false
  if (variant === 'read') return outputColumn(attribute) === attribute.column
  return variant === 'create' && !attribute.required && !isUntyped(attribute, variant)
}

/** One attribute as a variant shows it, before the `properties` option. */
export function generatedSchema(attribute: Attribute, variant: Variant): JsonSchema {
  const { column, constantDefault, readable, writable, formatter } = attribute
  const isResponse = variant === 'read'
  const schema = isResponse ? responseSchema(attribute) : requestSchema(attribute, variant)
  const formatDescription = isResponse ? formatter?.description : undefined
  return annotated(schema, {
    description: formatDescription ?? attribute.description,
    $comment: attribute.comment,
    default: showsDefault(attribute, variant) ? wireValue(column, constantDefault) : undefined,
    examples: examplesOf(attribute, variant),
    readOnly: isResponse && !writable ? true : undefined,
    writeOnly: isBody(variant) && !readable ? true : undefined
  })
}

export function propertySchema(attribute: Attribute, variant: Variant): JsonSchema {
  const schema = generatedSchema(attribute, variant)
  if (attribute.adjust === undefined) return schema
  const adjusted = attribute.adjust(schema)
  // `{ type: 'object' }` keeps null out of requests, but rows that hold one are still sent.
  return variant === 'read' && attribute.nullable ? admittingNull(adjusted) : adjusted
}

/** The schema behind `Model#/properties/name` in a request, where read-only attributes are checked too. */
export const requestForm = (attribute: Attribute): JsonSchema => propertySchema(attribute, 'params')

/** The same in a body, whose values go on to the attribute's setter. */
export const bodyForm = (attribute: Attribute): JsonSchema =>
  takesGetterForm(attribute) ? propertySchema(attribute, 'update') : requestForm(attribute)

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

export const JOIN_ROW = { type: 'object', description: 'The join row, in a row that a many-to-many led to.' }

/** Sequelize puts a join row under its model's name, even where the row has an association of that name. */
function associationProperty(association: Association, responseOnly: readonly string[], link: Link): JsonSchema {
  const { alias, jsonName, many, target } = association
  const { readOnly, ...schema } = associationSchema(association, link)
  const sharesName = responseOnly.indexOf(jsonName) !== responseOnly.lastIndexOf(jsonName)
  const isSameSchema = !many && target().model.name === alias
  if (!sharesName || isSameSchema) return { ...schema, readOnly }
  return { anyOf: [schema, { ...JOIN_ROW }], readOnly }
}

function nestedSchema({ many, isRequired, target }: Nested): JsonSchema {
  // A title names one schema, and this one differs from the target's own.
  const { title, ...row } = entitySchema(target(), 'create')
  if (many) return { type: 'array', items: row }
  return isRequired ? row : { ...row, type: ['object', 'null'] }
}

/** Each says that one of several properties must be there. */
function choicesOf(entity: Entity, variant: Variant): JsonSchema[] {
  const choices = requirementsOf(entity, variant).filter((choice) => choice.length > 1)
  return choices.map((choice) => ({ anyOf: choice.map(({ jsonName }) => ({ required: [jsonName] })) }))
}

export function entitySchema(entity: Entity, variant: Variant, link: Link = byReference): JsonSchema {
  const attributes = attributesOf(entity, variant)
  const properties = attributes.map((attribute) => [attribute.jsonName, propertySchema(attribute, variant)])
  if (variant === 'read') {
    for (const computed of entity.computed) properties.push([computed.jsonName, computedSchema(computed)])
    const responseOnly = entity.responseOnlyNames()
    for (const association of entity.associations) {
      const schema = associationProperty(association, responseOnly, link)
      properties.push([association.jsonName, { ...schema, ...entity.aliasAnnotations(association.alias) }])
    }
  }
  if (variant === 'create') properties.push(...entity.nested.map((nested) => [nested.jsonName, nestedSchema(nested)]))
  const required = requiredOf(entity, variant).map(({ jsonName }) => jsonName)
  const choices = choicesOf(entity, variant)
  return withoutUndefined({
    title: entity.title === undefined || variant === 'read' ? entity.title : `${entity.title} (${variant})`,
    description: entity.description,
    type: 'object',
    properties: Object.fromEntries(properties),
    required: required.length > 0 ? required : undefined,
    allOf: choices.length > 0 ? choices : undefined,
    additionalProperties: isBody(variant) ? entity.additionalProperties : undefined
  })
}
