// Steps that put a form's fields in shape for another step. They do nothing to any other body.
import { isObject } from '../util.js'
import { NOT_NULL } from './check.js'
import { asList } from './form-fields.js'
import { withPlainText } from './multipart.js'
import { replaceNow, type Step } from './run.js'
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

/** For a step that wants an array. */
export const oneAsList =
  (step: Step): Step =>
  (holder, key, run) => {
    if (run.source === 'form' && holder[key] !== null) replaceNow(holder, key, asList(holder[key]), run)
    return step(holder, key, run)
  }

export type Meanings = Array<[name: string, meaningOf: (field: unknown) => unknown]>

/** For the application's schema of an object that is also a model's row. */
export const withMeanings =
  (step: Step, meanings: () => Meanings): Step =>
  (holder, key, run) => {
    const row = holder[key]
    if (run.source !== 'form' || !isObject(row)) return step(holder, key, run)
    for (const [name, meaningOf] of meanings()) {
      if (Object.hasOwn(row, name)) replaceNow(row, name, meaningOf(row[name]), run)
    }
    return step(holder, key, run)
  }
