// The value in a file → a data model, whichever form it has.
import { readByName } from './by-name.js'
import type { DataModel } from './data-model.js'
import { readListed } from './listed.js'
import { objectAt } from './mistakes.js'
import { withSchemaNames } from './schema-names.js'

/** `title` is for a file that gives none. Throws a Mistake. */
export function readDataModel(value: unknown, title: string): DataModel {
  const root = objectAt([], value, 'models by name, or an object with a list of "models"')
  const dataModel = Array.isArray(root.models) ? readListed(root, root.models, title) : readByName(root, title)
  return withSchemaNames(dataModel)
}
