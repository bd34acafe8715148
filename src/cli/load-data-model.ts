// Loads a data model from its file. This module needs the peers that `dataModelPeers` lists.
import { parse } from 'node:path'
import { Usage } from '../errors.js'
import { readDataFile } from './data-files.js'
import { readByName } from './data-model/by-name.js'
import type { DataModel } from './data-model/data-model.js'
import { readListed } from './data-model/listed.js'
import { Mistake, objectAt } from './data-model/mistakes.js'
import { withSchemaNames } from './data-model/usable-names.js'
import type { Report } from './jobs.js'

/** `title` is for a file that gives none. Throws a Mistake. */
export function readDataModel(value: unknown, title: string): DataModel {
  const root = objectAt([], value, 'models by name, or an object with a list of "models"')
  const dataModel = Array.isArray(root.models) ? readListed(root, root.models, title) : readByName(root, title)
  return withSchemaNames(dataModel)
}

export function loadDataModel(path: string, report: Report): DataModel {
  const { value, nameOf } = readDataFile(path)
  try {
    const dataModel = readDataModel(value, parse(path).name)
    if (dataModel.unused.length > 0) report(`notice: not used: ${dataModel.unused.join('; ')}`)
    return dataModel
  } catch (error) {
    if (!(error instanceof Mistake)) throw error
    // A name in the place may hold a line break.
    throw new Usage(`${nameOf(error.place)}: ${error.message}`.replace(/\p{Cc}/gu, ' '))
  }
}
