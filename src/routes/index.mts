export { sequelizeRoutes, sequelizeRoutes as default } from './index.js'
export type * from './index.js'
