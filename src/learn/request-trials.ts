// Tries a request against the models' schemas, with the validator that the route would get.
import { isDeepStrictEqual } from 'node:util'
import type { FastifyRequest } from 'fastify'
import type { JsonSchema } from '../json-schema.js'
import type { Entity } from '../model/description.js'
import { attributesOf, idOf, keysOf, type Variant } from '../model/variants.js'
import { referenceTo } from '../schema/entity-schemas.js'
import { cached, type Dictionary, isObject } from '../util.js'
import type { Models } from './models.js'
import type { Shape } from './shape.js'

const VARIANTS_BY_METHOD: Record<string, Variant[]> = { POST: ['create'], PUT: ['create', 'update'], PATCH: ['update'] }

/** Fastify keeps what it has compiled by the schema's identity. */
const references = new Map<string, JsonSchema>()

/** What the handler would get, or nothing where the value is refused. */
function validated(request: FastifyRequest, id: string, part: 'body' | 'params', value: Dictionary): unknown {
  const schema = cached(references, id, () => referenceTo(id))
  const copy = structuredClone(value)
  const passes = request.compileValidationSchema(schema, part)(copy) === true
  return passes ? JSON.parse(JSON.stringify(copy)) : undefined
}

function hasOnlyNamesOf(value: Dictionary, entity: Entity, variant: Variant): boolean {
  const attributes = attributesOf(entity, variant)
  return Object.keys(value).every((key) => attributes.some(({ jsonName }) => jsonName === key))
}

function idsOfRow(request: FastifyRequest, row: Dictionary, { entities }: Models): string[] {
  return (VARIANTS_BY_METHOD[request.method] ?? []).flatMap((variant) =>
    entities
      .filter((entity) => hasOnlyNamesOf(row, entity, variant))
      .map((entity) => idOf(entity, variant))
      .filter((id) => isDeepStrictEqual(validated(request, id, 'body', row), row))
  )
}

/** The schemas that pass the body, or each row in it, and leave it as it is. */
export function idsOfBody(request: FastifyRequest, body: unknown, models: Models): string[] {
  const rows: unknown[] = [body].flat()
  if (rows.length === 0 || !rows.every(isObject)) return []
  const fitted = rows.map((row) => idsOfRow(request, row, models))
  return fitted.reduce((common, ids) => common.filter((id) => ids.includes(id)))
}

export function withIds(shape: Shape, ids: string[]): Shape {
  if (shape.items !== undefined) return { ...shape, items: { ...shape.items, ids } }
  return { ...shape, ids }
}

/** A key may become a number, unless the answer repeats its text, which would then change too. */
export function idsOfParams(request: FastifyRequest, params: Dictionary, answer: string, models: Models): string[] {
  function fits(id: string): boolean {
    const result = validated(request, id, 'params', params)
    if (!isObject(result)) return false
    const isHarmless = ([name, text]: [string, unknown]): boolean =>
      result[name] === text || (String(result[name]) === text && !answer.includes(JSON.stringify(text)))
    return Object.entries(params).every(isHarmless)
  }
  return models.entities
    .filter((entity) => keysOf(entity).length > 0 && hasOnlyNamesOf(params, entity, 'params'))
    .map((entity) => idOf(entity, 'params'))
    .filter(fits)
}
