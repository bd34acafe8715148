// Gives a step the form of an Ajv validator: it changes objects in place, and leaves its errors on itself.
import { type Dictionary, isObject } from '../util.js'
import { Refusal, type Source } from '../validate/check.js'
import { applyEdits, type Run, type Step } from '../validate/rows.js'

const TEXT_PARTS = new Set<string | undefined>(['params', 'querystring', 'query', 'headers'])

/** Form and query string parsers make objects that do not inherit from Object. */
const isParsedText = (data: unknown): boolean =>
  isObject(data) && Object.getPrototypeOf(data)?.hasOwnProperty === undefined

const asAjvError = ({ keyword, message, path, params }: Refusal): object => ({
  instancePath: path,
  schemaPath: `#/${keyword}`,
  keyword,
  params,
  message
})

function refusalsOf(step: Step, holder: { data: unknown }, run: Run): Refusal[] | undefined {
  try {
    return step(holder, 'data', run)
  } catch (error) {
    // Only the application's own recursive schemas follow a value that far.
    const isTooDeep = error instanceof RangeError && error.message.includes('call stack')
    if (!isTooDeep) throw error
    return [new Refusal('format', 'is nested too deeply')]
  }
}

export function asValidator(
  step: Step,
  httpPart: string | undefined,
  ajvOptions: Dictionary
): (data: unknown) => unknown {
  const isText = TEXT_PARTS.has(httpPart)
  const bodySource: Source = ajvOptions.coerceTypes === false ? 'exact' : 'json'
  const allErrors = ajvOptions.allErrors === true

  function validate(data: unknown): unknown {
    const holder = { data }
    const source = isText || isParsedText(data) ? 'text' : bodySource
    const run: Run = { source, allErrors, edits: [] }
    const refusals = refusalsOf(step, holder, run)
    validate.errors = refusals?.map(asAjvError) ?? null
    if (refusals !== undefined) return false
    if (run.edits.length > 0) applyEdits(run)
    return holder.data === data || { value: holder.data }
  }
  validate.errors = null as object[] | null
  return validate
}
