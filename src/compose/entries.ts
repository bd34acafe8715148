// Finds a model's schemas, by id or by model, among the registrations that a context sees.
import type { Catalog, Entry } from '../model/catalog.js'
import type { Entity } from '../model/description.js'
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

export function findEntry(registrations: readonly Registered[], id: string): RegisteredEntry | undefined {
  for (const { catalog, writers } of registrations) {
    const entry = catalog.entries().get(id)
    if (entry !== undefined) return { ...entry, writers }
  }
  return undefined
}

export const findEntity = (registrations: readonly Registered[], model: ModelClass): Entity | undefined =>
  registrations.find(({ catalog }) => catalog.has(model))?.catalog.entity(model)
