// A schema with one of these symbols only documents; the function under the symbol does the work.
import type { Attribute } from '../model/description.js'
import type { Writer } from '../serialize/values.js'
import type { Check } from '../validate/check.js'
import type { Step } from '../validate/rows.js'

export const OWN_STEP = Symbol('step')
export const OWN_WRITER = Symbol('writer')

interface Own {
  [OWN_STEP]?: (checkOf: (attribute: Attribute, modelName: string) => Check) => Step
  [OWN_WRITER]?: Writer
}

export const ownOf = (schema: unknown): Own => schema ?? {}
