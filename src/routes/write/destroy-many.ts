// Deletes many locked rows with a few statements, where nothing could tell that from one after the other.
import type { Model, WhereOptions } from 'sequelize'
import { cascadesWithHooks, hasHooks } from '../../sequelize/hooks.js'
import { chunksOf, type Dictionary } from '../../util.js'
import { unscoped } from '../models/intercepted-queries.js'
import { savesWithCode, stockClassOf } from '../models/model-code.js'
import { deletedAtOf, versionOf } from '../models/model-columns.js'
import type { Call } from '../resources/call.js'
import { sharesNames } from '../resources/plain.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { destroy } from './save.js'

/** SQLite limits how many conditions one expression may join. */
const ROWS_TO_A_STATEMENT = 250

/** Sequelize binds a value only where it is compared for equality. In the text, it would take `$1` for a parameter. */
export const keyValuesOf = ({ keys }: Resource, { dataValues }: Model): Dictionary =>
  Object.fromEntries(keys.map(({ name }) => [name, dataValues[name]]))

function statementsFor(resource: Resource, instances: Model[]): WhereOptions[] {
  const keys = instances.map((instance) => keyValuesOf(resource, instance))
  return chunksOf(keys, ROWS_TO_A_STATEMENT).map((chunk) => ({ [sqlOf(resource).Op.or]: chunk }))
}

/** Moves the rows' versions and `updatedAt` as `save` does, but runs none of the model's code. Gives their number. */
export async function updateQuietly(
  resource: Resource,
  values: Dictionary,
  where: WhereOptions,
  call: Call
): Promise<number> {
  const { model } = resource.entity
  const sql = sqlOf(resource)
  const version = versionOf(model)
  const counted = version && { [version]: sql.literal(`${sql.quote(attributeNamed(resource, version).field)} + 1`) }
  const options = { where, transaction: call.transaction, hooks: false, validate: false, sideEffects: false }
  const [count] = await stockClassOf(model).update.call(unscoped(model), { ...values, ...counted }, options)
  return count
}

/** For softly deleted rows, whose hooks ran when they were deleted. */
export async function purge(resource: Resource, instances: Model[], { transaction }: Call): Promise<void> {
  const { model } = resource.entity
  const options = { force: true, hooks: false, transaction }
  if (sharesNames(resource)) {
    for (const instance of instances) await instance.destroy(options)
    return
  }
  for (const where of statementsFor(resource, instances)) {
    await stockClassOf(model).destroy.call(unscoped(model), { ...options, where })
  }
}

function destroysWithCode({ entity: { model } }: Resource): boolean {
  const isOverridden = model.prototype.destroy !== stockClassOf(model).prototype.destroy
  const savesSoftly = deletedAtOf(model) !== undefined && savesWithCode(model)
  return hasHooks(model, ['beforeDestroy', 'afterDestroy']) || cascadesWithHooks(model) || isOverridden || savesSoftly
}

export async function destroyAll(resource: Resource, instances: Model[], call: Call): Promise<void> {
  const deletedAt = deletedAtOf(resource.entity.model)
  if (instances.length < 2 || destroysWithCode(resource) || sharesNames(resource)) {
    for (const instance of instances) await destroy(resource, instance, call)
  } else if (deletedAt === undefined) {
    await purge(resource, instances, call)
  } else {
    const deleted = { [deletedAt]: new Date() }
    for (const where of statementsFor(resource, instances)) await updateQuietly(resource, deleted, where, call)
  }
}
