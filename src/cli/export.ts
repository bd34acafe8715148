// The export command.
import { resolve } from 'node:path'
import { Usage } from '../errors.js'
import { type Files, inDirectory, staleFiles, writeFiles } from './files.js'
import type { ExportJob, Report } from './jobs.js'
import { loadConfig, loadSource } from './load.js'
import { assertInstalled, PEERS } from './peers.js'
import { applicationDocument, entriesOf, renderOne, renderSplit } from './render.js'
import { isDataFile, isYamlFile } from './text-files.js'

export interface Outcome {
  status: 0 | 1
  output: string
}

async function sourceOf({ file, format, target, config }: ExportJob, report: Report): ReturnType<typeof loadSource> {
  if (!isDataFile(file)) return loadSource(file)
  assertInstalled('a data model', [...PEERS.dataModel, 'pg', ...(format === 'openapi' ? PEERS.document : [])])
  const [{ Sequelize }, { loadDataModel }, { defineModels }] = await Promise.all([
    import('sequelize'),
    import('./data-model.js'),
    import('../data-model/define.js')
  ])
  const dataModel = loadDataModel(file, report)
  const sequelize = new Sequelize({ dialect: 'postgres' })
  const resources = await defineModels(sequelize, dataModel)
  if (format !== 'openapi') return { sequelize }
  const { buildApi } = await import('./api.js')
  const openapi = target === 'openapi-3.1' ? '3.1.0' : '3.0.3'
  return { app: await buildApi({ ...dataModel, sequelize, resources, options: await loadConfig(config), openapi }) }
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
  if ('app' in source && format === 'openapi') return applicationDocument(source)
  const entries = await entriesOf(source, await loadConfig(config), (message) => report(`warning: ${message}`))
  if (split && out !== undefined) return inDirectory(out, renderSplit(entries, target, out))
  return renderOne(format, entries, target)
}

async function asYaml(json: string): Promise<string> {
  assertInstalled('YAML', PEERS.yaml)
  const { stringify } = await import('yaml')
  // Many readers take `no` and `2030-01-02` for other than text, as YAML 1.1 did.
  return stringify(JSON.parse(json), { compat: 'yaml-1.1' })
}

async function filesOf({ out, format }: ExportJob, rendered: string | Files): Promise<Files> {
  if (typeof rendered !== 'string') return rendered
  const wantsYaml = isYamlFile(out!) && format !== 'types'
  return new Map([[out!, wantsYaml ? await asYaml(rendered) : rendered]])
}

export async function runExport(job: ExportJob, report: Report): Promise<Outcome> {
  if (job.out !== undefined && resolve(job.out) === resolve(job.file))
    throw new Usage('--out names the file that is read')
  const rendered = await render(job, report)
  if (typeof rendered === 'string' && job.out === undefined) return { status: 0, output: rendered }

  const files = await filesOf(job, rendered)
  const stale = job.check ? staleFiles(files) : []
  for (const line of stale) report(line)
  if (!job.check) writeFiles(files)
  return { status: stale.length > 0 ? 1 : 0, output: '' }
}
