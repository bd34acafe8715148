// A response schema that names models → two schemas for an Ajv that knows neither their ids nor their keywords.
import type { RegisteredEntry } from '../../compose/entries.js'
import type { Links } from '../../compose/linker.js'
import { partsOf, rowsIn } from '../../compose/parts.js'
import { asSent, rowsAt } from '../../compose/sent-schemas.js'
import {
  type JsonSchema,
  pickKeywords,
  rewrite,
  SAME_VALUE,
  subschemasOf,
  typesBesideNull,
  typesOf
} from '../../json-schema.js'
import { propertySchema } from '../../schema/entity-schemas.js'

/** With keywords left out, more than one branch may match. */
function withOneOfAsAnyOf({ oneOf, discriminator, ...node }: JsonSchema): JsonSchema {
  return oneOf === undefined ? node : { ...node, allOf: [...(node.allOf ?? []), { anyOf: oneOf }] }
}

/** Ajv's `nullable` only widens `type`. Beside a model it lets null past every keyword. */
function withNullAsBranch(node: JsonSchema): JsonSchema {
  const { nullable, definitions, ...rest } = node
  const refersOn = ['$ref', 'allOf', 'anyOf'].some((keyword) => keyword in node)
  if (nullable !== true || !refersOn) return node
  return { ...(definitions && { definitions }), anyOf: [rest, { type: 'null' }] }
}

/** For the handler's value: the application's own parts, with any value allowed where a model stands. */
export function aroundModels(root: JsonSchema, links: Links): JsonSchema {
  const isModel = (node: JsonSchema): boolean =>
    rowsIn([node], links).length + partsOf([node], links).attributes.length > 0
  const around = links.detach(root, (node) => {
    if (!links.namesModel(node)) return node
    if (isModel(node)) return {}
    const { not, if: condition, then, else: otherwise, ...rest } = node
    return withOneOfAsAnyOf(rest)
  })
  return rewrite(around, withNullAsBranch)
}

const STRUCTURE = ['$ref', 'definitions', 'allOf', 'anyOf', 'type', 'nullable', 'required']
const CHILDREN = ['properties', 'patternProperties', 'additionalProperties', 'items', 'additionalItems']
const LIMITS = ['enum', 'const', 'pattern', 'minimum', 'maximum', 'minLength', 'maxLength', 'minItems', 'maxItems']
const PORTABLE = [...STRUCTURE, ...CHILDREN, ...LIMITS]

function portable(given: JsonSchema): JsonSchema {
  const node = pickKeywords(given, (keyword) => PORTABLE.includes(keyword))
  const types = typesOf(node)
  if (types.length === 0) delete node.nullable
  const isUnion = typesBesideNull(node).length > 1
  if (!isUnion) return node
  // A strict Ajv takes no list of types.
  const branches = [...types, ...(node.nullable ? ['null'] : [])].map((type) => ({ type }))
  return { ...pickKeywords(node, (keyword) => keyword === 'definitions'), anyOf: branches }
}

/** `detach` would give an attribute's request form. */
function withAttributeAsSent(node: JsonSchema, links: Links): JsonSchema {
  const target = links.targetOf(node)
  if (target?.kind !== 'attribute') return node
  const { $ref, ...rest } = node
  const sent = { ...rest, allOf: [...(node.allOf ?? []), propertySchema(target.attribute, 'read')] }
  // A value that `access` denies is null where it cannot be left out.
  return target.attribute.mayRead === undefined ? sent : { ...sent, nullable: true }
}

/** Ajv would take the properties of a model beside it for additional ones. So it stays only for a map of rows. */
function withOpenProperties(node: JsonSchema, links: Links): JsonSchema {
  const { additionalProperties, ...rest } = node
  return links.namesModel(additionalProperties) ? node : rest
}

/** For the value as it is sent: the models too, in the keywords that every Ajv has. */
export function withModels(root: JsonSchema, links: Links): JsonSchema {
  const rowsAround = new Map<JsonSchema, RegisteredEntry[]>()

  /** `detach` comes to a schema before those inside it. */
  function sentForm(node: JsonSchema): JsonSchema {
    if (links.targetOf(node)?.kind === 'attribute') return withAttributeAsSent(node, links)
    const rows = rowsAt(node, rowsAround.get(node) ?? [], links)
    for (const [inner, keyword] of subschemasOf(node)) rowsAround.set(inner, SAME_VALUE.includes(keyword) ? rows : [])
    return asSent(node, rows, links)
  }

  const detached = links.detach(root, (node) => withOpenProperties(sentForm(node), links))
  const withNulls = rewrite(detached, (node) => withNullAsBranch(withOneOfAsAnyOf(node)))
  return rewrite(withNulls, portable)
}
