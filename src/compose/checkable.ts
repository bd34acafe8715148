// A response schema that names models → two schemas for an Ajv that knows neither their ids nor their keywords.
import { type JsonSchema, pickKeywords, rewrite, typesBesideNull, typesOf } from '../json-schema.js'
import { partsOf, rowsIn } from './parts.js'
import type { Links } from './references.js'

/** With keywords left out, more than one branch may match. */
function withOneOfAsAnyOf({ oneOf, discriminator, ...node }: JsonSchema): JsonSchema {
  return oneOf === undefined ? node : { ...node, allOf: [...(node.allOf ?? []), { anyOf: oneOf }] }
}

/** For the handler's value: the application's own parts, with any value allowed where a model stands. */
export function aroundModels(root: JsonSchema, links: Links): JsonSchema {
  const isModel = (node: JsonSchema): boolean =>
    rowsIn([node], links).length + partsOf([node], links).attributes.length > 0
  return links.detach(root, (node) => {
    if (!links.namesModel(node)) return node
    if (isModel(node)) return {}
    const { not, if: condition, then, else: otherwise, ...rest } = node
    return withOneOfAsAnyOf(rest)
  })
}

const SHAPES = ['$ref', 'definitions', 'allOf', 'anyOf', 'type', 'nullable', 'properties', 'required', 'items']
const LIMITS = ['enum', 'const', 'pattern', 'minimum', 'maximum', 'minLength', 'maxLength', 'minItems', 'maxItems']

function portable(given: JsonSchema): JsonSchema {
  const node = pickKeywords(withOneOfAsAnyOf(given), (keyword) => SHAPES.includes(keyword) || LIMITS.includes(keyword))
  const types = typesOf(node)
  if (types.length === 0) delete node.nullable
  const isUnion = typesBesideNull(node).length > 1
  if (!isUnion) return node
  // A strict Ajv takes no list of types.
  const branches = [...types, ...(node.nullable ? ['null'] : [])].map((type) => ({ type }))
  return { ...pickKeywords(node, (keyword) => keyword === 'definitions'), anyOf: branches }
}

/** For the value as it is sent: the models too, in the keywords that every Ajv has. */
export const withModels = (root: JsonSchema, links: Links): JsonSchema => rewrite(links.detach(root), portable)
