// Reads written rows as they are stored, which also decides whether the write is kept.
import type { Model } from 'sequelize'
import { withRequest } from '../../current-request.js'
import { Forbidden, UnsupportedSetup } from '../../errors.js'
import { onCopyOfValues } from '../../model/to-json-trials.js'
import { isSqlExpression } from '../../sequelize/instances.js'
import type { Row } from '../../sequelize/types.js'
import { chunksOf, isObject } from '../../util.js'
import { type Key, keyIn } from '../query/key.js'
import { findRows, keysInTable } from '../read/find.js'
import { identityIn, identityOfKey } from '../read/found.js'
import { presenter } from '../read/present.js'
import type { Scope } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import { runsCode } from '../resources/plain.js'
import type { Resource } from '../resources/resource.js'
import type { LoadedRow } from '../resources/rows.js'
import { sqlOf } from '../sql/sql.js'
import { keysToAQuery, keysWhere } from '../sql/where.js'

const isUnknown = (value: unknown): boolean => value == null || (isObject(value) && isSqlExpression(value))

export const outsideScope = ({ entity }: Resource): Error =>
  new Forbidden(`The ${entity.model.name} would lie outside the rows that you may change`)

/** The rows as they are stored. Throws where one lies outside the scope, which rolls the transaction back. */
export async function readBack(resource: Resource, instances: Model[], scope: Scope, call: Call): Promise<Row[]> {
  const sql = sqlOf(resource)
  const { entity, pathKeys, version } = resource
  const keys = instances.map(({ dataValues }) => keyIn(resource.keys, dataValues))
  const isKnown = (key: Key): boolean => !key.some(({ value }) => isUnknown(value))

  async function find(some: Key[]): Promise<LoadedRow[]> {
    const where = sql.and(scope, keysWhere(sql, some))
    const needed = version === undefined ? pathKeys : [...pathKeys, version]
    const { found } = await findRows(resource, { where, needed, anyRow: true, withDeleted: true, call })
    return found
  }

  /** The database may hold a key in another form than the instance does, or a find hook may hide the row. */
  async function findAlone(key: Key, instance: Model): Promise<Row> {
    if (!isKnown(key)) {
      if (scope === undefined) return instance
      throw new UnsupportedSetup(
        `The key of a new ${entity.model.name} is not known, so its scope cannot be checked. ` +
          'Give the key a defaultValue.'
      )
    }
    const [found] = await find([key])
    if (found !== undefined || scope === undefined) return found?.row ?? instance
    const inScope = await keysInTable(resource, { where: sql.and(scope, keysWhere(sql, [key])), call })
    if (inScope.length === 0) throw outsideScope(resource)
    return instance
  }

  const stored = new Map<string, Row>()
  for (const chunk of chunksOf(keys.filter(isKnown), keysToAQuery(resource.keys))) {
    for (const found of await find(chunk)) stored.set(identityIn(resource, found.stored), found.row)
  }
  const rows: Row[] = []
  for (const [index, key] of keys.entries()) {
    rows.push(stored.get(identityOfKey(key)) ?? (await findAlone(key, instances[index])))
  }
  return rows
}

/** A getter that throws while the answer is written would make a 500 of a stored write. Here it rolls that back. */
export function tryPresenting(resource: Resource, rows: Row[], { request }: Call): void {
  if (!runsCode(resource)) return
  const write = presenter(resource)
  for (const row of rows) withRequest(request, () => onCopyOfValues(row, () => write(row, 0)))
}
