// What the swagger transform leaves in the schemas that @fastify/swagger is shown, to be found again in the document.
import { type JsonSchema, rewrite } from '../json-schema.js'
import { isObject, setOwn } from '../util.js'

/** On each schema that becomes a component. */
export const ID_MARK = 'x-sequelize-schemas-id'
/** On each route that names a model. */
export const MODEL_ROUTE_MARK = 'x-sequelize-schemas-route'
/** In an id that must not take one of the application's. Its component bears the rest, if that name stays free. */
export const OVERRIDABLE = '!routes'
/** Before each key that had to be hidden. */
const ESCAPE = '\uE000'

function renameKeys(value: unknown, rename: (key: string) => string): unknown {
  if (Array.isArray(value)) return value.map((item) => renameKeys(item, rename))
  if (!isObject(value) || typeof value.toJSON === 'function') return value

  const result = {}
  for (const key of Object.keys(value)) setOwn(result, rename(key), renameKeys(value[key], rename))
  return result
}

export const unescapeName = (name: string): string => (name.startsWith(ESCAPE) ? name.slice(1) : name)
const escapeName = (name: string): string => (name.startsWith('$') ? ESCAPE + name : name)

/** @fastify/swagger turns `contentEncoding` into a `format`, even for OpenAPI 3.1, where it should stay. */
export const withEncodingKept = (node: JsonSchema): JsonSchema =>
  node.contentEncoding === 'base64' ? { ...node, [`${ESCAPE}contentEncoding`]: 'base64' } : node

/** @fastify/swagger takes any key for a keyword, even in a default value or among the names of properties. */
export function escaped(schema: JsonSchema): JsonSchema {
  return rewrite(schema, (node) => {
    for (const keyword of ['default', 'example', 'examples', 'enum', 'const']) {
      if (keyword in node) node[keyword] = renameKeys(node[keyword], (key) => ESCAPE + unescapeName(key))
    }
    if (isObject(node.properties)) {
      const properties = Object.entries(node.properties).map(([name, value]) => [escapeName(name), value])
      node.properties = Object.fromEntries(properties)
    }
    return withEncodingKept(node)
  })
}

export const unescapeKeys = (value: unknown): unknown => renameKeys(value, unescapeName)
