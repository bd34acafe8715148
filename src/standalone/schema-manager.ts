// The call shapes of sequelize-to-openapi, over this package's tables.
import { InvalidOption } from '../errors.js'
import { type JsonSchema, rewrite } from '../json-schema.js'
import type { Attribute } from '../model/description.js'
import { BOOLEAN, checkOptionTypes, MODEL_OPTIONS, type ViewOptions } from '../model/model-options.js'
import type { AnyModel } from '../model/public-types.js'
import { componentName, toDialect } from '../schema/dialects.js'
import { associationSchema, type Link, propertySchema } from '../schema/entity-schemas.js'
import { isModelClass } from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'
import type { Dictionary } from '../util.js'
import { asPlainJson, catalogAround } from './model-schemas.js'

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

/** No plugin checks a value after Ajv here, and `uri` would take any scheme, such as `javascript:`. */
const uriAsUrl = (schema: JsonSchema): JsonSchema => (schema.format === 'uri' ? { ...schema, format: 'url' } : schema)

/** Nor does one check that a geometry's `crs` names a system. */
function withNamedCrs(schema: JsonSchema): JsonSchema {
  const crs = schema.properties?.crs
  if (crs === undefined) return schema
  const named = { type: 'object', properties: { name: { type: 'string', minLength: 1 } }, required: ['name'] }
  const whole = { ...crs, properties: { ...crs.properties, properties: named }, required: ['type', 'properties'] }
  return { ...schema, properties: { ...schema.properties, crs: whole } }
}

function tightened(form: JsonSchema, { rules, column, schema }: Attribute): JsonSchema {
  if (rules.some(({ name }) => name === 'isUrl')) return rewrite(form, uriAsUrl)
  const isMappedGeometry = column.kind === 'geometry' && schema === undefined
  return isMappedGeometry ? rewrite(form, withNamedCrs) : form
}

/** The request form, which also admits what responses hold, with the marks of both directions. */
function twoWaySchema(attribute: Attribute): JsonSchema {
  const form = propertySchema({ ...attribute, hasSetter: false }, 'create')
  const { examples, $comment, ...schema } = tightened(form, attribute)
  // A strict Ajv does not know `example`, so only the model's own are kept.
  return { ...schema, examples: attribute.examples, ...(!attribute.writable && { readOnly: true }) }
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
    const entity = catalogAround(model, isModelClass(model) ? withKnownNames(given, model) : given).entity(
      model as ModelClass
    )
    const attributes = entity.attributes.filter(({ readable, writable }) => readable || writable)
    const required = attributes
      .filter((attribute) => attribute.required && attribute.writable)
      .map(({ jsonName }) => jsonName)
    const schema = {
      title: entity.title,
      description: entity.description,
      type: 'object',
      properties: Object.fromEntries([
        ...attributes.map((attribute) => [attribute.jsonName, twoWaySchema(attribute)]),
        ...entity.associations.map((association) => [association.jsonName, associationSchema(association, toComponent)])
      ]),
      required: required.length > 0 ? required : undefined,
      additionalProperties: strategy.additionalProperties
    }
    return asPlainJson(rewrite(toDialect(schema, 'openapi-3.0', true), forAjv))
  }
}

/** These go straight to Fastify's Ajv, which knows exclusive limits only as numbers. The inclusive limit stays. */
function forAjv({ exclusiveMinimum, exclusiveMaximum, ...schema }: JsonSchema): JsonSchema {
  return schema
}
