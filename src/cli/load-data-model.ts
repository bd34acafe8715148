// Loads a data model from its file. This module needs the peers that `dataModelPeers` lists.
import { parse } from 'node:path'
import { Usage } from '../errors.js'
import { readDataFile } from './data-files.js'
import type { DataModel } from './data-model/data-model.js'
import { Mistake } from './data-model/mistakes.js'
import { readDataModel } from './data-model/read-data-model.js'
import type { Report } from './jobs.js'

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
