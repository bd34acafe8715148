// Reads rows only to see what the model's code does to them.
import type { Attribute } from '../../model/description.js'
import { hasAfterFind } from '../models/model-code.js'
import { badParameter } from '../query/refusals.js'
import { type Batch, type Scanner, scannerOf } from '../read/scan.js'
import type { Resource } from '../resources/resource.js'
import { type Asked, attributesIn, type LoadedRow } from '../resources/rows.js'
import { keyOrder } from '../sql/sort-keys.js'
import { masksOf } from './masks.js'

/** What `toJSON` does is also known from made-up rows. Nothing else tells what a hook does. */
const SAMPLE_SIZE = 500
const SAMPLE_SIZE_FOR_HOOKS = 10_000
const BATCH_SIZE = 1000

/** Whether the model's code has been seen to make a difference to which rows these are. */
function differsFromSql(resource: Resource, { clauses }: Asked): boolean {
  const masks = masksOf(resource)
  return masks.dropsRows || attributesIn(clauses).some(({ name }) => masks.seenMasked.has(name))
}

async function visitRest(scanner: Scanner, visit: (rows: LoadedRow[]) => void): Promise<void> {
  let batch: Batch
  do {
    batch = await scanner.next(BATCH_SIZE)
    visit(batch.found)
  } while (batch.end !== undefined)
}

export const visitAll = (resource: Resource, asked: Asked, visit: (rows: LoadedRow[]) => void): Promise<void> =>
  visitRest(scannerOf(resource, { asked, terms: keyOrder(resource) }), visit)

/**
 * Only the rows themselves tell what `afterFind` and `toJSON` do to them. Where they do nothing to a sample, and have
 * never been seen to, this gives false and the database's own answer holds. Otherwise it visits every batch.
 */
export async function visitIfMasked(
  resource: Resource,
  asked: Asked,
  visit: (rows: LoadedRow[]) => void
): Promise<boolean> {
  const { model } = resource.entity
  const mayDiffer = asked.clauses.length > 0 || hasAfterFind(model)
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
  if (batch.end !== undefined) await visitRest(scanner, visit)
  return true
}

/**
 * Say a hook shows `phone: null` to strangers. A row that shows null and is missing from `?phone.isNull=true`
 * would give away that it has a phone.
 */
export async function assertShowsNulls(resource: Resource, attribute: Attribute, withValue: Asked): Promise<void> {
  function refuseOnceSeen(): void {
    if (!masksOf(resource).seenMasked.has(attribute.name)) return
    throw badParameter(`${attribute.jsonName}.isNull`, 'cannot be true: some rows do not show it as stored')
  }
  refuseOnceSeen()
  await visitIfMasked(resource, withValue, refuseOnceSeen)
}

/**
 * Say a hook shows `phone: '***'`. To leave such rows out of `?phone.isNull=false` would be wrong, and to list them
 * would tell them from those that show the same for no phone.
 */
export async function assertShowsValues(resource: Resource, attribute: Attribute, withValue: Asked): Promise<void> {
  const isReplaced = (): boolean => masksOf(resource).seenReplaced.has(attribute.name)
  if (!isReplaced()) await scannerOf(resource, { asked: withValue, terms: keyOrder(resource) }).next(SAMPLE_SIZE)
  if (isReplaced()) {
    throw badParameter(`${attribute.jsonName}.isNull`, 'cannot be false: some rows do not show it as stored')
  }
}
