// The call shapes of sequelize-to-openapi, over this package's tables.
import { InvalidOption } from '../errors.js'
import type { JsonSchema } from '../json-schema.js'
import type { Entity } from '../model/description.js'
import { BOOLEAN, checkOptionTypes, MODEL_OPTIONS, type ViewOptions } from '../model/model-options.js'
import type { AnyModel } from '../model/public-types.js'
import { componentName } from '../schema/dialects.js'
import { associationSchema, type Link } from '../schema/entity-schemas.js'
import { isModelClass } from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'
import type { Dictionary } from '../util.js'
import { asPlainJson, catalogAround } from './model-schemas.js'
import { asOpenApiForAjv, twoWaySchema } from './two-way-schemas.js'

export type GenerateOptions = Pick<
  ViewOptions,
  'include' | 'exclude' | 'associations' | 'includeAssociations' | 'excludeAssociations' | 'title' | 'description'
>

const STRATEGY_OPTIONS = { additionalProperties: BOOLEAN }

/** sequelize-to-openapi passes over the options that it does not know. */
const knownOptions = (options: object | null, types: object): object =>
  Object.fromEntries(Object.entries(options ?? {}).filter(([name]) => Object.hasOwn(types, name)))

/** The second argument of `SchemaManager.generate`, as in sequelize-to-openapi. */
export class OpenApiStrategy {
  /** What the schemas say of unknown properties. */
  readonly additionalProperties: boolean

  constructor(
    options: {
      /** Whether the schemas admit unknown properties. False by default. */
      additionalProperties?: boolean
    } = {}
  ) {
    checkOptionTypes('OpenApiStrategy', knownOptions(options, STRATEGY_OPTIONS), STRATEGY_OPTIONS)
    this.additionalProperties = options.additionalProperties ?? false
  }
}

/** In sequelize-to-openapi an empty list counts as no option, and only `associations: true` brings any in. */
function optionsInUse(options: GenerateOptions): GenerateOptions {
  const inUse = Object.entries(knownOptions(options, MODEL_OPTIONS)).filter(([name, value]) => {
    const isEmptyList = Array.isArray(value) && value.length === 0
    const isOutweighed = name === 'includeAssociations' && options.associations !== true
    return !isEmptyList && !isOutweighed
  })
  return Object.fromEntries(inUse)
}

/** It also passes over unknown names, so one list can serve many models. A list that loses every name still holds. */
function withKnownNames(options: GenerateOptions, model: ModelClass): GenerateOptions {
  const attributes = model.getAttributes()
  const { associations } = model
  const tables = {
    include: attributes,
    exclude: attributes,
    includeAssociations: associations,
    excludeAssociations: associations
  }
  const narrowed: Dictionary = { ...options }
  for (const [option, table] of Object.entries(tables)) {
    const names = narrowed[option]
    if (Array.isArray(names)) narrowed[option] = names.filter((name) => Object.hasOwn(table, name))
  }
  return narrowed
}

/** A many-to-many's row is `allOf` its target's schema and its join row, so a closed target must admit that row. */
function joinRowsOf({ model, joins }: Entity, { include, exclude }: GenerateOptions): Array<[string, JsonSchema]> {
  const isTaken = (name: string): boolean => name in model.getAttributes() || name in model.associations
  const isKept = (name: string): boolean => (include?.includes(name) ?? true) && !exclude?.includes(name)
  return joins()
    .filter((name) => isKept(name) && !isTaken(name))
    .map((name) => [name, { type: 'object', readOnly: true }])
}

const toComponent: Link = ({ id }) => ({ $ref: `#/components/schemas/${componentName(id)}` })

/**
 * Stands in for the class of sequelize-to-openapi. In new code, use the plugin or `modelSchema`.
 *
 * @example
 * new SchemaManager().generate(User, new OpenApiStrategy(), { exclude: ['password'] })
 */
export class SchemaManager {
  /** One OpenAPI 3.0 schema for both directions. Unknown options and names are passed over. */
  generate(model: AnyModel, strategy: OpenApiStrategy, options: GenerateOptions = {}): JsonSchema {
    if (typeof strategy?.additionalProperties !== 'boolean') {
      throw new InvalidOption('SchemaManager', 'pass new OpenApiStrategy() as the second argument of generate()')
    }
    const given = optionsInUse(options)
    checkOptionTypes('Options', given, MODEL_OPTIONS)
    // `catalogAround` refuses what is no model.
    const catalog = catalogAround(model, isModelClass(model) ? withKnownNames(given, model) : given)
    catalog.keepsComponents = true
    const entity = catalog.entity(model as ModelClass)
    const attributes = entity.attributes.filter(({ readable, writable }) => readable || writable)
    const required = attributes
      .filter((attribute) => attribute.required && attribute.writable)
      .map(({ jsonName }) => jsonName)
    const schema = {
      title: entity.title,
      description: entity.description,
      type: 'object',
      properties: Object.fromEntries([
        ...attributes.map((attribute) => [attribute.jsonName, twoWaySchema(attribute, entity.model)]),
        ...entity.associations.map((association) => [
          association.jsonName,
          associationSchema(association, toComponent)
        ]),
        ...(strategy.additionalProperties ? [] : joinRowsOf(entity, given))
      ]),
      required: required.length > 0 ? required : undefined,
      additionalProperties: strategy.additionalProperties
    }
    return asPlainJson(asOpenApiForAjv(schema))
  }
}
