// A schema with one of these symbols only documents; the function under the symbol does the work.
import type { Entity } from '../model/description.js'
import type { Writer } from '../serialize/text.js'
import type { CheckOf } from '../validate/row-steps.js'
import type { Step } from '../validate/run.js'

export const PREBUILT_STEP = Symbol('step')
export const PREBUILT_WRITER = Symbol('writer')
/** The entities whose rows such a schema stands for. */
export const PREBUILT_ENTITIES = Symbol('entities')

/** A shared schema of this package's, which Fastify's own compilers never need, and whose id they may refuse. */
export const DOCUMENT_ONLY = Symbol('shared')

/** On a request's schema: how many issues to look for, where Ajv would stop at the first. */
export const ISSUES_WANTED = Symbol('issues')

interface Prebuilt {
  [ISSUES_WANTED]?: number
  [DOCUMENT_ONLY]?: boolean
  [PREBUILT_STEP]?: (checkOf: CheckOf) => Step
  [PREBUILT_WRITER]?: Writer
  [PREBUILT_ENTITIES]?: Entity[]
}

export const prebuiltOf = (schema: unknown): Prebuilt => schema ?? {}
