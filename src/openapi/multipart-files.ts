// Shows the files of a multipart body as binary: the application's `isFile` fields, and the models' BLOBs.
import type { Links } from '../compose/linker.js'
import { BRANCHES, mapSubschemas, rewrite, subschemasOf, typesOf, type JsonSchema } from '../json-schema.js'
import { itemColumn, type Column } from '../model/column-kinds.js'
import { isObject, mapValues, withoutUndefined } from '../util.js'
import { referredBy, writtenOut, type Components } from './components.js'

export const MULTIPART = 'multipart/form-data'
/** On a route that takes a multipart body: the names of its BLOBs. */
export const BLOBS_MARK = 'x-sequelize-schemas-blobs'

const BINARY = { type: 'string', format: 'binary' }
/** These say what a value is, unlike `not` and `if`. */
const DESCRIBING = ['allOf', ...BRANCHES]

/** @fastify/multipart's Ajv plugin does this to the schema that it compiles, which beside a model is a copy. */
export function withFileShown(node: JsonSchema): JsonSchema {
  const { isFile, ...rest } = node
  return isFile === true ? { ...rest, ...BINARY } : node
}

/** A schema, and all that it leads to through references and the given keywords. */
function reachedFrom(root: JsonSchema, keywords: string[], { targetOf }: Links): JsonSchema[] {
  const nodes = new Set([root])
  for (const node of nodes) {
    const target = targetOf(node)
    if (target?.kind === 'schema') nodes.add(target.schema)
    for (const [subschema, keyword] of subschemasOf(node)) if (keywords.includes(keyword)) nodes.add(subschema)
  }
  return [...nodes]
}

const holdsBytes = (column: Column): boolean => itemColumn(column).kind === 'blob'

export function blobNames(body: JsonSchema, links: Links): string[] {
  function pointsToBlob(node: JsonSchema): boolean {
    const target = links.targetOf(node)
    return target?.kind === 'attribute' && holdsBytes(target.attribute.column)
  }
  const isBlob = (schema: unknown): boolean =>
    isObject(schema) && reachedFrom(schema, [...DESCRIBING, 'items'], links).some(pointsToBlob)

  return reachedFrom(body, DESCRIBING, links).flatMap((node) => {
    const target = links.targetOf(node)
    const attributes = target?.kind === 'row' ? target.entry.entity.attributes : []
    const inModel = attributes.filter(({ column }) => holdsBytes(column)).map(({ jsonName }) => jsonName)
    const pointedTo = Object.keys(node.properties ?? {}).filter((name) => isBlob(node.properties[name]))
    return [...inModel, ...pointedTo]
  })
}

/** For a BLOB's schema, whose `maxLength` counts base64. */
function base64AsBinary(node: JsonSchema): JsonSchema {
  if (!typesOf(node).includes('string')) return node
  const maxLength = node.maxLength && Math.floor(node.maxLength / 4) * 3
  return withoutUndefined({ ...BINARY, description: node.description, maxLength })
}

/** A component also serves JSON, so one with a BLOB is written out. */
function withBinaries(node: JsonSchema, names: string[], components: Components, trail: unknown[]): JsonSchema {
  const copy = mapSubschemas(node, (subschema, keyword) =>
    DESCRIBING.includes(keyword) ? withBinaries(subschema, names, components, trail) : subschema
  )
  copy.properties &&= mapValues<JsonSchema, JsonSchema>(copy.properties, (schema, name) =>
    names.includes(name) ? rewrite(schema, base64AsBinary) : schema
  )
  const target = referredBy(node, components)
  if (target === undefined || trail.includes(target)) return copy
  const changed = withBinaries(target, names, components, [...trail, target])
  return JSON.stringify(changed) === JSON.stringify(target) ? copy : writtenOut(copy, changed)
}

/** Swagger 2.0 lists a form's fields as parameters, and has a type for one file. */
function asFileParameter(parameter: JsonSchema, names: string[]): JsonSchema {
  const { name, description, required, format } = parameter
  const isFile = format === 'binary' || (names.includes(name) && !typesOf(parameter).includes('array'))
  if (parameter.in !== 'formData' || !isFile) return parameter
  return withoutUndefined({ name, in: 'formData', description, required, type: 'file' })
}

/** Changes the operation in place. */
export function showFiles(operation: JsonSchema, components: Components): void {
  const names: string[] | undefined = operation[BLOBS_MARK]
  if (names === undefined) return
  delete operation[BLOBS_MARK]
  operation.parameters &&= operation.parameters.map((parameter: JsonSchema) => asFileParameter(parameter, names))
  const media = operation.requestBody?.content[MULTIPART]
  if (media !== undefined) media.schema = withBinaries(media.schema, names, components, [])
}
