// Loads a data model from its file. This module needs the peers that `dataModelPeers` lists.
import { parse } from 'node:path'
import { Usage } from '../errors.js'
import type { Dictionary } from '../util.js'
import { readDataFile, type DataFile } from './data-files.js'
import { readByName, wrapsModels } from './data-model/by-name.js'
import type { DataModel, Findings, Leftover } from './data-model/data-model.js'
import { pathAt, readListed } from './data-model/listed.js'
import { attempt, objectAt, optionalText, TooMuch, unknownWord, type Mistake } from './data-model/mistakes.js'
import { withSchemaNames } from './data-model/usable-names.js'
import type { Report } from './jobs.js'

const WRAPPER_KEYS = ['$schema', 'models', 'title', 'name', 'description', 'version', 'basePath']

function readRoot(value: unknown, title: string, findings: Findings): DataModel {
  const { mistakes, leftovers } = findings
  const root = objectAt([], value, 'models by name, or an object with a list of "models"')
  if (Array.isArray(root.models)) return readListed(root, root.models, title, findings)

  const isWrapper = wrapsModels(root)
  const settings = isWrapper ? root : {}
  const unknown = Object.keys(settings).filter((key) => !WRAPPER_KEYS.includes(key))
  for (const key of unknown) mistakes.push(unknownWord([key], 'setting', key, WRAPPER_KEYS))
  const text = (key: string): string | undefined => attempt(mistakes, () => optionalText([key], settings[key]))
  const version = String(settings.version ?? '1.0.0')
  const info = { title: text('title') ?? text('name') ?? title, version, description: text('description') }
  const prefix = attempt(mistakes, () => pathAt(['basePath'], settings.basePath)) ?? '/api'
  const read = isWrapper ? readByName(['models'], root.models as Dictionary, findings) : readByName([], root, findings)
  return { ...read, info, prefix, isReadOnly: false, leftovers }
}

/** `title` is for a file that gives none. Throws an AggregateError of every Mistake. */
export function readDataModel(value: unknown, title: string, kept: string[] = [], notices: string[] = []): DataModel {
  const findings: Findings = { kept, notices, mistakes: [], leftovers: [] }
  const { mistakes } = findings
  try {
    const dataModel = attempt(mistakes, () => readRoot(value, title, findings))
    if (mistakes.length === 0) return withSchemaNames(dataModel!)
  } catch (error) {
    if (!(error instanceof TooMuch)) throw error
    mistakes.push(error.mistake)
  }
  throw new AggregateError(mistakes)
}

/** A line for each place, in the file's order. A second mistake in one place follows from the first. */
function linesOf(mistakes: Mistake[], nameOf: DataFile['nameOf']): string[] {
  const messages = new Map(mistakes.toReversed().map(({ place, message }) => [nameOf(place), message]))
  // A name in the place may hold a line break.
  const lines = [...messages].map(([name, message]) => `${name}: ${message}`.replace(/\p{Cc}/gu, ' '))
  return lines.sort(new Intl.Collator('en', { numeric: true }).compare)
}

/** `kept` names the parts whose leftovers are there. */
export function loadDataModel(path: string, report: Report, kept: string[] = []): DataModel {
  const { value, nameOf } = readDataFile(path)
  try {
    const notices: string[] = []
    const dataModel = readDataModel(value, parse(path).name, kept, notices)
    if (dataModel.unused.length > 0) notices.push(`not used: ${dataModel.unused.join('; ')}`)
    for (const notice of notices) report(`notice: ${notice}`)
    return dataModel
  } catch (error) {
    if (!(error instanceof AggregateError)) throw error
    const lines = linesOf(error.errors, nameOf)
    const heading = lines.length > 1 ? [`${path} has ${lines.length} mistakes`] : []
    throw new Usage([...heading, ...lines].join('\n'))
  }
}

/** As 0.1.0 read it, in the parts whose leftovers are there. */
export async function loadKeepingLeftovers(
  path: string,
  report: Report,
  isThere: (leftover: Leftover) => boolean | Promise<boolean>
): Promise<DataModel> {
  const kept: string[] = []
  for (const leftover of loadDataModel(path, () => {}).leftovers) {
    if (!(await isThere(leftover))) continue
    const { part, table, column, advice } = leftover
    const what = column === undefined ? `the table ${table}` : `the column ${table}.${column}`
    report(`notice: ${part} is read as in 0.1.0, since ${what} is there. To keep it so everywhere, ${advice}`)
    kept.push(part)
  }
  return loadDataModel(path, report, kept)
}
