// Steps that put a form's fields in shape for another step.
import { NOT_NULL } from './check.js'
import { asList } from './form-fields.js'
import { withPlainText } from './multipart.js'
import { replaceNow, type Run, type Step } from './run.js'
import { anyOf } from './steps.js'

/** For the step of a property that names a model. */
export function asField(step: Step): Step {
  const asNull: Step = (holder, key, run) => {
    replaceNow(holder, key, null, run)
    const issues = step(holder, key, run)
    // Ajv may have made 0 or false of it.
    return holder[key] === null ? issues : [NOT_NULL]
  }
  const blank = anyOf([step, asNull])
  return (holder, key, run) => {
    if (run.source !== 'form') return step(holder, key, run)
    replaceNow(holder, key, withPlainText(holder[key]), run)
    return (holder[key] === '' ? blank : step)(holder, key, run)
  }
}

/** For a step that wants an array. In a form or a query string, a list of one item looks like that item. */
export const oneAsList =
  (step: Step | undefined): Step =>
  (holder, key, run) => {
    const isLone =
      run.source === 'form' ? holder[key] !== null : run.source === 'text' && typeof holder[key] === 'string'
    if (isLone) replaceNow(holder, key, asList(holder[key]), run)
    return step?.(holder, key, run)
  }

/** The conversion of a property that names a model. A blank field becomes null where `whole` takes only that. */
export function convertedField(convert: Step | undefined, whole: () => Step | undefined): Step {
  function meansNull(run: Run): boolean {
    const step = whole()
    const tried = { value: '' as unknown }
    const isTaken =
      step !== undefined && asField(step)(tried, 'value', { ...run, edits: [], undo: [], guarded: [] }) === undefined
    return isTaken && tried.value === null
  }
  return (holder, key, run) => {
    if (run.source === 'form') {
      const text = withPlainText(holder[key])
      replaceNow(holder, key, text === '' && meansNull(run) ? null : text, run)
    }
    return convert?.(holder, key, run)
  }
}
