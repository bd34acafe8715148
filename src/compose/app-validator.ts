// Runs the application's own validator, in any of the forms that Fastify takes, as a step.
import { UnsupportedSetup } from '../errors.js'
import { type Dictionary, isObject } from '../util.js'
import { Refusal } from '../validate/check.js'
import { type Holder, remember, type Step } from '../validate/run.js'

export interface ForeignError {
  keyword?: string
  message?: string
  instancePath?: string
  schemaPath?: string
  params?: Dictionary
}

/** Ajv's function, which has a `schemaEnv` and leaves its errors on itself, or one that gives `{ value, error }`. */
export interface ForeignValidator {
  (value: unknown, context?: object): unknown
  schemaEnv?: unknown
  errors?: ForeignError[] | null
}

export const asAjvError = ({ keyword, message, path, params }: Refusal): ForeignError => ({
  instancePath: path,
  schemaPath: `#/${keyword}`,
  keyword,
  params,
  message
})

/** A verbose Ajv adds the value to an error, and ajv-errors keeps the errors that it replaces in `params`. */
function withoutValues(params: Dictionary | undefined): Dictionary | undefined {
  if (!Array.isArray(params?.errors)) return params
  return { ...params, errors: params.errors.map((error) => ({ ...error, data: undefined })) }
}

export function refusalsOf(errors: unknown): Refusal[] {
  const listed = [errors ?? []].flat() as ForeignError[]
  const told: ForeignError[] = listed.length > 0 ? listed : [{}]
  return told.map(
    ({ keyword = 'schema', message = 'is not valid', instancePath, params }) =>
      new Refusal(keyword, message, instancePath, withoutValues(params))
  )
}

function run(validate: ForeignValidator, holder: Holder, key: string | number): Refusal[] | undefined {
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

export const foreignStep =
  (validate: ForeignValidator): Step =>
  (holder, key, { undo }) => {
    if (undo !== undefined) remember(holder, key, undo)
    return run(validate, holder, key)
  }

/**
 * For the application's schema of an object that is also a model's row. Ajv turns null into 0, '' or false and back,
 * which would store what nobody sent. Such a change to an attribute is taken back, and the result judged as it is.
 */
export function keepingNulls(
  step: Step,
  attributes: readonly string[],
  judge: (value: unknown) => Refusal | undefined
): Step {
  return (holder, key, run) => {
    const given = holder[key]
    if (!isObject(given)) return step(holder, key, run)
    const before = attributes.map((name) => given[name])
    const refusals = step(holder, key, run)
    const row = holder[key]
    if (!isObject(row)) return refusals
    let isRestored = false
    for (const [index, name] of attributes.entries()) {
      const isKept = before[index] !== undefined && row[name] !== undefined
      if (!isKept || (before[index] === null) === (row[name] === null)) continue
      row[name] = before[index]
      isRestored = true
    }
    if (!isRestored) return refusals
    const refusal = judge(row)
    return refusal && [refusal]
  }
}
