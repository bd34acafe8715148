// A model's name is the id of its schemas, so it must be ASCII, and not the id of another model's schema.
import type { DataModel, ModelDescription, ValueSpec } from './data-model.js'
import { digestOf, pathOf, tableOf } from './usable-names.js'

/** What the plugin adds to a model's name, for its other schemas. */
const SUFFIX = /(Create|Update|Params)$/

const unaccented = (name: string): string => name.normalize('NFD').replace(/[\u0300-\u036f]/g, '')

/** `all` holds every model's name without its accents. */
function schemaName(name: string, all: string[]): string {
  const plain = unaccented(name)
  const ascii = plain.replace(/\W/g, '')
  const isShared = plain !== name && all.indexOf(plain) !== all.lastIndexOf(plain)
  if (isShared || ascii !== plain) return `${ascii || 'Model'}_${digestOf(name, 6)}`
  const isSchemaOfOther = SUFFIX.test(plain) && all.includes(plain.replace(SUFFIX, ''))
  return isSchemaOfOther ? `${plain}_` : plain
}

function renameRefs(shape: ValueSpec, names: Map<string, string>): void {
  shape.model &&= names.get(shape.model)
  if (shape.items !== undefined) renameRefs(shape.items, names)
  for (const part of shape.properties?.values() ?? []) renameRefs(part, names)
}

function rename(model: ModelDescription, names: Map<string, string>): void {
  const name = names.get(model.name)!
  // Its table and its path stay as the file spells them.
  if (name !== model.name) Object.assign(model, { name, table: tableOf(model), path: pathOf(model) })
  for (const field of model.fields) renameRefs(field, names)
  for (const association of model.associations) {
    for (const end of ['source', 'target', 'through'] as const) association[end] &&= names.get(association[end])!
  }
}

export function withSchemaNames(dataModel: DataModel): DataModel {
  const models = [...dataModel.models.values()]
  const all = models.map(({ name }) => unaccented(name))
  const names = new Map(models.map(({ name }) => [name, schemaName(name, all)]))
  for (const model of models) rename(model, names)
  return { ...dataModel, models: new Map(models.map((model) => [model.name, model])) }
}
