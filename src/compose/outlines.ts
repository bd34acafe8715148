// What a response schema says of each place in a value, whichever of its conditions hold.
import { asSchema, type JsonSchema, SAME_VALUE, subschemasOf } from '../json-schema.js'
import type { Entity } from '../model/description.js'
import { cached, getOwn, once } from '../util.js'
import { isModelItself, type Links } from './linker.js'

export interface Outline {
  /** The models and views that stand here. */
  entities: Entity[]
  /** Whether it has the format `date` or `time`, in which fast-json-stringify writes a Date. */
  cutsDates: boolean
  /** The properties that the application's own keywords name. */
  names: Set<string>
  /** Whether it sends properties that it does not name. */
  isOpen: boolean
  /** Whether it has a `not` or an `if`, which may pick an object by what that lacks. */
  hasCondition: boolean
  property(name: string): Outline
  item(index: number): Outline
}

export type OutlineOf = (nodes: JsonSchema[], entities?: Entity[]) => Outline

const schemasAmong = (held: unknown[]): JsonSchema[] =>
  held.filter((schema) => schema !== undefined && schema !== false).map(asSchema)

const namesIn = ({ properties = {}, required }: JsonSchema): string[] => [
  ...Object.keys(properties),
  ...(Array.isArray(required) ? required : [])
]

const otherProperties = ({ additionalProperties, patternProperties = {} }: JsonSchema): unknown[] => [
  additionalProperties,
  ...Object.values(patternProperties)
]

const itemAt = ({ items, additionalItems }: JsonSchema, index: number): unknown =>
  Array.isArray(items) ? (items[index] ?? additionalItems) : items

/** With all that judges the same value: references, members of `allOf`, conditions and branches. */
function withSameValue(start: JsonSchema[], links: Links): JsonSchema[] {
  const nodes = new Set(start)
  for (const node of nodes) {
    const target = links.targetOf(node)
    if (target?.kind === 'schema') nodes.add(target.schema)
    for (const [inner, keyword] of subschemasOf(node)) if (SAME_VALUE.includes(keyword)) nodes.add(inner)
  }
  return [...nodes]
}

export function outliner(links: Links): OutlineOf {
  const ids = new Map<object, number>()
  const outlines = new Map<string, Outline>()

  function create(start: JsonSchema[], given: Entity[]): Outline {
    const all = withSameValue(start, links)
    const targets = all.flatMap((node) => links.targetOf(node) ?? [])
    const entities = [...given, ...targets.flatMap((target) => (target.kind === 'row' ? target.entry.entity : []))]
    const nodes = all.filter((node) => !isModelItself(node, links.targetOf(node)))
    const names = new Set(nodes.flatMap(namesIn))
    const associations = entities.flatMap((entity) => entity.associations)
    const others = schemasAmong(nodes.flatMap(otherProperties))
    const other = once(() => outlineOf(others))
    const tupleLength = Math.max(0, ...nodes.map(({ items }) => (Array.isArray(items) ? items.length : 0)))
    const children = new Map<string | number, Outline>()

    function property(name: string): Outline {
      const related = associations.filter(({ jsonName }) => jsonName === name)
      if (!names.has(name) && related.length === 0) return other()
      return cached(children, name, () => {
        const declared = schemasAmong(nodes.map((node) => getOwn(node.properties, name)))
        const rows = related.map(({ target }) => target())
        return outlineOf(declared.length > 0 ? declared : others, rows)
      })
    }

    function item(index: number): Outline {
      const place = Math.min(index, tupleLength)
      // A to-many's model is that of its items.
      return cached(children, place, () => outlineOf(schemasAmong(nodes.map((node) => itemAt(node, place))), given))
    }

    const cutsDates = nodes.some(({ format }) => format === 'date' || format === 'time')
    const hasCondition = nodes.some((node) => node.not !== undefined || node.if !== undefined)
    return { entities, cutsDates, names, isOpen: others.length > 0, hasCondition, property, item }
  }

  // By their parts, so that a recursive schema has a finite number of them.
  function outlineOf(nodes: JsonSchema[], entities: Entity[] = []): Outline {
    const key = [...new Set([...nodes, ...entities])].map((part) => cached(ids, part, () => ids.size)).join()
    return cached(outlines, key, () => create(nodes, entities))
  }

  return outlineOf
}
