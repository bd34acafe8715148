// Asks the `read` tests of `access`, for the request that is being answered.
import { currentRequest } from '../current-request.js'
import type { Catalog } from '../model/catalog.js'
import type { Attribute, Entity } from '../model/description.js'
import type { Row } from '../sequelize/types.js'
import { allTests, cached } from '../util.js'

/** Whether a value may go out. It gets no row where none is known to be of the attribute's model. */
export type Guard = (row?: Row) => boolean

export const guardOf = ({ mayRead }: Attribute): Guard | undefined =>
  mayRead && ((row) => mayRead(currentRequest(), row))

function createGuards({ allAttributes }: Entity): Map<string, Guard> {
  const guards = new Map<string, Guard>()
  // One attribute's column or JSON name may be the name of another.
  const isTaken = (name: string): boolean => allAttributes.some((other) => other.name === name)
  for (const attribute of allAttributes) {
    const guard = guardOf(attribute)
    if (guard === undefined) continue
    guards.set(attribute.name, guard)
    const otherNames = [attribute.jsonName, attribute.field].filter((name) => !isTaken(name))
    for (const name of otherNames) guards.set(name, allTests([guards.get(name), guard])!)
  }
  return guards
}

const guardTables = new WeakMap<Entity, Map<string, Guard>>()

/** By every name under which a row may hold the attribute. */
export const guardsOf = (entity: Entity): ReadonlyMap<string, Guard> =>
  cached(guardTables, entity, () => createGuards(entity))

export const denies = (entity: Entity, name: string, row: Row): boolean => guardsOf(entity).get(name)?.(row) === false

export const hasReadTests = (entity: Entity): boolean => guardsOf(entity).size > 0

const verdicts = new WeakMap<Catalog, boolean>()

/** The option for all models holds for those with no schemas too. */
export const mayDenyReads = (catalog: Catalog): boolean =>
  cached(verdicts, catalog, () => {
    const entries = [...catalog.entries().values()]
    return catalog.options.access !== undefined || entries.some(({ entity }) => hasReadTests(entity))
  })
