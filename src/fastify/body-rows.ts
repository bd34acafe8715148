// Where the rows of models stand in a request's body, by the route's schema.
import { isModelItself, type Links } from '../compose/linker.js'
import { BRANCHES, escapePointer, subschemasOf, type JsonSchema } from '../json-schema.js'
import type { Entity } from '../model/description.js'
import { cached, getOwn, isObject, type Dictionary } from '../util.js'

export interface BodyRow {
  entity: Entity
  /** From the body's root, under the client's names. */
  path: string
  /** By attribute, as the handler got them. */
  values: Dictionary
  /** Set where the path leads to this one attribute, as for `{ login: { $ref: 'User#/properties/email' } }`. */
  attribute?: string
}

const DESCRIBE_SAME_VALUE = ['allOf', 'dependencies', 'dependentSchemas', ...BRANCHES]

const pathTo = (path: string, key: string | number): string => `${path}/${escapePointer(String(key))}`

/** A row or a list of them, with the rows nested in each. */
function rowsOf(entity: Entity, values: unknown, path: string): BodyRow[] {
  if (Array.isArray(values)) return values.flatMap((item, index) => rowsOf(entity, item, pathTo(path, index)))
  if (!isObject(values)) return []
  const sent = entity.nested.filter(({ name }) => values[name] != null)
  const nested = sent.flatMap(({ name, jsonName, target }) => rowsOf(target(), values[name], pathTo(path, jsonName)))
  return [{ entity, path, values }, ...nested]
}

function schemasOfItem(
  { prefixItems, items, additionalItems, unevaluatedItems }: JsonSchema,
  index: number
): unknown[] {
  if (Array.isArray(items)) return [items[index] ?? additionalItems]
  return [prefixItems?.[index] ?? items ?? unevaluatedItems]
}

function schemasOfProperty(node: JsonSchema, name: string): unknown[] {
  const patterns = Object.entries(node.patternProperties ?? {})
  const byPattern = patterns.filter(([pattern]) => new RegExp(pattern, 'u').test(name)).map(([, schema]) => schema)
  const declared = [getOwn(node.properties, name) ?? [], byPattern].flat()
  return declared.length > 0 ? declared : [node.additionalProperties]
}

/** Every branch of a union counts, as it is not known which one passed. */
export function rowsInBody(body: unknown, schema: JsonSchema, links: Links): BodyRow[] {
  const rows: BodyRow[] = []
  const visited = new Map<unknown, Set<JsonSchema>>()
  const queue: Array<[node: unknown, value: unknown, path: string]> = [[schema, body, '']]

  function visit(node: JsonSchema, value: unknown, path: string): void {
    const target = links.targetOf(node)
    if (target?.kind === 'schema') queue.push([target.schema, value, path])
    if (target?.kind === 'row') for (const row of rowsOf(target.entry.entity, value, path)) rows.push(row)
    if (target?.kind === 'attribute') {
      const { name } = target.attribute
      rows.push({ entity: target.entry.entity, path, values: { [name]: value }, attribute: name })
    }
    if (isModelItself(node, target)) return
    for (const [inner, keyword] of subschemasOf(node)) {
      if (DESCRIBE_SAME_VALUE.includes(keyword)) queue.push([inner, value, path])
    }
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return
    for (const [key, held] of Object.entries(value)) {
      const schemas = Array.isArray(value) ? schemasOfItem(node, Number(key)) : schemasOfProperty(node, key)
      for (const inner of schemas) queue.push([inner, held, pathTo(path, key)])
    }
  }

  for (const [node, value, path] of queue) {
    if (!isObject(node) || !links.namesModel(node)) continue
    // Schemas may refer to each other in a circle, and a handler may have tied one into the body.
    const place = typeof value === 'object' && value !== null ? value : path
    const done = cached(visited, place, () => new Set<JsonSchema>())
    if (done.has(node)) continue
    done.add(node)
    visit(node, value, path)
  }
  return rows
}
