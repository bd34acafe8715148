import { readdirSync } from 'node:fs'

const files = readdirSync(new URL('.', import.meta.url)).filter((file) => file.endsWith('.js') && file !== 'index.js')
const modules = await Promise.all(files.sort().map((file) => import(`./${file}`)))

/** Defines the model of each file in this folder, and gives the options of their routes by name. */
export function defineModels(sequelize) {
  const resources = {}
  for (const { define, resource } of modules) {
    const model = define(sequelize)
    if (resource) resources[model.name] = resource
  }
  for (const { associate } of modules) associate?.(sequelize.models)
  return resources
}
