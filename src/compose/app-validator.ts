// Runs the application's own validator, in any of the forms that Fastify takes, as a step.
import { UnsupportedSetup } from '../errors.js'
import { type Dictionary, isObject } from '../util.js'
import { ValidationIssue } from '../validate/check.js'
import { type Holder, remember, type Step } from '../validate/run.js'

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
  judge: (value: unknown) => ValidationIssue | undefined
): Step {
  return (holder, key, run) => {
    const given = holder[key]
    if (!isObject(given)) return step(holder, key, run)
    const before = attributes.map((name) => given[name])
    const issues = step(holder, key, run)
    const row = holder[key]
    if (!isObject(row)) return issues
    let isRestored = false
    for (const [index, name] of attributes.entries()) {
      const isKept = before[index] !== undefined && row[name] !== undefined
      if (!isKept || (before[index] === null) === (row[name] === null)) continue
      row[name] = before[index]
      isRestored = true
    }
    if (!isRestored) return issues
    const issue = judge(row)
    return issue && [issue]
  }
}
