// What @fastify/swagger is shown in place of a schema that names a model: each reference leads to what it means in its
// context and direction, and what has no component is written out.
import type { RegisteredEntry } from '../../compose/entries.js'
import { isModelItself, type Links } from '../../compose/linker.js'
import type { Target } from '../../compose/reference-targets.js'
import { asSent } from '../../compose/sent-schemas.js'
import {
  decode,
  isAnnotation,
  isDefinitions,
  mapSubschemas,
  pickKeywords,
  pointerKeys,
  rewrite,
  SAME_VALUE,
  someSchema,
  type JsonSchema
} from '../../json-schema.js'
import type { Attribute } from '../../model/description.js'
import { idOf } from '../../model/variants.js'
import {
  admitting,
  isChangedAmong,
  joined,
  lackingAttributes,
  modelAmong,
  namesIn,
  NO_NAMES,
  onlyShown,
  type Names
} from '../../openapi/closed.js'
import { escaped, withEncodingKept } from '../../openapi/marks.js'
import { merged, withReferenceAlone } from '../../openapi/merge.js'
import { withFileShown } from '../../openapi/multipart-files.js'
import { bodyForm, entitySchema, propertySchema, referenceTo, requestForm } from '../../schema/entity-schemas.js'
import { orNull, type Direction } from '../../schema/type-schemas.js'

/** The id that the document has for one of a model's. Nothing, for any other. */
export type ModelIdOf = (id: string) => string | undefined

/** One schema's links, and the components as its context sees them. */
export interface Scope {
  links: Links
  direction: Direction
  modelIdOf: ModelIdOf
  /** In any context. */
  isModelId(id: string): boolean
  /** Whether a shared schema or a model has this id. */
  isTaken(id: string): boolean
  /** Whether a shared schema's component is this schema, word for word. */
  saysTheSame(document: JsonSchema): boolean
  /** Whether the models in it are also those that are meant here. */
  isShared(document: JsonSchema): boolean
  /** Makes a component of a schema that lies in `document`, and gives its id. */
  lift(schema: JsonSchema, document: JsonSchema, name: string): string
}

interface Options {
  /** For a shared schema's own component, which keeps its ids and definitions. */
  isShared?: boolean
  /** For one parameter or header, which Swagger 2.0 gives no references. */
  isParameter?: boolean
}

export const idIn = (reference: unknown): string => decode(String(reference).split('#', 1)[0])
const fragmentIn = (reference: string): string => reference.replace(/^[^#]*#?/, '')

export function relinkedReference(reference: string, modelIdOf: ModelIdOf): string {
  const id = modelIdOf(idIn(reference))
  return id === undefined ? reference : referenceTo(id).$ref + fragmentIn(reference)
}

/** For a generated schema, whose references need only the document's ids. */
export const relinked = (schema: JsonSchema, modelIdOf: ModelIdOf): JsonSchema =>
  rewrite(schema, (node) =>
    typeof node.$ref === 'string' ? { ...node, $ref: relinkedReference(node.$ref, modelIdOf) } : node
  )

/** Keywords that can refuse null whatever `type` says. */
const JUDGES_NULL = ['$ref', 'allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else', 'enum', 'const']
/** `headers` belongs to the response that the schema stands for. */
const SAYS_NOTHING = ['$ref', '$id', '$schema', 'nullable', 'errorMessage', 'headers']

function addsToReference(node: JsonSchema, keyword: string): boolean {
  if (keyword === 'type') return node.type !== 'object'
  return !isDefinitions(keyword) && !SAYS_NOTHING.includes(keyword)
}

const withSiblingsKept = (node: JsonSchema): JsonSchema =>
  Object.keys(node).some((keyword) => addsToReference(node, keyword)) ? withReferenceAlone(node) : node

/** In OpenAPI, `nullable` only widens `type`. Beside a model it lets null past every keyword. */
function withNullAsBranch(node: JsonSchema): JsonSchema {
  const judging = pickKeywords(node, (keyword) => JUDGES_NULL.includes(keyword))
  if (node.nullable !== true || Object.keys(judging).length === 0) return node
  const rest = pickKeywords(node, (keyword) => !(keyword in judging))
  if (rest.type === undefined) delete rest.nullable
  return { ...rest, anyOf: [withSiblingsKept(judging), { type: 'null' }] }
}

/** The title stays with the component, as generators name a type after it. */
function writtenOut({ $ref, nullable, ...siblings }: JsonSchema, { title, ...target }: JsonSchema): JsonSchema {
  const schema = escaped(merged(target, siblings))
  if (nullable !== true) return schema
  const judging = pickKeywords(schema, (keyword) => !isAnnotation(keyword))
  return { ...orNull(judging), ...pickKeywords(schema, isAnnotation) }
}

/** `Common#/definitions/page` gives `Common-page`. A schema that has borrowed a model's id gives `UserOwn`. */
function nameFor(reference: string, { $id }: JsonSchema, { isModelId }: Scope): string {
  const id = typeof $id === 'string' ? idIn($id) : ''
  const fragment = fragmentIn(reference)
  const last = fragment.startsWith('/') ? pointerKeys(fragment).at(-1) : fragment
  if (isModelId(id)) return `${id}Own`
  return [id, last].filter(Boolean).join('-') || 'Schema'
}

export function transformSchema(root: JsonSchema, scope: Scope, options: Options = {}): JsonSchema {
  const { links, direction, modelIdOf } = scope
  const inRequest = options.isParameter ? requestForm : bodyForm

  function attributeSchema(attribute: Attribute, { variant }: RegisteredEntry): JsonSchema {
    const isRequestForm = direction === 'request' && (variant === 'read' || options.isParameter)
    return relinked(isRequestForm ? inRequest(attribute) : propertySchema(attribute, variant), modelIdOf)
  }

  function withRow(node: JsonSchema, entry: RegisteredEntry, names: Names): JsonSchema {
    const id = modelIdOf(idOf(entry.entity, entry.variant))
    const schema = entitySchema(entry.entity, entry.variant)
    const among = modelAmong(schema, entry, names, direction)
    if (id !== undefined && among === schema) return { ...node, ...referenceTo(id) }
    return writtenOut(node, relinked(among, modelIdOf))
  }

  function withSchema(
    node: JsonSchema,
    target: Target & { kind: 'schema' },
    names: Names,
    trail: JsonSchema[]
  ): JsonSchema {
    const { schema, document } = target
    const namesModel = links.namesModel(schema)
    const isChanged =
      names.hasModel && (namesModel || direction === 'response') && isChangedAmong(namesIn(schema, links), names)
    const hasNoComponent = document === undefined || (options.isParameter && (namesModel || node.$ref.startsWith('#')))
    if ((isChanged || hasNoComponent) && !trail.includes(schema)) {
      return writtenOut(node, transformed(schema, names, [...trail, schema]))
    }
    if (document === undefined) return node
    const hasComponent = namesModel ? scope.isShared(document) : scope.saysTheSame(document)
    if (!hasComponent) {
      return { ...node, ...referenceTo(scope.lift(schema, document, nameFor(node.$ref, document, scope))) }
    }
    return node.$ref.startsWith('#') ? { ...node, $ref: document.$id.replace(/#$/, '') + node.$ref } : node
  }

  function withTarget(node: JsonSchema, target: Target | undefined, names: Names, trail: JsonSchema[]): JsonSchema {
    if (target?.kind === 'row') return withRow(node, target.entry, names)
    if (target?.kind === 'attribute') return writtenOut(node, attributeSchema(target.attribute, target.entry))
    return target === undefined ? node : withSchema(node, target, names, trail)
  }

  /** Only what differs from the registered schema stands beside the reference that a copy of it means. */
  function siblingsOfCopy(node: JsonSchema, { entity }: RegisteredEntry): JsonSchema {
    const isOwn = (keyword: string): boolean => keyword !== 'title' && node[keyword] !== Reflect.get(entity, keyword)
    return pickKeywords(node, (keyword) => isAnnotation(keyword) && isOwn(keyword))
  }

  /** @fastify/swagger gives an id to the first schema that it meets, so only a shared schema keeps its ids. */
  function withoutResource(node: JsonSchema, keepsIds: boolean): JsonSchema {
    if (keepsIds) return pickKeywords(node, (keyword) => keyword !== '$id' || !scope.isModelId(node.$id))
    return pickKeywords(node, (keyword) => keyword !== '$id' && !isDefinitions(keyword))
  }

  function withLacking(node: JsonSchema, attributes: Attribute[]): JsonSchema {
    if (attributes.length === 0) return node
    const properties = attributes.map((attribute) => [attribute.jsonName, inRequest(attribute)])
    const lacking = escaped(relinked({ properties: Object.fromEntries(properties) }, modelIdOf))
    return { ...node, properties: { ...node.properties, ...lacking.properties } }
  }

  /** `trail` has the schemas that are being written out. */
  function transformed(node: JsonSchema, around: Names, trail: JsonSchema[]): JsonSchema {
    const target = links.targetOf(node)
    const isCopyOfModel = target?.kind === 'row' && isModelItself(node, target)
    const isInShared = options.isShared === true && trail.length === 0
    const isNested = node !== root && node !== trail.at(-1)
    const hasFreeId = typeof node.$id === 'string' && !node.$id.startsWith('#') && !scope.isTaken(idIn(node.$id))
    // As TypeBox nests them. A request and a response cannot share that id, where it holds a model.
    const isComponent = hasFreeId && isNested && !isInShared && !options.isParameter && !around.hasModel
    if (isComponent && links.namesModel(node)) return referenceTo(scope.lift(node, node, idIn(node.$id)))

    const keepsIds = isInShared || isComponent
    const own = links.namesModel(node) || around.hasModel ? namesIn(node, links) : NO_NAMES
    const lacking = lackingAttributes(joined(around, own))
    const declared = joined(around, { ...own, always: [...own.always, ...lacking.map(({ jsonName }) => jsonName)] })
    const names = direction === 'response' ? onlyShown(declared) : declared
    const sent = direction === 'response' ? asSent(node, names.allRows, links) : node
    const given = isCopyOfModel ? siblingsOfCopy(node, target.entry) : withoutResource(withFileShown(sent), keepsIds)
    const copy = mapSubschemas(given, (subschema, keyword) =>
      transformed(subschema, SAME_VALUE.includes(keyword) ? names : NO_NAMES, trail)
    )
    // A response has the model's properties even where a schema beside the model is closed.
    const seesAllNames = own.hasModel || (direction === 'response' && names.hasModel)
    const opened = withLacking(seesAllNames ? admitting(copy, names) : copy, lacking)
    const shown = withTarget(withEncodingKept(opened), target, names, trail)
    return links.namesModel(node) ? withSiblingsKept(withNullAsBranch(shown)) : shown
  }

  if (links.involvesModels) return transformed(root, NO_NAMES, [])
  const borrowsModelId = someSchema(root, ({ $id }) => scope.isModelId($id))
  return borrowsModelId ? transformed(root, NO_NAMES, []) : rewrite(root, withFileShown)
}
