// @fastify/swagger drops what stands beside a `$ref`, and takes each `$id` for the one schema of that name. This puts
// an application's schema in a form that keeps its meaning through that.
import { isModelItself, type Links } from '../../compose/linker.js'
import {
  asSchema,
  isAnnotation,
  isDefinitions,
  type JsonSchema,
  mapSubschemas,
  pickKeywords
} from '../../json-schema.js'
import { claimName } from '../../names.js'
import { withEncodingKept } from '../../openapi/marks.js'
import { withFileShown } from '../../openapi/multipart-files.js'
import { referenceTo } from '../../schema/entity-schemas.js'

export interface SchemaTransform {
  of(schema: JsonSchema, links: Links): JsonSchema
  /** By a new id: the parts that a schema with a model's `$id` refers to in itself. They need to be components. */
  lifted: Map<string, JsonSchema>
}

/** Keywords that can refuse null whatever `type` says. */
const JUDGES_NULL = ['$ref', 'allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else', 'enum', 'const']
/** `headers` belongs to the response that the schema stands for. */
const JUDGES_NOTHING = ['$ref', '$id', '$schema', 'nullable', 'errorMessage', 'headers']

function addsToReference(node: JsonSchema, keyword: string): boolean {
  if (keyword === 'type') return node.type !== 'object'
  return !isAnnotation(keyword) && !isDefinitions(keyword) && !JUDGES_NOTHING.includes(keyword)
}

function withReferenceAlone(node: JsonSchema): JsonSchema {
  const { $ref, ...siblings } = node
  if ($ref === undefined || !Object.keys(node).some((keyword) => addsToReference(node, keyword))) return node
  // Last, so that a pointer to one of the other members still finds it.
  return { ...siblings, allOf: [...(node.allOf ?? []), { $ref }] }
}

/** In OpenAPI, `nullable` only widens `type`. Beside a model it lets null past every keyword. */
function withNullAsBranch(node: JsonSchema): JsonSchema {
  const judging = pickKeywords(node, (keyword) => JUDGES_NULL.includes(keyword))
  if (node.nullable !== true || Object.keys(judging).length === 0) return node
  const rest = pickKeywords(node, (keyword) => !(keyword in judging))
  if (rest.type === undefined) delete rest.nullable
  return { ...rest, anyOf: [withReferenceAlone(judging), { type: 'null' }] }
}

/** `ids` are those of all shared schemas. */
export function createSchemaTransform(isModelId: (id: unknown) => boolean, ids: Iterable<string>): SchemaTransform {
  const taken = new Set(ids)
  const liftedIds = new Map<JsonSchema, string>()
  const lifted = new Map<string, JsonSchema>()

  function lift(schema: JsonSchema, modelId: string, links: Links): string {
    const known = liftedIds.get(schema)
    if (known !== undefined) return known
    const id = claimName(`${modelId}Own`, taken)
    // Named before it is made, as the schema may refer to itself.
    liftedIds.set(schema, id)
    const component = pickKeywords(transformed(schema, links), (keyword) => !isDefinitions(keyword))
    lifted.set(id, component)
    return id
  }

  function transformed(node: JsonSchema, links: Links): JsonSchema {
    const target = links.targetOf(node)
    if (target?.kind === 'row' && isModelItself(node, target)) {
      const hasOwnDescription = node.description !== target.entry.entity.description
      return { ...(hasOwnDescription && { description: node.description }), ...referenceTo(node.$id) }
    }
    const copy = mapSubschemas(withFileShown(node), (subschema) => transformed(subschema, links))
    if (isModelId(node.$id)) delete copy.$id
    if (target?.kind === 'schema' && isModelId(target.document?.$id)) {
      Object.assign(copy, referenceTo(lift(asSchema(target.schema), target.document!.$id, links)))
    }
    const shown = links.involvesModels ? withEncodingKept(copy) : copy
    return links.namesModel(node) ? withReferenceAlone(withNullAsBranch(shown)) : shown
  }

  return { of: transformed, lifted }
}
