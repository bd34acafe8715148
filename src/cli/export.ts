// The export command.
import { resolve } from 'node:path'
import { Usage } from '../errors.js'
import { createSequelize } from '../sequelize/installed.js'
import type { ExportJob, Report } from './jobs.js'
import { loadConfig, loadSource, type Source } from './load.js'
import { isFolderWithoutIndex, loadFolder } from './model-folder.js'
import { inDirectory, staleFiles, textAt, writeFiles, type Files } from './output-files.js'
import { assertInstalled, dataModelPeers, installHint, PEERS } from './peers.js'
import { applicationDocument, entriesOf, openApiVersion, renderOne, renderSplit } from './render.js'
import { isDataFile, isYamlFile } from './text-files.js'

export interface Outcome {
  status: 0 | 1
  output: string
}

async function dataModelSource({ file, format, target, config }: ExportJob, report: Report): Promise<Source> {
  const wantsDocument = format === 'openapi'
  const forDocument = wantsDocument ? PEERS.document : []
  assertInstalled('a data model', [...dataModelPeers('pg'), ...forDocument])
  const { loadDataModel } = await import('./load-data-model.js')
  const { defineModels } = await import('./data-model/define.js')
  const dataModel = loadDataModel(file, report)
  const sequelize = createSequelize()
  const resources = await defineModels(sequelize, dataModel)
  if (!wantsDocument) return { sequelize }

  const { buildApi } = await import('./api.js')
  const { routeSettingsOf } = await import('./data-model/route-settings.js')
  const options = await loadConfig(config)
  const api = { ...dataModel, sequelize, resources, options, settings: routeSettingsOf(dataModel) }
  return { app: await buildApi({ ...api, openapi: openApiVersion(target) }) }
}

function sourceOf(job: ExportJob, report: Report): Promise<Source> {
  if (isDataFile(job.file)) return dataModelSource(job, report)
  return isFolderWithoutIndex(job.file) ? loadFolder(job, report) : loadSource(job.file)
}

/** The text of the export, or its files where it is split. */
async function render(job: ExportJob, report: Report): Promise<string | Files> {
  const { file, format, target, config, out, split } = job
  const source = await sourceOf(job, report)
  const isOwnApplication = 'app' in source && !isDataFile(file)
  if (isOwnApplication && config !== undefined) {
    throw new Usage('--config does not go with an application, which has its own options')
  }
  if (isOwnApplication && format === 'openapi' && target !== undefined) {
    throw new Usage(
      "--target does not go with an application's document. Set the version in @fastify/swagger's options"
    )
  }
  if ('app' in source && format === 'openapi') return applicationDocument(source.app)
  const options = await loadConfig(config)
  const entries = await entriesOf(source, options, report)
  if (split && out !== undefined) return inDirectory(out, renderSplit(entries, target, out))
  return renderOne(format, entries, target)
}

interface Output {
  files: Files
  /** Reads such a file, for `--check` to name what differs. */
  parse?: (text: string) => unknown
}

async function outputOf(job: ExportJob, rendered: string | Files, report: Report): Promise<Output> {
  if (typeof rendered !== 'string') return { files: rendered }
  const out = job.out!
  const asRendered = { files: new Map([[out, rendered]]) }
  if (!isYamlFile(out) || job.format === 'types') return asRendered

  // JSON is YAML too, so a script that has been writing it to a .yaml file goes on working.
  const isCurrentAsJson = job.check && textAt(out) === rendered
  if (isCurrentAsJson) return asRendered
  const hint = installHint('YAML', PEERS.yaml)
  if (hint !== undefined) {
    report(`warning: taking JSON for ${out}, as ${hint}`)
    return asRendered
  }
  const { parse, stringify } = await import('yaml')
  // Many readers take `no` and `2030-01-02` for other than text, as YAML 1.1 did.
  const text = stringify(JSON.parse(rendered), { compat: 'yaml-1.1' })
  return { files: new Map([[out, text]]), parse }
}

function assertInputsKept({ out, file, config }: ExportJob): void {
  const isOut = (path: string | undefined): boolean => path !== undefined && resolve(path) === resolve(out!)
  if (out !== undefined && [file, config].some(isOut)) throw new Usage('--out names a file that is read')
}

export async function runExport(job: ExportJob, report: Report): Promise<Outcome> {
  assertInputsKept(job)
  const rendered = await render(job, report)
  if (typeof rendered === 'string' && job.out === undefined) return { status: 0, output: rendered }

  const { files, parse } = await outputOf(job, rendered, report)
  const stale = job.check ? staleFiles(files, parse) : []
  for (const line of stale) report(line)
  if (!job.check) writeFiles(files)
  return { status: stale.length > 0 ? 1 : 0, output: '' }
}
