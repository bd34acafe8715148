import { sequelizeSchemas } from './fastify/plugin.js'

export default sequelizeSchemas
export { sequelizeSchemas }
export { sequelizeKeywords } from './ajv/keywords.js'
export { httpError } from './fastify/http-error.js'
export type { AttributeOptions, ComputedOptions, ModelOptions, SequelizeSchemasOptions, ViewOptions } from './model/options.js'
