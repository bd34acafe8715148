import { referenceText, type ReferenceOptions } from '../model/references.js'
import type { AnyModel } from '../model/public-types.js'

/** A reference to a model, or to a view of it that has no name. */
export function ref(model: AnyModel | string, options?: ReferenceOptions): { $ref: string } {
  return { $ref: referenceText(model, options) }
}
