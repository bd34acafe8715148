// The timestamps of a new row, as `save` gives them before it validates.
import type { Model } from 'sequelize'
import type { ModelClass } from '../../model/description.js'
import { modelParts } from '../../sequelize/private-parts.js'

export const updatedAtOf = (model: ModelClass): string | undefined => modelParts(model)._timestampAttributes.updatedAt

/** Keeps what the instance holds, such as a default. */
export function stampAsNew(model: ModelClass, { dataValues }: Model): void {
  const { createdAt, updatedAt } = modelParts(model)._timestampAttributes
  const now = new Date()
  if (createdAt) dataValues[createdAt] ||= now
  if (updatedAt) dataValues[updatedAt] ||= now
}
