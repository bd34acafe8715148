// The steps that every write shares: its transaction, the rows it may touch, and the checks before it is kept.
import type { FastifyRequest } from 'fastify'
import type { Model, Sequelize, Transaction, WhereOptions } from 'sequelize'
import { Forbidden, NotFound } from '../errors.js'
import type { Row } from '../model/description.js'
import { isSqlExpression, storedValues } from '../model/internals.js'
import { type ForeignKey, foreignKeysOf } from '../model/relations.js'
import { cached, type Dictionary, isObject } from '../util.js'
import { admit, inAdvance } from './access.js'
import { baseOf, findRows, identityOf, keyWhere } from './find.js'
import { attributeNamed, type Resource } from './resources.js'

const sqliteQueues = new WeakMap<Sequelize, Promise<unknown>>()

export function inTransaction<T>(
  { entity, sql }: Resource,
  work: (transaction: Transaction) => Promise<T>
): Promise<T> {
  const sequelize = entity.model.sequelize!
  if (!sql.sqlite) return sequelize.transaction(work)
  // SQLite has one writer, and answers a second one with an error in place of waiting.
  const result = (sqliteQueues.get(sequelize) ?? Promise.resolve()).then(() => sequelize.transaction(work))
  sqliteQueues.set(
    sequelize,
    result.catch(() => {})
  )
  return result
}

/** A whole instance, as its hooks and validators may read any attribute. Locked, so that the scope holds until the commit. */
export async function lockRow(
  resource: Resource,
  where: WhereOptions,
  transaction: Transaction,
  paranoid = true
): Promise<Model | null> {
  const { entity, sql } = resource
  const { unscoped, includes, where: usual } = baseOf(resource)
  const level = transaction.LOCK.UPDATE
  return unscoped.findOne({
    attributes: entity.allAttributes.map(sql.selected),
    where: sql.and(usual, where),
    ...(includes.length > 0 && { include: includes, subQuery: false }),
    transaction,
    lock: includes.length > 0 ? { level, of: unscoped } : level,
    paranoid,
    rejectOnEmpty: false
  })
}

const foreignKeys = new WeakMap<Resource, ForeignKey[]>()

type KeyGuard = (instances: Model[], transaction: Transaction) => Promise<void>

/** A foreign key that a client sets may point only at a row that this client could read. `trusted` are set by the server. */
export async function guardForeignKeys(
  request: FastifyRequest,
  resource: Resource,
  sent: Dictionary[],
  trusted: string[]
): Promise<KeyGuard> {
  const names = new Set(sent.flatMap(Object.keys))
  // A setter may set any attribute.
  const runsSetter = resource.entity.allAttributes.some(({ name, hasSetter }) => hasSetter && names.has(name))
  const guards: KeyGuard[] = []
  for (const { name, target: model, targetKey } of cached(foreignKeys, resource, () =>
    foreignKeysOf(resource.entity.model)
  )) {
    const target = resource.listed(model)
    if (
      !(target?.options.authorize ?? target?.options.scope) ||
      trusted.includes(name) ||
      !(names.has(name) || runsSetter)
    ) {
      continue
    }
    const scope = await inAdvance(admit(request, target!, 'read'))
    guards.push(async (instances, transaction) => {
      const values = instances
        .filter((instance) => instance.changed(name as never))
        .map((instance) => instance.getDataValue(name))
        .filter((value) => value != null)
      for (const value of new Map(values.map((value) => [identityOf(value), value])).values()) {
        const where = target!.sql.and(scope(), target!.sql.among(attributeNamed(target!, targetKey), [value]))
        const found = await findRows(target!, { where, fields: [], limit: 1, transaction })
        if (found.length === 0) throw new NotFound(`${model.name} not found for ${resource.entity.jsonName(name)}`)
      }
    })
  }
  return async (instances, transaction) => {
    for (const guard of guards) await guard(instances, transaction)
  }
}

/** SQLite limits how many conditions one expression may join. */
const READ_BACK_CHUNK = 200

/** The rows as they are stored. Throws where one lies outside the scope, which rolls the transaction back. */
export async function readBack(
  resource: Resource,
  instances: Model[],
  scope: WhereOptions | undefined,
  transaction: Transaction
): Promise<Row[]> {
  const { sql, keys } = resource
  const keyOf = (row: Row): unknown[] => keys.map(({ name }) => storedValues(row)[name])
  const identity = (row: Row): string => JSON.stringify(keyOf(row).map(identityOf))
  // Without RETURNING, a key that the database made up is not known.
  const known = instances.filter((instance) =>
    keyOf(instance).every((value) => value != null && !(isObject(value) && isSqlExpression(value)))
  )
  const stored = new Map<string, Row>()
  for (let start = 0; start < known.length; start += READ_BACK_CHUNK) {
    const where = sql.and(scope, {
      [sql.Op.or]: known.slice(start, start + READ_BACK_CHUNK).map((instance) => keyWhere(resource, instance))
    })
    for (const row of await findRows(resource, { where, anyRow: true, transaction })) stored.set(identity(row), row)
  }
  if (scope !== undefined && stored.size < instances.length) {
    throw new Forbidden(`The ${resource.entity.model.name} would lie outside the rows that you may change`)
  }
  return instances.map((instance) => stored.get(identity(instance)) ?? instance)
}
