// Schemas as documents of their own: with ids, references and a dialect.
import { escapePointer, type JsonSchema } from '../json-schema.js'
import type { Entry } from '../model/catalog.js'
import type { Entity } from '../model/description.js'
import { idOf } from '../model/variants.js'
import { claimName } from '../names.js'
import { withoutUndefined } from '../util.js'
import { componentName, type Target, toDialect } from './dialects.js'
import { entitySchema, type Link } from './entity-schemas.js'

export interface Output {
  /** The dialect to write: `draft-07` by default, `2020-12`, `openapi-3.0` or `openapi-3.1`. */
  target?: Target
  /** Goes before ids and references. For `databaseSchema`, the document's `$id`. None by default. */
  baseUri?: string
  /** Writes associations out. A cycle falls back to a reference. False by default. */
  inline?: boolean
}

const META_SCHEMAS: Partial<Record<Target, string>> = {
  'draft-07': 'http://json-schema.org/draft-07/schema#',
  '2020-12': 'https://json-schema.org/draft/2020-12/schema'
}

const MAX_INLINED = 500

const associatedWith = (entity: Entity): Entity[] =>
  entity.associations.flatMap(({ target, join }) => (join === undefined ? [target()] : [target(), join.entity()]))

/** The paths through a well-connected graph are too many to write out, so it stops at the last level that fits. */
function inlineDepth(root: Entity): number {
  let paths = [[root]]
  for (let depth = 0, total = 0; ; depth++) {
    paths = paths.flatMap((path) =>
      associatedWith(path.at(-1)!)
        .filter((next) => !path.includes(next))
        .map((next) => [...path, next])
    )
    total += paths.length
    if (paths.length === 0 || total > MAX_INLINED) return Math.max(depth, 1)
  }
}

function schemaWith(
  { entity, variant }: Entry,
  { target = 'draft-07', inline }: Output,
  referenceTo: (id: string) => string
): JsonSchema {
  const depth = inline && variant === 'read' ? inlineDepth(entity) : 0
  const linkFrom =
    (path: Entity[]): Link =>
    (next) =>
      path.length > depth || path.includes(next)
        ? { $ref: referenceTo(next.id) }
        : entitySchema(next, 'read', linkFrom([...path, next]))
  return toDialect(entitySchema(entity, variant, linkFrom([entity])), target)
}

export function renderEntity(entry: Entry, output: Output): JsonSchema {
  const { target = 'draft-07', baseUri } = output
  const $schema = META_SCHEMAS[target]
  const uriOf = (id: string): string => (baseUri?.replace(/(?<![/:])$/, '/') ?? '') + encodeURIComponent(id)
  if ($schema === undefined) {
    return schemaWith(entry, output, (id) =>
      baseUri === undefined ? `#/components/schemas/${componentName(id)}` : uriOf(id)
    )
  }
  return {
    $schema,
    $id: uriOf(idOf(entry.entity, entry.variant)),
    ...schemaWith(entry, output, (id) => `${uriOf(id)}#`)
  }
}

/** By code unit, so that the order depends neither on the locale nor on the order in which model files load. */
export const sortedById = (entries: readonly Entry[]): Array<[id: string, entry: Entry]> =>
  entries
    .map((entry): [string, Entry] => [idOf(entry.entity, entry.variant), entry])
    .sort(([a], [b]) => (a < b ? -1 : 1))

export function renderDefinitions(entries: readonly Entry[], output: Output): JsonSchema {
  const $schema = META_SCHEMAS[output.target ?? 'draft-07']
  const $id = $schema === undefined ? undefined : output.baseUri
  const referenceTo = (id: string): string =>
    `${output.baseUri ?? ''}#/definitions/${encodeURIComponent(escapePointer(id))}`
  const definitions = Object.fromEntries(
    sortedById(entries).map(([id, entry]) => [id, schemaWith(entry, output, referenceTo)])
  )
  return withoutUndefined({ $schema, $id, definitions })
}

export function renderComponents(entries: readonly Entry[], target: Target): Record<string, JsonSchema> {
  const sorted = sortedById(entries)
  const taken = new Set<string>()
  const names = new Map(sorted.map(([id]) => [id, claimName(componentName(id), taken)]))
  return Object.fromEntries(
    sorted.map(([id, entry]) => [
      names.get(id),
      schemaWith(entry, { target }, (other) => `#/components/schemas/${names.get(other)}`)
    ])
  )
}
