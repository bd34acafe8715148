// What an `afterFind` hook does to a row is for showing it. A write neither stores that nor finds its row by it.
import type { Model } from 'sequelize'
import { isInstance } from '../../sequelize/model-facts.js'
import { unscoped } from '../models/intercepted-queries.js'
import { hasAfterFind } from '../models/model-code.js'
import { versionOf } from '../models/model-columns.js'
import type { Resource } from '../resources/resource.js'
import type { LoadedRow } from '../resources/rows.js'

/** The values that the hook has set. */
const shownValues = new WeakMap<Model, Map<string, unknown>>()

export function readyToWrite({ entity: { model }, keys }: Resource, { row, stored }: LoadedRow): Model {
  if (!hasAfterFind(model)) return row
  const isStoredInstance = isInstance(row) && !row.isNewRecord
  if (!isStoredInstance) return unscoped(model).build(stored, { raw: true, isNewRecord: false })

  const instance: Model = row
  const identifying = [...keys.map(({ name }) => name), versionOf(model) ?? []].flat()
  for (const name of identifying) {
    instance.dataValues[name] = stored[name]
    instance.changed(name as never, false)
  }
  const names = instance.changed() || []
  shownValues.set(instance, new Map(names.map((name) => [name, instance.getDataValue(name)])))
  return instance
}

export function isOnlyShown(instance: Model, name: string): boolean {
  const shown = shownValues.get(instance)
  return shown !== undefined && shown.has(name) && shown.get(name) === instance.getDataValue(name)
}

/** For a soft delete and a restore, which store whatever counts as changed. */
export function forgetShown(instance: Model): void {
  for (const name of instance.changed() || []) {
    if (isOnlyShown(instance, name)) instance.changed(name as never, false)
  }
  shownValues.delete(instance)
}
