// Warns of a route with no response schema that sends a write-only value, or one under `access`. It changes no answer.
import type { preSerializationHookHandler } from 'fastify'
import { findEntity, type Registered } from '../compose/entries.js'
import type { Entity } from '../model/description.js'
import { isInstance, modelOfInstance } from '../sequelize/model-facts.js'
import type { Row } from '../sequelize/types.js'
import { cached } from '../util.js'
import { addLastHook, type RouteContext } from './internals.js'

const toJsonTrials = (): typeof import('../model/to-json-trials.js') => require('../model/to-json-trials.js')

/** The look must stay cheap on any payload: the first item of a list, and the first keys of an object. */
const MAX_DEPTH = 4
const MAX_KEYS = 30

const sentNames = new WeakMap<Entity, string[]>()

/** The write-only attributes, and those under `access`, that the model's own `toJSON` does not remove. */
const writeOnlyNames = (entity: Entity): string[] =>
  cached(sentNames, entity, () => {
    const names = entity.allAttributes.filter(({ readable, mayRead }) => !readable || mayRead).map(({ name }) => name)
    const visibility =
      names.length === 0 ? undefined : toJsonTrials().visibilityInToJson(entity.model, entity.allAttributes)
    return names.filter((name) => visibility?.get(name) !== 'removed')
  })

function writeOnlyOf(instance: Row, registrations: readonly Registered[]): string | undefined {
  const entity = findEntity(registrations, modelOfInstance(instance))
  const name = entity && writeOnlyNames(entity).find((candidate) => instance.dataValues[candidate] != null)
  if (!name) return undefined
  const { readable } = entity.allAttributes.find((attribute) => attribute.name === name)!
  const label = `${entity.model.name}.${name}`
  return readable ? `${label} without asking its test in "access"` : `the write-only ${label}`
}

/** The first thing that `read` gives for an instance in a payload. */
export function findInInstances(
  value: Row,
  read: (instance: Row) => string | undefined,
  depth = 0
): string | undefined {
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH || ArrayBuffer.isView(value)) return undefined
  if (Array.isArray(value)) return findInInstances(value[0], read, depth + 1)
  const direct = isInstance(value) ? read(value) : undefined
  if (direct !== undefined) return direct
  const holder = isInstance(value) ? value.dataValues : value
  let count = 0
  for (const key in holder) {
    const found = findInInstances(holder[key], read, depth + 1)
    if (found !== undefined || ++count >= MAX_KEYS) return found
  }
  return undefined
}

function labelOf({ config: { method, url } }: RouteContext): string {
  if (url === undefined) return 'A not-found handler'
  // Fastify adds a HEAD route to each GET route, and one warning is enough for both.
  return `${method === 'HEAD' ? 'GET' : method} ${url}`
}

export function warnOfUnfiltered(route: RouteContext, registrations: readonly Registered[]): void {
  const read = (instance: Row): string | undefined => writeOnlyOf(instance, registrations)
  let warned = false
  const look: preSerializationHookHandler = (_request, _reply, payload, done) => {
    const attribute = warned ? undefined : findInInstances(payload, read)
    if (attribute !== undefined) {
      warned = true
      registrations[0].catalog.warn('FST_SEQ_UNFILTERED_ROUTE', labelOf(route), attribute)
    }
    done(null, payload)
  }
  addLastHook(route, 'preSerialization', look)
}
