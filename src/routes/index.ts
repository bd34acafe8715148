import { sequelizeRoutes } from './plugin.js'

export default sequelizeRoutes
export { sequelizeRoutes }
export type { Operation, ResourceOptions, SequelizeRoutesOptions } from './resources/options.js'
