// What is kept of the values seen in one place: types and names. Merging a shape in again changes nothing.
export const TYPES = ['any', 'array', 'object', 'string', 'date-time', 'integer', 'number', 'boolean', 'null'] as const
export type Type = (typeof TYPES)[number]

export interface Field {
  name: string
  shape: Shape
  /** Every object had it. */
  required: boolean
  /** The name is certain not to be a user's data. */
  known: boolean
  /** An instance had it, and its model's schema does not send it. */
  extra: boolean
}

export interface Shape {
  types: Type[]
  items?: Shape
  /** Of a record. */
  fields?: Field[]
  /** Of a map, whose keys are never kept. */
  values?: Shape
  /** The registered schemas that every object fitted. */
  ids?: string[]
}

export const MAX_DEPTH = 12
/** In one part of a route. */
const MAX_SHAPES = 2000
/** A record with more unknown names is a map. */
export const MAX_NAMES = 50
/** The same, where no name was in every object. */
const MAX_CHANGING_NAMES = 2

/** Of a status, this says that its answers had no body. */
export const NOTHING: Shape = { types: [] }
export const ANY: Shape = { types: ['any'] }

const byName = (a: Field, b: Field): number => (a.name < b.name ? -1 : 1)

export const recordOf = (fields: Field[], ids: string[]): Shape => ({
  types: ['object'],
  fields: fields.toSorted(byName),
  ids
})

export const mergeAll = (shapes: Shape[]): Shape => shapes.reduce(merge, NOTHING)

const valuesOf = ({ values, fields = [] }: Shape): Shape => values ?? mergeAll(fields.map(({ shape }) => shape))
const hasExtras = ({ fields = [] }: Shape): boolean => fields.some(({ extra }) => extra)

function mergeFields(first: Field[], second: Field[]): Field[] {
  const merged = new Map(first.map((field) => [field.name, { ...field, required: false }]))
  for (const field of second) {
    const other = first.find(({ name }) => name === field.name)
    merged.set(field.name, {
      name: field.name,
      shape: merge(other?.shape ?? NOTHING, field.shape),
      required: field.required && other?.required === true,
      known: field.known || other?.known === true,
      extra: field.extra || other?.extra === true
    })
  }
  return [...merged.values()]
}

function keysKeepChanging(fields: Field[]): boolean {
  const unknown = fields.filter(({ known }) => !known)
  const optional = unknown.filter(({ required }) => !required)
  const hasFixedName = fields.some(({ required }) => required)
  return unknown.length > MAX_NAMES || (!hasFixedName && optional.length > MAX_CHANGING_NAMES)
}

function mergeObjects(a: Shape, b: Shape): Partial<Shape> {
  if (!a.types.includes('object')) return { fields: b.fields, values: b.values, ids: b.ids }
  if (!b.types.includes('object')) return mergeObjects(b, a)
  const ids = a.ids?.filter((id) => b.ids?.includes(id)) ?? []
  const fields = a.fields && b.fields && mergeFields(a.fields, b.fields)
  if (fields !== undefined && !keysKeepChanging(fields)) return recordOf(fields, ids)
  return { values: merge(valuesOf(a), valuesOf(b)), ids: hasExtras(a) || hasExtras(b) ? [] : ids }
}

export function merge(a: Shape, b: Shape): Shape {
  const types = TYPES.filter((type) => a.types.includes(type) || b.types.includes(type))
  if (types.includes('any')) return ANY
  const items = a.items && b.items ? merge(a.items, b.items) : (a.items ?? b.items)
  return { ...mergeObjects(a, b), types, items }
}

function sizeOf(shape: Shape | undefined): number {
  if (shape === undefined) return 0
  const inside = [shape.items, shape.values, ...(shape.fields ?? []).map((field) => field.shape)]
  return inside.reduce((size, inner) => size + sizeOf(inner), 1)
}

function cutAt(shape: Shape, depth: number): Shape {
  if (depth === 0) return sizeOf(shape) === 1 ? shape : ANY
  return {
    ...shape,
    items: shape.items && cutAt(shape.items, depth - 1),
    values: shape.values && cutAt(shape.values, depth - 1),
    fields: shape.fields?.map((field) => ({ ...field, shape: cutAt(field.shape, depth - 1) }))
  }
}

/** Gives up the deepest levels until the shape is small enough. */
export function bounded(shape: Shape): Shape {
  let cut = shape
  for (let depth = MAX_DEPTH - 1; sizeOf(cut) > MAX_SHAPES; depth--) cut = cutAt(cut, depth)
  return cut
}

/** By part of a route, such as `body` or `201`. */
export type Parts = Map<string, Shape>
/** By route, such as `POST /users`. */
export type Memory = Map<string, Parts>

const MAX_ROUTES = 2000

/** Gives whether it learnt anything. */
export function remember(memory: Memory, route: string, seen: Parts): boolean {
  const isFull = memory.size >= MAX_ROUTES && !memory.has(route)
  if (isFull || seen.size === 0) return false
  const parts: Parts = memory.get(route) ?? new Map()
  memory.set(route, parts)
  let changed = false
  for (const [part, shape] of seen) {
    const before = parts.get(part)
    const after = bounded(merge(before ?? NOTHING, shape))
    changed ||= JSON.stringify(after) !== JSON.stringify(before)
    parts.set(part, after)
  }
  return changed
}
