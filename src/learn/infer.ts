// One JSON value → its shape.
import { isDeepStrictEqual } from 'node:util'
import { isInstance } from '../sequelize/model-facts.js'
import type { Row } from '../sequelize/types.js'
import { type Dictionary, isObject, getOwn } from '../util.js'
import { sourceAt } from './hidden.js'
import { isMap, type KeyRules } from './keys.js'
import type { Models } from './models.js'
import { ANY, MAX_DEPTH, mergeAll, recordOf, type Shape, type Type } from './shape.js'

const MAX_ITEMS = 200

/** What one request and its answer are read with. */
export interface Context {
  models: Models
  rules: KeyRules
  texts: ReadonlySet<string>
}

interface Place {
  /** What the handler gave for this part of its answer. */
  source?: Row
  depth: number
  holdsMap?: boolean
}

/** Spread over the whole list, with the first and the last. */
function sampleOf<T>(list: T[]): T[] {
  if (list.length <= MAX_ITEMS) return list
  const step = (list.length - 1) / (MAX_ITEMS - 1)
  return Array.from({ length: MAX_ITEMS }, (_, index) => list[Math.round(index * step)])
}

function scalarType(value: unknown, source: Row): Type {
  if (value === null) return 'null'
  if (typeof value === 'boolean') return 'boolean'
  if (typeof value === 'number') return Number.isSafeInteger(value) ? 'integer' : 'number'
  return source instanceof Date ? 'date-time' : 'string'
}

/** The instance's schema, where all that it would send is in the answer as it was. */
function fitOf(value: Dictionary, source: Row, models: Models): ReturnType<Models['written']> {
  const written = isInstance(source) ? models.written(source) : undefined
  const isSame = ([key, output]: [string, unknown]): boolean => isDeepStrictEqual(getOwn(value, key), output)
  return written && Object.entries(written.output).every(isSame) ? written : undefined
}

/** A null for NaN, or a list from a `toJSON`. Under a type, Fastify's serializer would refuse what the handler gave. */
function isMadeByStringify(value: unknown, source: Row): boolean {
  if (value === null) return typeof source === 'number'
  return Array.isArray(value) && isObject(source) && typeof source.toJSON === 'function'
}

export function shapeOf(value: unknown, context: Context, { source, depth, holdsMap }: Place = { depth: 0 }): Shape {
  if (isMadeByStringify(value, source)) return ANY
  if (typeof value !== 'object' || value === null) return { types: [scalarType(value, source)] }
  if (depth >= MAX_DEPTH) return ANY
  const { models, rules, texts } = context
  const shapeAt = (key: string): Shape =>
    shapeOf(Reflect.get(value, key), context, {
      source: sourceAt(source, key),
      depth: depth + 1,
      // The items of a list have no names, so the list's own stands for them.
      holdsMap: Array.isArray(value) ? holdsMap : rules.maps.includes(key)
    })
  const keys = Object.keys(value)
  const ofAll = (): Shape => mergeAll(sampleOf(keys).map(shapeAt))
  if (!isObject(value)) return { types: ['array'], items: ofAll() }

  const fit = fitOf(value, source, models)
  const isExtra = (name: string): boolean => fit !== undefined && !Object.hasOwn(fit.output, name)
  if (holdsMap || isMap(value, rules, texts)) return { types: ['object'], values: ofAll(), ids: [] }
  const fields = keys.map((name) => ({
    name,
    shape: shapeAt(name),
    required: true,
    known: rules.known.has(name),
    extra: isExtra(name)
  }))
  return recordOf(fields, fit ? [fit.id] : [])
}
