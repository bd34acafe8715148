export { learnSchemas, learnSchemas as default } from './index.js'
export type * from './index.js'
