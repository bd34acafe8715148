// A row's place in an order tells of its value, so a client may not sort by what a model's code hides.
import type { Attribute } from '../../model/description.js'
import { cached } from '../../util.js'
import { maskedSort } from '../query/refusals.js'
import { hasAfterFind, type Masks } from './masks.js'
import type { Resource } from '../resources/resource.js'
import { type Found, maskedIn } from '../read/found.js'
import { relatedTo } from '../read/related.js'
import { scannerOf } from '../read/scan.js'
import type { Followed } from '../read/scopes.js'
import { keyOrder } from '../sql/sort-keys.js'

const SAMPLE_SIZE = 500

/** The attributes that a sort has been refused for. `seenMasked` also has foreign keys that only `toJSON` hides. */
const refused = new WeakMap<Masks, Set<string>>()

/** A refusal is final. If it depended on the rows at hand, it would tell where the masked ones lie. */
export function refuseMaskedOrder(resource: Resource, rows: Found[], sortedBy: readonly Attribute[]): void {
  const attributes = sortedBy.filter(({ primaryKey }) => !primaryKey)
  if (attributes.length === 0) return
  const names = cached(refused, resource.masks, () => new Set<string>())
  for (const { name } of rows.flatMap((found) => maskedIn(resource, found, attributes))) names.add(name)
  const masked = attributes.find(({ name }) => names.has(name))
  if (masked !== undefined) throw maskedSort(masked.jsonName)
}

/** A page may pass over every row whose target is hidden, so a sample of the targets shows what `afterFind` does. */
export async function refuseMaskedTargets(followed: Followed, sortedBy: Attribute): Promise<void> {
  const { resource, jsonName } = followed.relation
  if (!hasAfterFind(resource.entity.model)) return
  const asked = { ...relatedTo(followed), clauses: [] }
  const { found } = await scannerOf(resource, { asked, terms: keyOrder(resource) }).next(SAMPLE_SIZE)
  if (resource.masks.dropsRows) throw maskedSort(jsonName)
  refuseMaskedOrder(resource, found, [sortedBy])
}
