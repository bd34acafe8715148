// A folder of model files with no index → their models, as the index that sequelize-cli writes would give them.
import { readdirSync, statSync } from 'node:fs'
import { join, resolve } from 'node:path'
import type { Sequelize } from 'sequelize'
import { Usage } from '../errors.js'
import { createSequelize, library, sequelizePackages } from '../sequelize/installed.js'
import { modelsOf } from '../sequelize/model-facts.js'
import type { ExportJob, Report, ServeJob } from './jobs.js'
import { importModule, loadSource, moduleFile, sourceIn, type Source } from './load.js'
import { assertInstalled } from './peers.js'
import { firstLine } from './text-files.js'

const MODULE = /^[^.].*\.[cm]?[jt]s$/
const NO_MODEL = /\.(d|test|spec)\.\w+$/
const INDEX = /^index\.\w+$/
/** sequelize-auto writes this one, which defines the models of the others and associates them. */
const INIT_MODELS = /^init-models\.\w+$/

export const isFolderWithoutIndex = (path: string): boolean =>
  moduleFile(path) === undefined && statSync(path, { throwIfNoEntry: false })?.isDirectory() === true

async function runFor(path: string, step: () => unknown): Promise<unknown> {
  try {
    return await step()
  } catch (error) {
    throw new Usage(`cannot use ${path}: ${firstLine(error)}`)
  }
}

/** The one that the files share or, where all of them are functions, a new one. */
function instanceFor({ file: folder, command }: ExportJob | ServeJob, sources: Array<Source | undefined>): Sequelize {
  const instances = new Set(sources.flatMap((source) => (source && 'sequelize' in source ? source.sequelize : [])))
  if (instances.size > 1) throw new Usage(`the files in ${folder} use more than one Sequelize instance`)
  const [shared] = instances
  if (shared !== undefined) return shared
  if (command === 'serve') throw new Usage(`no file in ${folder} has a Sequelize instance. Add an index that connects`)
  assertInstalled('a folder of models', sequelizePackages('pg'))
  return createSequelize()
}

/** Files name it `DataTypes` or `Sequelize`, and so use both `Sequelize.STRING` and `Sequelize.literal`. */
const secondArgument = (): object => Object.setPrototypeOf({ ...library().DataTypes }, library())

export async function loadFolder(job: ExportJob | ServeJob, report: Report): Promise<Source> {
  const { file: folder, config } = job
  const out = job.command === 'export' ? job.out : undefined
  const names = readdirSync(folder).filter((name) => MODULE.test(name) && !NO_MODEL.test(name))
  // Node.js finds no index.mjs or index.ts by itself.
  const index = names.find((name) => INDEX.test(name))
  if (index !== undefined) return loadSource(join(folder, index))

  const initModels = names.filter((name) => INIT_MODELS.test(name))
  const ownFiles = [out, config].map((path) => path && resolve(path))
  const paths = (initModels.length > 0 ? initModels : names.sort()).map((name) => join(folder, name))
  const files = []
  for (const path of paths.filter((candidate) => !ownFiles.includes(resolve(candidate)))) {
    files.push({ path, ...(await sourceIn(await importModule(path))) })
  }
  const sources = files.map(({ source }) => source)
  const sequelize = instanceFor(job, sources)
  // Sequelize refuses an alias twice, so `associate` is not called for those that got theirs as the files loaded.
  const associated = Object.values(modelsOf(sequelize)).filter((model) => Object.keys(model.associations).length > 0)
  for (const { path, factory } of files.filter(({ source }) => source === undefined)) {
    if (factory === undefined) report(`notice: ${path} exports no model, nor one function that defines it`)
    else await runFor(path, () => Reflect.apply(factory, undefined, [sequelize, secondArgument()]))
  }

  const models = modelsOf(sequelize)
  const defined = Object.values(models)
  if (defined.length === 0) throw new Usage(`${folder} has no index, and no file that defines a model`)
  for (const model of defined.filter((candidate) => !associated.includes(candidate))) {
    await runFor(`${model.name}.associate`, () => Reflect.get(model, 'associate')?.call(model, models))
  }
  return { sequelize }
}
