// `import` gets the same objects as `require`, with the plugin itself as the default export.
export {
  attributeSchema,
  databaseSchema,
  errorSchema,
  httpError,
  modelSchema,
  OpenApiStrategy,
  ref,
  SchemaManager,
  sequelizeKeywords,
  sequelizeSchemas,
  sequelizeSchemas as default,
  serialize
} from './index.js'
export type * from './index.js'
