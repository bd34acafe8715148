// Counts the rows that a walk through all pages would give.
import type { FindOptions } from 'sequelize'
import { afterCountHooks, findIntercepted, sqlOfFind } from '../models/intercepted-queries.js'
import { hasAfterFind, mayMask } from '../inferred/masks.js'
import type { Resource } from '../resources/resource.js'
import { isPlain, keyColumns, optionsFor, type Selection, selectSql } from './find.js'
import type { Found } from './found.js'
import { type Asked, attributesIn, selectionOf } from './matching.js'
import { type Batch, scannerOf } from './scan.js'
import { keyOrder } from '../sql/sort-keys.js'
import { amongRowsOf, sqlOf } from '../sql/sql.js'

/** What `toJSON` does is also known from made-up rows. Nothing else tells what a hook does. */
const SAMPLE_SIZE = 500
const SAMPLE_SIZE_FOR_HOOKS = 10_000
const BATCH_SIZE = 1000

/** Whether the model's code has been seen to make a difference to which rows these are. */
function differsFromSql({ masks }: Resource, { clauses }: Asked): boolean {
  return masks.dropsRows || attributesIn(clauses).some(({ name }) => masks.seenMasked.has(name))
}

/**
 * Only the rows themselves tell what `afterFind` and `toJSON` do to them. Where they do nothing to a sample, and have
 * never been seen to, this gives false and the database's own answer holds. Otherwise it visits every batch.
 */
export async function visitIfMasked(
  resource: Resource,
  asked: Asked,
  visit: (rows: Found[]) => void
): Promise<boolean> {
  const { model } = resource.entity
  const mayDiffer = asked.clauses.length > 0 ? mayMask(model) : hasAfterFind(model)
  if (!mayDiffer) return false
  const scanner = scannerOf(resource, { asked, terms: keyOrder(resource) })
  const sampleSize = hasAfterFind(model) ? SAMPLE_SIZE_FOR_HOOKS : SAMPLE_SIZE
  let batch: Batch = await scanner.next(SAMPLE_SIZE)
  const sample = [batch.found]
  for (let read = batch.size; !differsFromSql(resource, asked); read += batch.size) {
    if (batch.end === undefined || read >= sampleSize) return false
    batch = await scanner.next(BATCH_SIZE)
    sample.push(batch.found)
  }
  sample.forEach(visit)
  while (batch.end !== undefined) {
    batch = await scanner.next(BATCH_SIZE)
    visit(batch.found)
  }
  return true
}

export async function countRows(resource: Resource, asked: Asked): Promise<number> {
  let count = 0
  const isCounted = await visitIfMasked(resource, asked, (rows) => (count += rows.length))
  return isCounted ? count : countInSql(resource, selectionOf(resource, asked))
}

/** The rows that SQL selects. What `afterFind` then does to them is not known here. */
export async function countInSql(resource: Resource, selection: Selection): Promise<number> {
  const { model } = resource.entity
  const keys = keyColumns(resource)
  const sql = sqlOf(resource)
  const rowsOf = (query: string): FindOptions => ({
    where: sql.and(sql.literal(amongRowsOf(keys, query))),
    paranoid: false,
    transaction: selection.transaction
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
