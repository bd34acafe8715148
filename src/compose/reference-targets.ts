// What a reference can lead to, and what one into a model's schema means in each direction.
import { isDeepStrictEqual } from 'node:util'
import { BadReference, hint, ModelChanged } from '../errors.js'
import { follow, isAnnotation, pickKeywords, type JsonSchema } from '../json-schema.js'
import type { Attribute, Entity } from '../model/description.js'
import { accessConflictOf, attributesOf } from '../model/variants.js'
import { entitySchema, propertySchema, requestForm } from '../schema/entity-schemas.js'
import type { Direction } from '../schema/type-schemas.js'
import { isObject } from '../util.js'
import type { Registered, RegisteredEntry } from './entries.js'

export type Target = Place & {
  /** In a response, only a condition may refer to it. This is the error for a reference whose value would be sent. */
  refusal?: Error
}

type Place =
  | { kind: 'row'; entry: RegisteredEntry }
  | { kind: 'attribute'; entry: RegisteredEntry; attribute: Attribute }
  /** `document` is the whole schema that holds it; a part of a model's schema has none. */
  | { kind: 'schema'; schema: JsonSchema; document?: JsonSchema }

function meaningOf(schema: JsonSchema): unknown {
  const judges = (keyword: string): boolean => !isAnnotation(keyword) && keyword !== '$id' && keyword !== '$schema'
  return JSON.parse(JSON.stringify(pickKeywords(schema, judges)))
}

/** True of a faithful copy too. Any other schema that bears a model's id is the application's own. */
export const isRegisteredSchema = (node: JsonSchema, { entity, variant }: RegisteredEntry): boolean =>
  isDeepStrictEqual(meaningOf(node), meaningOf(entitySchema(entity, variant)))

const leadsPastAccess = (label: string): string =>
  `it leads into ${label}, which is under "access". Refer to the whole attribute, or write out the schema of that part`

/** Why a response cannot send what a pointer into an attribute leads to. */
function reasonNotToSend(entity: Entity, attribute: Attribute, isPart: boolean): string | undefined {
  const label = `${entity.model.name}.${attribute.jsonName}`
  if (!attributesOf(entity, 'read').includes(attribute)) {
    return `responses never carry ${label}. To send it, add a view with writeOnly: { ${attribute.jsonName}: false }`
  }
  return isPart && attribute.mayRead !== undefined ? leadsPastAccess(label) : undefined
}

function conditionTarget(reference: string, entry: RegisteredEntry, [, name, ...rest]: string[]): Target | undefined {
  const { entity } = entry
  const attribute = [...entity.attributes, ...entity.allAttributes].find(({ jsonName }) => jsonName === name)
  const reason = attribute && reasonNotToSend(entity, attribute, rest.length > 0)
  if (attribute === undefined || reason === undefined) return undefined
  const refusal = new BadReference(reference, reason)
  if (rest.length === 0) return { kind: 'attribute', entry, attribute, refusal }
  const schema = follow(propertySchema(attribute, 'read'), rest)
  if (!isObject(schema)) throw refusal
  return { kind: 'schema', schema, refusal }
}

/** `keys` are those of the reference's pointer. */
export function modelTarget(reference: string, entry: RegisteredEntry, keys: string[], direction: Direction): Target {
  const { entity, variant } = entry
  const standsForRequestForm = direction === 'request' && variant === 'read'
  const creates = direction === 'request' && keys.length === 0 && (variant === 'read' || variant === 'create')
  const conflict = creates && entity.isInline ? accessConflictOf(entity) : undefined
  if (conflict !== undefined) throw new BadReference(`ref(${entity.model.name})`, conflict)
  if (keys.length === 0) return { kind: 'row', entry: standsForRequestForm ? { ...entry, variant: 'create' } : entry }

  const [keyword, name, ...rest] = keys
  const isSentProperty = direction === 'response' && keyword === 'properties'
  const forConditions = isSentProperty ? conditionTarget(reference, entry, keys) : undefined
  if (forConditions !== undefined) return forConditions
  const attributes = standsForRequestForm ? entity.attributes : attributesOf(entity, variant)
  const attribute = keyword === 'properties' ? attributes.find(({ jsonName }) => jsonName === name) : undefined
  if (attribute !== undefined && rest.length === 0) return { kind: 'attribute', entry, attribute }
  if (direction === 'request' && attribute?.mayWrite !== undefined) {
    throw new BadReference(reference, leadsPastAccess(`${entity.model.name}.${name}`))
  }

  const whole = entitySchema(entity, variant)
  const isInRequestForm = attribute !== undefined && direction === 'request'
  const schema = isInRequestForm ? follow(requestForm(attribute), rest) : follow(whole, keys)
  if (isObject(schema)) return { kind: 'schema', schema }
  const nearest = hint(name ?? '', Object.keys(whole.properties))
  throw new BadReference(reference, `it leads nowhere. ${nearest.replace(/\.$/, '')}`)
}

/** Throws where an unknown id would be that of a model which came too late to get schemas. */
export function refuseLateModel(registrations: readonly Registered[], id: string): void {
  for (const { catalog } of registrations) {
    const prefix = catalog.options.idPrefix ?? ''
    for (const model of catalog.models()) {
      const bearsId = ['', 'Create', 'Update'].some((suffix) => prefix + model.name + suffix === id)
      if (bearsId && !catalog.entries().has(catalog.entity(model).id)) {
        throw new ModelChanged(`A route refers to model ${model.name}, which was defined`)
      }
    }
  }
}
