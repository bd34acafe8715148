// A foreign key that a client sets may point only at a row that this client could read.
import type { FastifyRequest } from 'fastify'
import type { Model, Transaction } from 'sequelize'
import { NotFound } from '../../errors.js'
import { type ForeignKey, foreignKeysOf } from '../../model/relations.js'
import { cached, type Dictionary } from '../../util.js'
import { admit, inAdvance, type Scope } from '../resources/access.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { among } from './conditions.js'
import { findBare, identityOf } from './find.js'
import { sqlOf } from './sql.js'

export type KeyCheck = (instances: Model[], transaction: Transaction) => Promise<void>

interface Guard {
  foreignKey: ForeignKey
  target: Resource
  /** Throws where the client may not read the target at all. */
  scope: () => Scope
}

const foreignKeys = new WeakMap<Resource, ForeignKey[]>()

const hasAccessRules = ({ options }: Resource): boolean => Boolean(options.authorize ?? options.scope)

/** Each once, and without null. */
function newValues(instances: Model[], name: string): Iterable<unknown> {
  const changed = instances.filter((instance) => instance.changed(name as never))
  const values = changed.map((instance) => instance.getDataValue(name)).filter((value) => value != null)
  return new Map(values.map((value) => [identityOf(value), value])).values()
}

async function enforce(resource: Resource, guard: Guard, instances: Model[], transaction: Transaction): Promise<void> {
  const { foreignKey, target, scope } = guard
  const sql = sqlOf(target)
  const targetKey = attributeNamed(target, foreignKey.targetKey)
  for (const value of newValues(instances, foreignKey.name)) {
    const where = sql.and(scope(), among(sql, targetKey, [value]))
    const found = await findBare(target, { where, transaction })
    if (found === undefined) {
      throw new NotFound(`${foreignKey.target.name} not found for ${resource.entity.jsonName(foreignKey.name)}`)
    }
  }
}

/** Runs the targets' rules now, and gives the check for the transaction. `trusted` are set by the server. */
export async function guardForeignKeys(
  request: FastifyRequest,
  resource: Resource,
  sent: Dictionary[],
  trusted: string[]
): Promise<KeyCheck> {
  const { model, allAttributes } = resource.entity
  const sentNames = new Set(sent.flatMap(Object.keys))
  // A setter may set any attribute.
  const runsSetter = allAttributes.some(({ name, hasSetter }) => hasSetter && sentNames.has(name))
  const clientMaySet = ({ name }: ForeignKey): boolean => !trusted.includes(name) && (sentNames.has(name) || runsSetter)

  const guards: Guard[] = []
  for (const foreignKey of cached(foreignKeys, resource, () => foreignKeysOf(model))) {
    const target = resource.listed(foreignKey.target)
    const needsGuard = target !== undefined && hasAccessRules(target) && clientMaySet(foreignKey)
    if (!needsGuard) continue
    const scope = await inAdvance(admit(request, target, 'read'))
    guards.push({ foreignKey, target, scope })
  }
  return async (instances, transaction) => {
    for (const guard of guards) await enforce(resource, guard, instances, transaction)
  }
}
