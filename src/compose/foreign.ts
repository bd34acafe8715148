// Runs the application's own validator, in any of the forms that Fastify takes, as a step.
import { UnsupportedSetup } from '../errors.js'
import { type Dictionary, isObject } from '../util.js'
import { Refusal } from '../validate/check.js'
import type { Step } from '../validate/rows.js'

interface ForeignError {
  keyword?: string
  message?: string
  instancePath?: string
  params?: Dictionary
}

/** Ajv's function, which has a `schemaEnv` and leaves its errors on itself, or one that gives `{ value, error }`. */
export interface ForeignValidator {
  (value: unknown, context?: object): unknown
  schemaEnv?: unknown
  errors?: ForeignError[] | null
}

function refusalsOf(errors: unknown): Refusal[] {
  const listed = [errors ?? []].flat() as ForeignError[]
  const told: ForeignError[] = listed.length > 0 ? listed : [{}]
  return told.map(
    ({ keyword = 'schema', message = 'is not valid', instancePath, params }) =>
      new Refusal(keyword, message, instancePath, params)
  )
}

export function foreignStep(validate: ForeignValidator): Step {
  return (holder, key) => {
    // Ajv needs the holder to coerce a value that is no object.
    const result = validate.schemaEnv
      ? validate(holder[key], { parentData: holder, parentDataProperty: key })
      : validate(holder[key])
    if (result === false) return refusalsOf(validate.errors)
    if (!isObject(result)) return undefined
    if (typeof result.then === 'function') {
      result.then(undefined, () => {})
      throw new UnsupportedSetup(
        'An asynchronous validator cannot check a schema that also names a model. Move that check to a hook.'
      )
    }
    if (result.error) return refusalsOf(result.error)
    if ('value' in result) holder[key] = result.value
    return undefined
  }
}
