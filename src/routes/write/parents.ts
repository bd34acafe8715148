// A child's hook may update its parent, as one that counts replies does. Two such writes that each held a shared lock
// on the parent would wait for each other, so they take turns from the start.
import type { FindOptions, Model } from 'sequelize'
import { hasHooks } from '../../sequelize/hooks.js'
import type { ModelClass } from '../../sequelize/types.js'
import { cached, type Dictionary } from '../../util.js'
import { unscoped } from '../models/intercepted-queries.js'
import { savesWithCode } from '../models/model-code.js'
import { identityOf } from '../read/found.js'
import type { Input } from '../resources/input.js'
import type { Resource } from '../resources/resource.js'
import { isContention, isUnavailable } from '../sql/database-state.js'
import { dialectOf } from '../sql/sql.js'
import { foreignKeysIn } from './foreign-keys.js'
import type { Purpose } from './locks.js'

/** The lock for a row that the path names, where rows are written below it. */
export function purposeAbove({ resource, nested }: Pick<Input, 'resource' | 'nested'>): Purpose {
  const { model } = resource.entity
  const runsCode = savesWithCode(model) || hasHooks(model, ['beforeDestroy', 'afterDestroy'])
  return runsCode || nested.some((input) => purposeAbove(input) === 'change') ? 'change' : 'keep'
}

/** Rows of one model that are about to be stored. */
export interface Children {
  resource: Resource
  rows: Dictionary[]
}

/** A row whose foreign key changes leaves one parent and joins another. */
export function movedBy(resource: Resource, instances: Model[], values: Dictionary): Children {
  const sent = foreignKeysIn(resource).flatMap(({ names }) => names.filter((name) => Object.hasOwn(values, name)))
  const rows = instances.flatMap(({ dataValues }) => {
    const changed = sent.filter((name) => identityOf(values[name]) !== identityOf(dataValues[name]))
    return changed.flatMap((name) => [{ [name]: dataValues[name] }, { [name]: values[name] }])
  })
  return { resource, rows }
}

/** For each model, the values that refer to it, by the attribute that they refer to. */
function parentsOf(children: Children[]): Map<ModelClass, Map<string, Set<unknown>>> {
  const parents = new Map<ModelClass, Map<string, Set<unknown>>>()
  for (const { resource, rows } of children) {
    const keys = foreignKeysIn(resource).filter(({ isPolymorphic }) => !isPolymorphic)
    for (const { names, targets } of keys) {
      const [{ model, key }] = targets
      const byKey = cached(parents, model, () => new Map<string, Set<unknown>>())
      const values = rows.flatMap((row) => names.flatMap((name) => row[name] ?? []))
      for (const value of values) cached(byKey, key, () => new Set()).add(value)
    }
  }
  return parents
}

/** With no transaction named it joins the write as a hook's query does, and so may fail without spoiling it. */
async function lockInOrder(model: ModelClass, key: string, values: unknown[]): Promise<void> {
  const rows = { attributes: [key], where: { [key]: values }, order: [key], paranoid: false }
  try {
    await unscoped(model).findAll({ ...rows, lock: 'NO KEY UPDATE', hooks: false, raw: true } as FindOptions)
  } catch (error) {
    // A table that may only be read cannot be locked, and no hook updates it either.
    if (isContention(error) || isUnavailable(error)) throw error
  }
}

const hasAfterHooks = ({ resource }: Children): boolean =>
  hasHooks(resource.entity.model, ['afterCreate', 'afterUpdate', 'afterSave'])

/** For the parents that foreign keys name. Left to the hooks, two batches might lock several in opposite orders. */
export async function lockParents(children: Children[]): Promise<void> {
  const parents = [...parentsOf(children.filter(hasAfterHooks))]
  for (const [model, byKey] of parents.sort(([one], [other]) => (one.name < other.name ? -1 : 1))) {
    const { hasOneWriter, foreignKeyBlocksUpdate } = dialectOf(model.sequelize!)
    for (const [key, values] of byKey) {
      const mayDeadlock = !hasOneWriter && (foreignKeyBlocksUpdate || values.size > 1)
      if (mayDeadlock) await lockInOrder(model, key, [...values])
    }
  }
}
