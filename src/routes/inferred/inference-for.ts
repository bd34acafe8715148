// Answers what the routes ask about a model's own code, for a resource that declares nothing.
import type { Inference } from '../resources/inference.js'
import type { Resource } from '../resources/resource.js'
import { assertOrder, assertOrderOfTargets } from './masked-order.js'
import { masksOf } from './masks.js'
import { matchingAsShown } from './matching-as-shown.js'
import { assertShowsNulls, assertShowsValues, visitAll, visitIfMasked } from './sampling.js'

export function inferenceFor(resource: Resource): Inference {
  const masks = masksOf(resource)
  if (masks.inToJson === undefined) resource.warn('FST_SEQ_TO_JSON_UNKNOWN', resource.entity.model.name)
  return {
    // Where it is not known what `toJSON` hides, only the key is safe.
    visibilityOf: ({ name, primaryKey }) => masks.inToJson?.get(name) ?? (primaryKey ? 'kept' : 'removed'),
    isMasked: ({ name }) => masks.seenMasked.has(name),
    noteMasked(attributes, replaced) {
      for (const { name } of attributes) masks.seenMasked.add(name)
      for (const { name } of replaced) masks.seenReplaced.add(name)
    },
    noteDropped: () => (masks.dropsRows = true),
    matchingAsShown: (asked, rows) => matchingAsShown(resource, asked, rows),
    visitAll: (asked, visit) => visitAll(resource, asked, visit),
    visitIfMasked: (asked, visit) => visitIfMasked(resource, asked, visit),
    assertShowsNulls: (attribute, withValue) => assertShowsNulls(resource, attribute, withValue),
    assertShowsValues: (attribute, withValue) => assertShowsValues(resource, attribute, withValue),
    assertOrder: (rows, sortedBy) => assertOrder(resource, rows, sortedBy),
    assertOrderOfTargets: (targets, sortedBy, alias) => assertOrderOfTargets(resource, targets, sortedBy, alias)
  }
}
