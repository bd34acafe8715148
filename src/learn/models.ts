// What the watcher needs to know of the models that a route sees.
import { findEntity, type Registered } from '../compose/entries.js'
import { createCatalog, entityAnyway } from '../model/catalog.js'
import type { Entity } from '../model/description.js'
import { modelOfInstance } from '../sequelize/model-facts.js'
import type { Row } from '../sequelize/types.js'
import { createWriters } from '../serialize/writers.js'
import { cached, unlessFailing, type Dictionary } from '../util.js'

export interface Models {
  /** Each model's own entity, and no view. */
  entities: Entity[]
  /** Of attributes and associations. */
  names: string[]
  /** Also of a model that has no schemas. */
  entityOf(instance: Row): Entity
  /** The id of the instance's schema, and what that schema would send. */
  written(instance: Row): { id: string; output: Dictionary } | undefined
}

const quietCopies = new WeakMap<Registered, Registered>()

/** A trial must not warn of what a writer drops, as nothing has been dropped. */
const quiet = (registration: Registered): Registered =>
  cached(quietCopies, registration, () => {
    const catalog = createCatalog(registration.catalog.sequelize, registration.catalog.options)
    return { catalog, writers: createWriters(() => [catalog]) }
  })

const namesOf = ({ allAttributes, model, joins }: Entity): string[] => [
  ...allAttributes.flatMap(({ name, jsonName }) => [name, jsonName]),
  ...Object.keys(model.associations),
  ...joins()
]

export function watchedModels(visible: readonly Registered[]): Models {
  const registrations = visible.map(quiet)
  const catalogs = registrations.map(({ catalog }) => catalog)
  const entries = catalogs.flatMap((catalog) => [...catalog.entries().values()])
  const entities = [...new Set(entries.map(({ entity }) => entity.base()))]
  return {
    entities,
    names: entities.flatMap(namesOf),
    entityOf: (instance) => entityAnyway(catalogs, modelOfInstance(instance)),
    written(instance) {
      const model = modelOfInstance(instance)
      const entity = findEntity(registrations, model)
      if (entity === undefined) return undefined
      const { writers } = registrations.find(({ catalog }) => catalog.has(model))!
      // Writing fails where it holds a value that its schema refuses.
      return unlessFailing(() => ({ id: entity.id, output: JSON.parse(writers.row(entity)(instance, 0)) }))
    }
  }
}
