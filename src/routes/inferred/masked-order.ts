// A row's place in an order tells of its value, so a client may not sort by what a model's code hides.
import type { Attribute } from '../../model/description.js'
import { hasAfterFind } from '../models/model-code.js'
import { maskedSort } from '../query/refusals.js'
import { maskedIn } from '../read/found.js'
import { scannerOf } from '../read/scan.js'
import type { Resource } from '../resources/resource.js'
import type { LoadedRow, Selection } from '../resources/rows.js'
import { keyOrder } from '../sql/sort-keys.js'
import { masksOf } from './masks.js'

const SAMPLE_SIZE = 500

/** A refusal is final. If it depended on the rows at hand, it would tell where the masked ones lie. */
export function assertOrder(resource: Resource, rows: LoadedRow[], sortedBy: readonly Attribute[]): void {
  const attributes = sortedBy.filter(({ primaryKey }) => !primaryKey)
  const { refusedSorts } = masksOf(resource)
  for (const { name } of rows.flatMap((found) => maskedIn(resource, found, attributes))) refusedSorts.add(name)
  const masked = attributes.find(({ name }) => refusedSorts.has(name))
  if (masked !== undefined) throw maskedSort(masked.jsonName)
}

/** A page may pass over every row whose target is hidden, so a sample of the targets shows what `afterFind` does. */
export async function assertOrderOfTargets(
  resource: Resource,
  targets: Selection,
  sortedBy: Attribute,
  alias: string
): Promise<void> {
  if (!hasAfterFind(resource.entity.model)) return
  const asked = { ...targets, clauses: [] }
  const { found } = await scannerOf(resource, { asked, terms: keyOrder(resource) }).next(SAMPLE_SIZE)
  if (masksOf(resource).dropsRows) throw maskedSort(alias)
  assertOrder(resource, found, [sortedBy])
}
