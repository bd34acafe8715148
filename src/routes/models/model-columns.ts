// What the routes ask of a model: its names, timestamps, version and unique columns.
import type { Association, Model } from 'sequelize'
import { definitionsOf } from '../../sequelize/model-facts.js'
import { associationParts, columnOfIndex } from '../../sequelize/private-parts.js'
import type { ModelClass } from '../../sequelize/types.js'
import { adapterOf } from '../../sequelize/versions.js'

export const updatedAtOf = (model: ModelClass): string | undefined => adapterOf(model).timestamps(model).updatedAt

/** Gives a new row its timestamps, as `save` does before it validates. Keeps a default that the instance holds. */
export function stampAsNew(model: ModelClass, { dataValues }: Model): void {
  const { createdAt, updatedAt } = adapterOf(model).timestamps(model)
  const now = new Date()
  if (createdAt) dataValues[createdAt] ||= now
  if (updatedAt) dataValues[updatedAt] ||= now
}

export const pluralOf = (model: ModelClass): string => model.options.name?.plural ?? model.name

export const singularOf = (association: Association): string =>
  associationParts(association).options.name?.singular ?? association.target.name

export const deletedAtOf = (model: ModelClass): string | undefined => adapterOf(model).timestamps(model).deletedAt

export const versionOf = (model: ModelClass): string | undefined => adapterOf(model).version(model)

/** The sets of columns that the model declares unique, its primary key among them. */
export function uniqueColumnsOf(model: ModelClass): string[][] {
  const adapter = adapterOf(model)
  const keys = definitionsOf(model).filter(([, { primaryKey }]) => primaryKey)
  const whole = adapter.indexes(model).filter(({ unique, where }) => unique && where === undefined)
  return [
    keys.map(([, { field }]) => field!),
    ...adapter.uniqueKeys(model).map(({ fields }) => fields),
    ...whole.map(({ fields }) => fields.map((field) => String(columnOfIndex(field))))
  ]
}

export const isAlwaysUnique = (model: ModelClass, column: string): boolean =>
  uniqueColumnsOf(model).some((columns) => columns.join() === column)

/** The same, or unique among some rows only, such as the ones that are not deleted. */
export const isDeclaredUnique = (model: ModelClass, column: string): boolean =>
  isAlwaysUnique(model, column) ||
  adapterOf(model)
    .indexes(model)
    .some(({ unique, fields }) => unique && fields.map(columnOfIndex).join() === column)
