// Gives a step the form of an Ajv validator: it changes objects in place, and leaves its errors on itself.
import { asAjvError, type AppValidator } from '../compose/app-validator.js'
import { isObject, unlessFailing, type Dictionary } from '../util.js'
import { badFormat, type Source, type ValidationIssue } from '../validate/check.js'
import { applyEdits, wholeAsSent, type Run, type Step } from '../validate/run.js'
import { trial } from '../validate/steps.js'
import { isForm } from './forms.js'

type ApplyGuarded = (run: Run, sent: unknown, holder: { data: unknown }) => ValidationIssue[] | undefined

const TEXT_PARTS = new Set<string | undefined>(['params', 'querystring', 'query', 'headers'])

/** Many parsers of text make objects that do not inherit from Object. */
const isParsedText = (data: unknown): boolean =>
  isObject(data) && Object.getPrototypeOf(data)?.hasOwnProperty === undefined

interface AjvContext {
  parentData: Dictionary
  parentDataProperty: string
}

function replaceIn({ parentData, parentDataProperty }: AjvContext, value: unknown): void {
  parentData[parentDataProperty] = value
}

function issuesFrom(step: Step, holder: { data: unknown }, run: Run): ValidationIssue[] | undefined {
  try {
    return step(holder, 'data', run)
  } catch (error) {
    // Only the application's own recursive schemas follow a value that far.
    const isTooDeep = error instanceof RangeError && error.message.includes('call stack')
    if (!isTooDeep) throw error
    return [badFormat('depth', 'is nested too deeply')]
  }
}

/** `validateInput` may get a body that has passed, whose dates and names are no longer what the keywords speak of. */
function issuesAsSent(step: Step, data: unknown, run: Run, found: ValidationIssue[]): ValidationIssue[] | undefined {
  const sent = unlessFailing(() => wholeAsSent(data)) ?? data
  if (sent === data) return found
  return trial(step, { data: sent }, 'data', run).issues
}

/** On the validator of a schema that has an attribute under `access`. */
export const GUARDS_WRITES = Symbol('guards writes')

export function asValidator(
  step: Step,
  httpPart: string | undefined,
  ajvOptions: Dictionary,
  applyGuarded?: ApplyGuarded,
  issuesWanted = 1
): AppValidator {
  const isText = TEXT_PARTS.has(httpPart)
  const bodySource: Source = ajvOptions.coerceTypes === false ? 'exact' : 'json'
  const maxIssues = ajvOptions.allErrors === true ? Infinity : issuesWanted

  function sourceOf(data: unknown): Source {
    if (isText) return 'text'
    if (isForm(data)) return 'form'
    return isParsedText(data) ? 'text' : bodySource
  }

  // Only the validator of a route's part may have to hand Fastify a new value. `validateInput` wants a boolean.
  let answersWithValue = Boolean(httpPart)

  function validate(data: unknown, context?: object): unknown {
    const holder = { data }
    const run: Run = { source: sourceOf(data), maxIssues, edits: [], guarded: applyGuarded && [] }
    const found = issuesFrom(step, holder, run)
    const issues = found === undefined ? applyGuarded?.(run, data, holder) : issuesAsSent(step, data, run, found)
    validate.errors = issues?.map(asAjvError) ?? null
    if (issues !== undefined) return false
    if (found === undefined && run.edits.length > 0 && applyGuarded === undefined) applyEdits(run)
    if (context !== undefined) answersWithValue = false
    if (holder.data === data) return true
    if (context !== undefined) replaceIn(context as AjvContext, holder.data)
    return !answersWithValue || { value: holder.data }
  }
  validate.errors = null as object[] | null
  // Newer versions of Fastify pass the context to what looks like Ajv's function.
  validate.schemaEnv = true
  return Object.assign(validate, { [GUARDS_WRITES]: applyGuarded !== undefined })
}
