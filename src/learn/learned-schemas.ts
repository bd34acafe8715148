// Shapes → the schemas that a route can be given.
import { REQUEST_PARTS } from '../fastify/route-schemas.js'
import type { JsonSchema } from '../json-schema.js'
import type { Entry } from '../model/catalog.js'
import { idOf } from '../model/variants.js'
import type { EntryOf } from '../openapi/components.js'
import { referenceTo } from '../schema/entity-schemas.js'
import { NOTHING, type Field, type Parts, type Shape } from './shape.js'

/** What was learnt of one route, in the form of its `schema` option, for the parts that had none. */
export interface LearnedRoute {
  /** The schema of the path's parameters. */
  params?: Record<string, unknown>
  /** The schema of the query. */
  querystring?: Record<string, unknown>
  /** The schema of the request's body. */
  body?: Record<string, unknown>
  /** The schemas of the responses, by status. */
  response?: Record<string, Record<string, unknown>>
}

/** Headers are not learnt. */
const LEARNT_PARTS = REQUEST_PARTS.filter((part) => part !== 'headers')

/** Picks the one schema, if any, that is to stand for a shape's objects. */
type Choose = (shape: Shape) => string | undefined

/** A validator or serializer would find the inherited property in an object that lacks it. */
const canBeListed = ({ name, required }: Field): boolean => required || !(name in Object.prototype)

function recordSchema(fields: Field[], choose: Choose): JsonSchema {
  const listed = fields.filter(canBeListed)
  const required = listed.filter((field) => field.required).map(({ name }) => name)
  return {
    properties: Object.fromEntries(listed.map(({ name, shape }) => [name, schemaOf(shape, choose)])),
    ...(required.length > 0 && { required }),
    ...(listed.length < fields.length && { additionalProperties: true })
  }
}

function modelSchema(id: string, { fields = [] }: Shape, choose: Choose): JsonSchema {
  const extras = fields.filter(({ extra }) => extra)
  if (extras.length === 0) return referenceTo(id)
  return { allOf: [referenceTo(id), { type: 'object', ...recordSchema(extras, choose) }] }
}

function typesOf({ types }: Shape): string[] {
  const named = new Set<string>(types.map((type) => (type === 'date-time' ? 'string' : type)))
  if (named.has('number')) named.delete('integer')
  return [...named]
}

function schemaOf(shape: Shape, choose: Choose): JsonSchema {
  const { types, items, fields, values } = shape
  // Fastify's serializer would take a Date for the object.
  const isAmbiguous = types.includes('date-time') && types.includes('object')
  // `next: null` on a last page says nothing of other pages, and `type: 'null'` would send their value as null too.
  const isUnseen = types.every((type) => type === 'null')
  if (isUnseen || types.includes('any') || isAmbiguous) return {}
  const id = choose(shape)
  if (id !== undefined) {
    const model = modelSchema(id, shape, choose)
    const others = types.filter((type) => type !== 'object')
    if (others.length === 0) return model
    const isOnlyNull = others.every((type) => type === 'null')
    return { anyOf: [model, isOnlyNull ? { type: 'null' } : schemaOf({ types: others, items }, choose)] }
  }
  // A list of types, and no anyOf, under whose first branch Ajv would convert the value.
  const named = typesOf(shape)
  const isDate = types.includes('date-time') && types.every((type) => type === 'date-time' || type === 'null')
  return {
    type: named.length === 1 ? named[0] : named,
    ...(isDate && { format: 'date-time' }),
    ...(items && { items: schemaOf(items, choose) }),
    ...(fields && recordSchema(fields, choose)),
    ...(values && { additionalProperties: schemaOf(values, choose) })
  }
}

const isEmpty = ({ types, fields, values, items }: Shape): boolean =>
  types.every((type) => ['any', 'null', 'object'].includes(type)) && !fields?.length && !values && !items

const isError = (part: string): boolean => Number(part) >= 400

/** Only the document shows it. Fastify's own errors go out under the same statuses, and a schema would empty them. */
export const isEmptyError = (part: string, { types }: Shape): boolean => isError(part) && types.length === 0

function responseSchema(status: string, shape: Shape, choose: Choose): JsonSchema {
  // As @fastify/swagger spells an answer with no body.
  if (shape.types.length === 0) return { type: 'null' }
  const schema = schemaOf(shape, choose)
  // Fastify's own errors must not fail for lack of a property.
  if (isError(status)) delete schema.required
  return schema
}

export function schemasOf(parts: Parts, entryOf: EntryOf): LearnedRoute {
  // The file may name a model that has gone since.
  const entriesOf = ({ ids = [] }: Shape): Entry[] => ids.flatMap((id) => entryOf(id) ?? [])
  const onlyModel: Choose = (shape) => {
    const entries = entriesOf(shape)
    const isOneModel = new Set(entries.map(({ entity }) => entity)).size === 1
    return isOneModel && !isEmpty(shape) ? idOf(entries[0].entity, entries[0].variant) : undefined
  }
  const responses = [...parts].filter(([part]) => /^\d/.test(part))
  // Most models have a key named `id`, so the answer says whose it is.
  const answered = responses.flatMap(([, shape]) => entriesOf(shape)).map(({ entity }) => idOf(entity, 'params'))
  const answeredModel: Choose = (shape) =>
    onlyModel({ ...shape, ids: shape.ids?.filter((id) => answered.includes(id)) })

  const learned: LearnedRoute = {}
  for (const part of LEARNT_PARTS) {
    const shape = parts.get(part) ?? NOTHING
    if (!isEmpty(shape)) learned[part] = schemaOf(shape, part === 'params' ? answeredModel : onlyModel)
  }
  for (const [status, shape] of responses) {
    learned.response = { ...learned.response, [status]: responseSchema(status, shape, onlyModel) }
  }
  return learned
}
