// The generate command: it writes a project into one folder, and keeps the files that are there.
import { existsSync, lstatSync, mkdirSync, rmSync, type Stats, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { Usage } from '../errors.js'
import { unlessFailing, type Dictionary } from '../util.js'
import { keyFieldOf, type DataModel, type Leftover } from './data-model/data-model.js'
import { modelPathOf, projectFiles, samplesPathOf } from './data-model/project.js'
import { makeSamples } from './data-model/samples/sample-rows.js'
import type { GenerateJob, Report } from './jobs.js'
import { loadKeepingLeftovers } from './load-data-model.js'
import { textAt } from './output-files.js'
import { firstLine } from './text-files.js'

const entryAt = (path: string): Stats | undefined => lstatSync(path, { throwIfNoEntry: false })

/** The keys in the sample files that stay, for new rows to refer to. */
function keptKeys(dataModel: DataModel, out: string): Map<string, unknown[]> {
  const keys = new Map<string, unknown[]>()
  for (const name of dataModel.models.keys()) {
    const path = join(out, samplesPathOf(name))
    if (!existsSync(path)) continue
    try {
      const rows: Dictionary[] = JSON.parse(textAt(path)!).rows
      const key = keyFieldOf(dataModel, name)
      const values = rows.map((row) => row[key.name])
      keys.set(name, values)
    } catch (error) {
      throw new Usage(`cannot read the rows in ${path}: ${firstLine(error)}`)
    }
  }
  return keys
}

/** A join table shows by its model's file, and a column by the sample rows. The rest stop the project's start. */
function hasLeftover(out: string, { model, column, schema }: Leftover): boolean {
  if (column === undefined) return schema === undefined && existsSync(join(out, modelPathOf(model)))
  const firstRow = unlessFailing(() => JSON.parse(textAt(join(out, samplesPathOf(model)))!).rows[0])
  return Object.hasOwn(firstRow ?? {}, column)
}

/** Through a link, a file would land outside the folder. */
function assertNoLink(out: string, name: string): void {
  const folder = dirname(name)
  const isLink = folder !== '.' && entryAt(join(out, folder))?.isSymbolicLink()
  if (isLink) throw new Usage(`${join(out, folder)} is a link, and generate writes only inside --out`)
}

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true })
  // This takes away a link, where writing would follow it.
  rmSync(path, { force: true })
  writeFileSync(path, text, { flag: 'wx' })
}

/** False for a link, a folder, or a file that is not text. */
const holds = (path: string, text: string): boolean =>
  unlessFailing(() => lstatSync(path).isFile() && textAt(path) === text) ?? false

function summaryOf(out: string, written: string[]): string {
  if (written.length === 0) return `Nothing to add in ${out}\n`
  const lines = written.map((name) => `Wrote ${join(out, name)}\n`)
  return `${lines.join('')}In ${out}, run: npm install && npm start\n`
}

/** Gives the text for standard output. */
export async function generate(job: GenerateJob, report: Report): Promise<string> {
  const { file, out, rows, seed, force, origins } = job
  const dataModel = await loadKeepingLeftovers(file, report, (leftover) => hasLeftover(out, leftover))
  if (entryAt(out)?.isFile()) throw new Usage(`${out} is a file. --out names a folder`)
  const existing = force ? new Map() : keptKeys(dataModel, out)
  const samples = await makeSamples(dataModel, { rows, seed, existing })
  for (const notice of samples.notices) report(`notice: ${notice}`)

  const files = projectFiles(dataModel, samples.rows, origins)
  for (const name of files.keys()) assertNoLink(out, name)
  const differing = [...files.keys()].filter((name) => !holds(join(out, name), files.get(name)!))
  const kept = force ? [] : differing.filter((name) => entryAt(join(out, name)) !== undefined)
  const written = differing.filter((name) => !kept.includes(name))
  for (const name of written) write(join(out, name), files.get(name)!)

  if (kept.length > 0) report(`notice: kept your ${kept.join(', ')}. --force replaces files that differ`)
  return summaryOf(out, written)
}
