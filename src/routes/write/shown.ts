// What an `afterFind` hook does to a row is for showing it. A write does not find its row by that, and stores it only
// where a save hook has rewritten it, as one that encrypts does.
import { isDeepStrictEqual } from 'node:util'
import type { Model } from 'sequelize'
import { isInstance } from '../../sequelize/model-facts.js'
import { copyOfData } from '../../util.js'
import { hasAfterFind } from '../models/model-code.js'
import { versionOf } from '../models/model-columns.js'
import type { Resource } from '../resources/resource.js'
import type { LoadedRow } from '../resources/rows.js'

/** The values that the hook has set. */
const shownValues = new WeakMap<Model, Map<string, unknown>>()

const onlyShownIn = (instance: Model): string[] =>
  [...(shownValues.get(instance) ?? [])]
    .filter(([name, shown]) => isDeepStrictEqual(shown, instance.getDataValue(name)))
    .map(([name]) => name)

/** These are to be stored even where they equal what was shown. */
export function markAsMeant(instance: Model, names: string[]): void {
  for (const name of names) shownValues.get(instance)?.delete(name)
}

/** What was only shown no longer counts as changed. Gives its names. */
export function forgetShown(instance: Model): string[] {
  const names = onlyShownIn(instance)
  for (const name of names) instance.changed(name as never, false)
  shownValues.delete(instance)
  return names
}

/** Hooks see the changes that they would after `findByPk`. `save` validates once more between them and its UPDATE. */
function keepShownOutOfSave(instance: Model, attributes: string[]): void {
  const validate = instance.validate.bind(instance)
  async function value(options?: { fields: string[]; defaultFields?: string[]; skip?: string[] }): Promise<void> {
    if (options?.defaultFields === undefined) return validate(options)
    const isBeforeHooks = options.skip === undefined
    if (isBeforeHooks) {
      const unchanged = attributes.filter((name) => !options.fields.includes(name))
      return validate({ ...options, skip: [...unchanged, ...onlyShownIn(instance)] })
    }
    await validate(options)
    const shown = forgetShown(instance)
    options.fields = options.fields.filter((name) => !shown.includes(name))
  }
  Object.defineProperty(instance, 'validate', { value, configurable: true, writable: true })
}

export function readyToWrite({ entity: { model }, keys }: Resource, { row, stored }: LoadedRow): Model {
  if (!hasAfterFind(model)) return row
  const isStoredInstance = isInstance(row) && !row.isNewRecord
  if (!isStoredInstance) return model.build(stored, { raw: true, isNewRecord: false })

  const instance: Model = row
  const identifying = [...keys.map(({ name }) => name), versionOf(model) ?? []].flat()
  for (const name of identifying) {
    instance.dataValues[name] = stored[name]
    instance.changed(name as never, false)
  }
  const names = instance.changed() || []
  shownValues.set(instance, new Map(names.map((name) => [name, copyOfData(instance.getDataValue(name))])))
  if (names.length > 0) keepShownOutOfSave(instance, Object.keys(model.getAttributes()))
  return instance
}
