// Finds the models and associations that the REST routes accept, so that one they refuse does not stop `serve`.
import Fastify from 'fastify'
import { Usage } from '../errors.js'
import { sequelizeSchemas } from '../fastify/schemas-plugin.js'
import type { SequelizeSchemasOptions } from '../model/model-options.js'
import { sequelizeRoutes } from '../routes/plugin.js'
import type { ResourceOptions } from '../routes/resources/options.js'
import type { ModelClass } from '../sequelize/types.js'
import type { Resources } from './api.js'
import type { Report } from './jobs.js'
import { firstLine } from './text-files.js'

/** A model's own routes or, with an alias, those of one association. */
interface Part {
  name: string
  alias?: string
}

interface Trial {
  schemas: SequelizeSchemasOptions
  /** The options that every resource has. */
  common: ResourceOptions
  report: Report
}

function resourcesOf(parts: Part[], common: ResourceOptions): Resources {
  const embeds = new Map<string, string[]>()
  for (const { name, alias } of parts) {
    if (alias === undefined) embeds.set(name, [])
    else embeds.get(name)!.push(alias)
  }
  return Object.fromEntries([...embeds].map(([name, embed]) => [name, { ...common, embed }]))
}

async function errorOf(parts: Part[], { schemas, common }: Trial): Promise<string | undefined> {
  const app = Fastify()
  await app.register(sequelizeSchemas, schemas)
  try {
    await app.register(sequelizeRoutes, { resources: resourcesOf(parts, common) })
    return undefined
  } catch (error) {
    return firstLine(error)
  }
}

/** Halves the candidates until each error has one cause. Where there is none, that is a single trial. */
async function withAccepted(accepted: Part[], candidates: Part[], trial: Trial): Promise<Part[]> {
  if (candidates.length === 0) return accepted
  const all = [...accepted, ...candidates]
  const error = await errorOf(all, trial)
  if (error === undefined) return all
  if (candidates.length === 1) {
    const [{ name, alias }] = candidates
    const label = alias === undefined ? name : `${name}.${alias}`
    trial.report(`notice: no routes for ${label}: ${error}`)
    return accepted
  }
  const middle = Math.ceil(candidates.length / 2)
  const withFirstHalf = await withAccepted(accepted, candidates.slice(0, middle), trial)
  return withAccepted(withFirstHalf, candidates.slice(middle), trial)
}

function associationsAmong(model: ModelClass, names: Set<string>): Part[] {
  const associations = Object.values(model.associations).filter(({ target }) => names.has(target.name))
  return associations.map(({ as }) => ({ name: model.name, alias: as }))
}

export async function servableResources(models: ModelClass[], trial: Trial): Promise<Resources> {
  const candidates = models.map(({ name }) => ({ name }))
  const accepted = await withAccepted([], candidates, trial)
  if (accepted.length === 0) throw new Usage('the module has no model that can be served')
  const names = new Set(accepted.map(({ name }) => name))
  const served = models.filter(({ name }) => names.has(name))
  const associations = served.flatMap((model) => associationsAmong(model, names))
  const parts = await withAccepted(accepted, associations, trial)
  return resourcesOf(parts, trial.common)
}
