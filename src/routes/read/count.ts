// Counts the rows that a walk through all pages would give.
import type { FindOptions } from 'sequelize'
import { afterCountHooks, findIntercepted, sqlOfFind } from '../models/intercepted-queries.js'
import { sequelizeOptions } from '../resources/call.js'
import { isPlain } from '../resources/plain.js'
import { inferenceOf, type Resource } from '../resources/resource.js'
import type { Asked, Selection } from '../resources/rows.js'
import { selectionOf } from '../sql/clauses.js'
import { amongRowsOf, sqlOf } from '../sql/sql.js'
import { keyColumns, optionsFor, selectSql } from './find.js'

export async function countRows(resource: Resource, asked: Asked): Promise<number> {
  let count = 0
  const isCounted = await inferenceOf(resource)?.visitIfMasked(asked, (rows) => (count += rows.length))
  return isCounted ? count : countInSql(resource, selectionOf(resource, asked))
}

/** The rows that SQL selects. What `afterFind` then does to them is not known here. */
export async function countInSql(resource: Resource, selection: Selection): Promise<number> {
  const { model } = resource.entity
  const keys = keyColumns(resource)
  const sql = sqlOf(resource)
  const rowsOf = (query: string): FindOptions => ({
    where: sql.and(sql.literal(amongRowsOf(keys, query))),
    ...sequelizeOptions(selection.call, resource),
    paranoid: false
  })

  const isOneTable = isPlain(resource) && selection.join === undefined
  const selected = isOneTable
    ? optionsFor(resource, selection, false)
    : rowsOf(await selectSql(resource, selection, keys))
  const hooked = { ...(await afterCountHooks(model, selected)), hooks: false }
  // A `beforeCount` hook may add a to-many include, whose rows must not be counted.
  const counted = hooked.include === undefined ? hooked : rowsOf(await sqlOfFind(model, hooked, keys))
  // Under `minifyAliases`, Sequelize's own `count` gives NaN on all but PostgreSQL.
  const attributes: FindOptions['attributes'] = [[sql.literal('COUNT(*)'), 'total']]
  const options = { ...counted, attributes, raw: true, hooks: false }
  const [{ total }] = await findIntercepted(model, options as FindOptions, { select: (query) => query.run({}, {}) })
  return Number(total)
}
