// Finds a model's schemas, by id or by model, among the registrations that a context sees.
import { BadReference, hint } from '../errors.js'
import type { Catalog, Entry } from '../model/catalog.js'
import type { Entity } from '../model/description.js'
import { isReferenceText, parseReference } from '../model/references.js'
import type { ModelClass } from '../sequelize/types.js'
import type { Writers } from '../serialize/writers.js'

/** What one registration of the plugin made of its models. */
export interface Registered {
  catalog: Catalog
  writers: Writers
}

export interface RegisteredEntry extends Entry {
  writers: Writers
}

/** Where two registrations have its model, the later one is the nearer. */
function findReferred(registrations: readonly Registered[], text: string): RegisteredEntry {
  const { name } = parseReference(text)
  try {
    for (const { catalog, writers } of registrations.toReversed()) {
      const entry = catalog.referred(text)
      if (entry !== undefined) return { ...entry, writers }
    }
  } catch (error) {
    const reason = (error as Error).message.replace(/^ref\(.*?\)[:,] /, '').replace(/\.$/, '')
    throw new BadReference(`ref(${name})`, reason)
  }
  const known = registrations.flatMap(({ catalog }) => catalog.models().map((model) => model.name))
  const advice = known.includes(name) ? 'It is another class of that name' : hint(name, known).replace(/\.$/, '')
  throw new BadReference(`ref(${name})`, `the plugin has no schemas for that model here. ${advice}`)
}

/** `id` may also be the text of a `ref()`, for which a mistake throws. */
export function findEntry(registrations: readonly Registered[], id: string): RegisteredEntry | undefined {
  if (isReferenceText(id)) return findReferred(registrations, id)
  for (const { catalog, writers } of registrations) {
    const entry = catalog.entries().get(id)
    if (entry !== undefined) return { ...entry, writers }
  }
  return undefined
}

export const findEntity = (registrations: readonly Registered[], model: ModelClass): Entity | undefined =>
  registrations.find(({ catalog }) => catalog.has(model))?.catalog.entity(model)
