// What a data model adds to its routes and their document. `serve` uses it, and `generate` prints it.
import { kebabCase } from '../../names.js'
import { words } from '../../sequelize/installed.js'
import type { DataModel, ModelSpec } from './data-model.js'

/** In these paths, `{}` stands for a key, as in `/depots/{}/vans`. */
export interface RouteSettings {
  tags: Array<{ name: string; description: string }>
  /** By path. */
  descriptions: Record<string, string>
  rowsBelow: Array<{ model: string; alias: string; list: string; row: string }>
}

const listPath = ({ name, path }: ModelSpec): string => path ?? `/${kebabCase(words().pluralize(name))}`
const rowPath = (model: ModelSpec): string =>
  listPath(model) + '/{}'.repeat(model.fields.filter(({ isKey }) => isKey).length)

export function routeSettingsOf({ models }: DataModel): RouteSettings {
  const settings: RouteSettings = { tags: [], descriptions: {}, rowsBelow: [] }
  function describe(path: string, description: string | undefined): void {
    if (description !== undefined) settings.descriptions[path] = description
  }

  for (const model of models.values()) {
    const { name, description, isServed, listed } = model
    if (!isServed) continue
    if (description !== undefined) settings.tags.push({ name, description })
    if (listed === undefined) continue
    describe(listPath(model), listed.collection)
    describe(rowPath(model), listed.entity)
    for (const { kind, alias, target } of model.associations) {
      const other = models.get(target)!
      if (!other.isServed) continue
      const path = `${rowPath(model)}/${kebabCase(alias)}`
      const isList = kind === 'hasMany'
      describe(path, isList ? other.listed?.collection : other.listed?.entity)
      if (isList) settings.rowsBelow.push({ model: name, alias, list: path, row: rowPath(other) })
    }
  }
  return settings
}
