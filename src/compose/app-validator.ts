// Runs the application's own validator, in any of the forms that Fastify takes, as a step.
import { UnsupportedSetup } from '../errors.js'
import { isObject, type Dictionary } from '../util.js'
import { ValidationIssue } from '../validate/check.js'
import type { Holder, Step } from '../validate/run.js'

export interface AjvError {
  keyword?: string
  message?: string
  instancePath?: string
  schemaPath?: string
  params?: Dictionary
  data?: unknown
}

/** Ajv's function, which has a `schemaEnv` and leaves its errors on itself, or one that gives `{ value, error }`. */
export interface AppValidator {
  (value: unknown, context?: object): unknown
  schemaEnv?: unknown
  errors?: AjvError[] | null
}

export const asAjvError = ({ keyword, message, path, params }: ValidationIssue): AjvError => ({
  instancePath: path,
  schemaPath: `#/${keyword}`,
  keyword,
  params,
  message
})

type Change = (error: AjvError) => AjvError

/** Also changes the errors that ajv-errors has replaced, and keeps in `params`. */
export function changeErrors(errors: AjvError[], change: Change): AjvError[] {
  return errors.map(change).map((error) => {
    const replaced = error.params?.errors
    if (!Array.isArray(replaced)) return error
    return { ...error, params: { ...error.params, errors: changeErrors(replaced, change) } }
  })
}

export function issuesOf(errors: unknown): ValidationIssue[] {
  const listed = [errors ?? []].flat() as AjvError[]
  const told: AjvError[] = listed.length > 0 ? listed : [{}]
  // A verbose Ajv adds the value to each error.
  const withoutValues = changeErrors(told, (error) => ({ ...error, message: error.message, data: undefined }))
  return withoutValues.map(
    ({ keyword = 'schema', message = 'is not valid', instancePath, params }) =>
      new ValidationIssue(keyword, message, instancePath, params)
  )
}

function run(validate: AppValidator, holder: Holder, key: string | number): ValidationIssue[] | undefined {
  // Ajv needs the holder to coerce a value that is no object.
  const result = validate.schemaEnv
    ? validate(holder[key], { parentData: holder, parentDataProperty: key })
    : validate(holder[key])
  if (result === false) return issuesOf(validate.errors)
  if (!isObject(result)) return undefined
  if (typeof result.then === 'function') {
    result.then(undefined, () => {})
    throw new UnsupportedSetup(
      'An asynchronous validator cannot check a schema that also names a model. Move that check to a hook.'
    )
  }
  if (result.error) return issuesOf(result.error)
  if ('value' in result) holder[key] = result.value
  return undefined
}

export const appValidatorStep =
  (validate: AppValidator): Step =>
  (holder, key) =>
    run(validate, holder, key)
