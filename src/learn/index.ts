import { learnSchemas } from './learn-plugin.js'

export default learnSchemas
export { learnSchemas }
export type { LearnOptions } from './learn-plugin.js'
export type { LearnedRoute } from './learned-schemas.js'
