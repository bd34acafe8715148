import { learnSchemas } from './plugin.js'

export default learnSchemas
export { learnSchemas }
export type { LearnOptions } from './plugin.js'
export type { LearnedRoute } from './schemas.js'
