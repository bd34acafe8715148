// A schema with one of these symbols only documents; the function under the symbol does the work.
import type { Entity } from '../model/description.js'
import type { Writer } from '../serialize/text.js'
import type { CheckOf } from '../validate/row-steps.js'
import type { Step } from '../validate/run.js'

export const OWN_STEP = Symbol('step')
export const OWN_WRITER = Symbol('writer')
/** The entities whose rows such a schema stands for. */
export const OWN_ENTITIES = Symbol('entities')

/** A shared schema of this package's, which Fastify's own compilers never need, and whose id they may refuse. */
export const OWN_SHARED = Symbol('shared')

interface Own {
  [OWN_SHARED]?: boolean
  [OWN_STEP]?: (checkOf: CheckOf) => Step
  [OWN_WRITER]?: Writer
  [OWN_ENTITIES]?: Entity[]
}

export const ownOf = (schema: unknown): Own => schema ?? {}
