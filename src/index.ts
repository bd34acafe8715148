import { sequelizeSchemas } from './fastify/schemas-plugin.js'

export default sequelizeSchemas
export { sequelizeSchemas }
export { sequelizeKeywords } from './ajv/keywords.js'
export { errorSchema } from './fastify/error-schema.js'
export { ref } from './fastify/ref.js'
export { httpError } from './fastify/http-error.js'
export { OpenApiStrategy, SchemaManager } from './standalone/schema-manager.js'
export { attributeSchema, databaseSchema, modelSchema } from './standalone/model-schemas.js'
export { serialize } from './standalone/serialize.js'
export type { ModelReference } from './fastify/ref.js'
// It declares `app.serializeRow`.
export type {} from './fastify/serialize-row.js'
export type { SequelizeTypeProvider } from './fastify/type-provider.js'
export type {
  AttributeOptions,
  ComputedOptions,
  ModelOptions,
  SequelizeSchemasOptions,
  ViewOptions
} from './model/model-options.js'
export type { DatabaseSchemaOptions, ModelSchemaOptions } from './standalone/model-schemas.js'
export type { SerializeOptions } from './standalone/serialize.js'
