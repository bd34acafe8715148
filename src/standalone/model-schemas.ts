// Schemas without a server.
import { assertKnown, InvalidOption, NoSequelize } from '../errors.js'
import type { JsonSchema } from '../json-schema.js'
import { createCatalog, type Catalog } from '../model/catalog.js'
import type { Entity } from '../model/description.js'
import { BOOLEAN, CATALOG_OPTIONS, checkOptions, oneOf, STRING, type CatalogOptions } from '../model/model-options.js'
import type { AnyModel, AnySequelize } from '../model/public-types.js'
import { attributesOf, idOf, VARIANTS, type Variant } from '../model/variants.js'
import { TARGETS, toDialect } from '../schema/dialects.js'
import type { Output } from '../schema/documents.js'
import { propertySchema } from '../schema/entity-schemas.js'
import { baseModel, isModelClass } from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'
import { getOwn, withoutUndefined } from '../util.js'

const documents = (): typeof import('../schema/documents.js') => require('../schema/documents.js')

/** The plugin's options, and those of the output. */
export interface DatabaseSchemaOptions extends CatalogOptions, Output {
  /** The form to describe: `read` (a response) by default, `create`, `update` or `params`. */
  variant?: Variant
}

/** The plugin's options, and those of the output. Options that name attributes are for the given model. */
export interface ModelSchemaOptions extends DatabaseSchemaOptions {
  /** One of `views`. By default, the model itself. */
  view?: string
}

const OUTPUT_OPTIONS = {
  ...CATALOG_OPTIONS,
  variant: oneOf(VARIANTS),
  target: oneOf(TARGETS),
  baseUri: STRING,
  inline: BOOLEAN
}

/** Options that name attributes are for the one model; the others also hold for the models that it leads to. */
export function catalogAround(model: AnyModel, given: CatalogOptions): Catalog {
  if (!isModelClass(model)) throw new NoSequelize('Expected a Sequelize model that has been defined or initialized.')
  const { idPrefix, models, filterAllRoutes, components, ...options } = given
  const { name } = baseModel(model)
  const { associations, additionalProperties, rename } = options
  return createCatalog(model.sequelize, {
    idPrefix,
    associations,
    additionalProperties,
    rename: typeof rename === 'function' ? rename : undefined,
    models: { ...models, [name]: { ...getOwn(models, name), ...withoutUndefined(options) } }
  })
}

function describe(model: AnyModel, options: ModelSchemaOptions): { entity: Entity; variant: Variant; output: Output } {
  checkOptions('Options', options, { ...OUTPUT_OPTIONS, view: STRING })
  const { variant = 'read', view, target, baseUri, inline, ...rest } = options
  return {
    entity: catalogAround(model, rest).entity(model as ModelClass, view),
    variant,
    output: { target, baseUri, inline }
  }
}

export const asPlainJson = (schema: JsonSchema): JsonSchema => JSON.parse(JSON.stringify(schema))

/**
 * One attribute's schema, as plain JSON. It needs no server, and knows only the options that it is given.
 *
 * @example
 * attributeSchema(User, 'email', { variant: 'create' }).format // 'email'
 */
export function attributeSchema(model: AnyModel, name: string, options: ModelSchemaOptions = {}): JsonSchema {
  const { entity, variant, output } = describe(model, options)
  const place = `Model ${model.name}`
  const names = entity.allAttributes.map((attribute) => attribute.name)
  assertKnown(place, 'attribute', [name], names)
  const attribute = attributesOf(entity, variant).find((candidate) => candidate.name === name)
  if (attribute === undefined) {
    throw new InvalidOption(place, `"${name}" is not part of ${idOf(entity, variant)}. Ask for another "variant"`)
  }
  return asPlainJson(toDialect(propertySchema(attribute, variant), output.target ?? 'draft-07'))
}

/**
 * One model's schema, as plain JSON. It needs no server, and knows only the options that it is given.
 *
 * @example
 * modelSchema(User, { variant: 'create', target: 'openapi-3.1' })
 */
export function modelSchema(model: AnyModel, options: ModelSchemaOptions = {}): JsonSchema {
  const { entity, variant, output } = describe(model, options)
  return asPlainJson(documents().renderEntity({ entity, variant }, output))
}

/**
 * One document whose `definitions` hold a schema for every model and view. It needs no server, and knows only the
 * options that it is given.
 *
 * @example
 * databaseSchema(sequelize, { associations: true }).definitions.User
 */
export function databaseSchema(sequelize: AnySequelize, options: DatabaseSchemaOptions = {}): JsonSchema {
  checkOptions('Options', options, OUTPUT_OPTIONS)
  const { variant = 'read', target, baseUri, inline, ...rest } = options
  const entries = [...createCatalog(sequelize, rest).entries().values()].filter((entry) => entry.variant === variant)
  return asPlainJson(documents().renderDefinitions(entries, { target, baseUri, inline }))
}
