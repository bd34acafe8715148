// The call shapes of sequelize-to-openapi, over this package's tables.
import { InvalidOption } from '../errors.js'
import { type JsonSchema, rewrite } from '../json-schema.js'
import type { Attribute, ModelClass } from '../model/description.js'
import { BOOLEAN, checkShapes, MODEL_SHAPES, type ViewOptions } from '../model/options.js'
import { componentName, toDialect } from '../schema/dialects.js'
import { associationSchema, type Link, propertySchema } from '../schema/variants.js'
import { asPlainJson, catalogAround } from './schemas.js'

export type GenerateOptions = Pick<
  ViewOptions,
  'include' | 'exclude' | 'associations' | 'includeAssociations' | 'excludeAssociations' | 'title' | 'description'
>

export class OpenApiStrategy {
  readonly additionalProperties: boolean

  constructor(options: { additionalProperties?: boolean } = {}) {
    checkShapes('OpenApiStrategy', options, { additionalProperties: BOOLEAN })
    this.additionalProperties = options.additionalProperties ?? false
  }
}

/** The request form, which also admits what responses hold, with the marks of both directions. */
function twoWaySchema(attribute: Attribute): JsonSchema {
  const { examples, $comment, ...schema } = propertySchema({ ...attribute, hasSetter: false }, 'create')
  // A strict Ajv does not know `example`, so only the model's own are kept.
  return { ...schema, examples: attribute.examples, ...(!attribute.writable && { readOnly: true }) }
}

/** In sequelize-to-openapi an empty list counts as no option, and `associations: false` outweighs the lists. */
function optionsInUse(options: GenerateOptions): GenerateOptions {
  const inUse = Object.entries(options).filter(([name, value]) => {
    const isEmptyList = Array.isArray(value) && value.length === 0
    const isOutweighed = name === 'includeAssociations' && options.associations === false
    return !isEmptyList && !isOutweighed
  })
  return Object.fromEntries(inUse)
}

const toComponent: Link = ({ id }) => ({ $ref: `#/components/schemas/${componentName(id)}` })

export class SchemaManager {
  /** One OpenAPI 3.0 schema for both directions. */
  generate(model: ModelClass, strategy: OpenApiStrategy, options: GenerateOptions = {}): JsonSchema {
    if (typeof strategy?.additionalProperties !== 'boolean') {
      throw new InvalidOption('SchemaManager', 'pass new OpenApiStrategy() as the second argument of generate()')
    }
    const given = optionsInUse(options)
    checkShapes('Options', given, MODEL_SHAPES)
    const entity = catalogAround(model, given).entity(model)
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
