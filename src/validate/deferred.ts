// The checks of a REST body that wait until the request is allowed and its row is at hand: those that run a setter,
// and those of a value that may only be sent back, such as the mask `***` of an email address, or an address
// that was stored before its validator was written.
import { isDeepStrictEqual } from 'node:util'
import type { Model } from 'sequelize'
import type { Attribute, Trial } from '../model/description.js'
import { checkpoint, setForReal } from '../model/setter-trials.js'
import { cached, copyOfData, isObject } from '../util.js'
import { type Check, type Siblings, TRY_SETTER, type TrySetter, ValidationIssue } from './check.js'
import type { Deferring, Step } from './run.js'
import { threw } from './setter-checks.js'

export interface Deferred {
  /** As the client gave it. */
  sent: unknown
  /** It does not pass as it was sent. */
  isRefused: boolean
  /** The application wants to hear of every wrong value. */
  allErrors: boolean
  /** The attribute's whole check. */
  judge(value: unknown, trySetter?: TrySetter): unknown
}

/** By attribute, and then by the value that the body holds. A hook may copy or rebuild the object around that. */
export type Deferrals = Map<string, Map<unknown, Deferred>>

const byBody = new WeakMap<object, Deferrals>()

const keyOf = (modelName: string, { name }: Attribute): string => `${modelName}.${name}`

const NOT_RUN: Trial = { outcome: 'unknown', filled: [] }

const withSetter = (row: Siblings, trySetter?: TrySetter): Siblings => ({ ...row, [TRY_SETTER]: trySetter })

/** Whether a response may have held this value, which the check has changed or refused. */
export type MayComeBack = (attribute: Attribute, sent: unknown, result: unknown) => boolean

export function deferring(step: Step, mayComeBack: MayComeBack = () => false): Step {
  return (holder, key, run) => {
    const body = holder[key] as object
    const allErrors = run.maxIssues > 1
    let hasWaitingRefusal = false
    const defer: Deferring = (modelName, attribute, check: Check, sent, row) => {
      let needsSetter = false
      function putOff(): Trial {
        needsSetter = true
        return NOT_RUN
      }
      const result = check(sent, run.source, attribute.hasSetter ? withSetter(row, putOff) : row)
      const mustWait = needsSetter || (result !== sent && mayComeBack(attribute, sent, result))
      if (!mustWait) return result

      const isRefused = result instanceof ValidationIssue
      if (isRefused && !needsSetter) hasWaitingRefusal = true
      const held = isRefused ? sent : result
      // The row's own names are about to replace those of the request.
      const siblings = { ...row }
      const judge: Deferred['judge'] = (value, trySetter) => check(value, run.source, withSetter(siblings, trySetter))
      const deferrals = cached(byBody, body, (): Deferrals => new Map())
      cached(deferrals, keyOf(modelName, attribute), () => new Map()).set(held, { sent, isRefused, allErrors, judge })
      return held
    }
    const issues = step(holder, key, { ...run, defer })
    if (issues === undefined || !allErrors || !hasWaitingRefusal) return issues
    // The row will never be at hand. A second pass lists the refusals that have waited too, each at its place.
    return deferring(step)(holder, key, { ...run, edits: [], guarded: [] })
  }
}

export const deferralsOf = (body: unknown): Deferrals | undefined =>
  isObject(body) || Array.isArray(body) ? byBody.get(body) : undefined

/** What a hook has made of a value that did not pass, as by trimming it, has not passed either. */
export function deferredIn(
  deferrals: Deferrals | undefined,
  modelName: string,
  attribute: Attribute,
  value: unknown
): Deferred | undefined {
  const byValue = deferrals?.get(keyOf(modelName, attribute))
  if (byValue === undefined || byValue.has(value)) return byValue?.get(value)
  const refused = [...byValue.values()].find(({ isRefused }) => isRefused)
  return refused && { ...refused, sent: value }
}

function setOrRefuse(instance: Model, { name, hasSetter }: Attribute, value: unknown): ValidationIssue | undefined {
  try {
    instance.set(name, copyOfData(value))
    return undefined
  } catch (error) {
    if (!hasSetter) throw error
    return threw(error, value)
  }
}

/** The check's first trial is the real one, so a setter runs once unless the value passes only in another form. */
function setWhileJudging(instance: Model, attribute: Attribute, deferred: Deferred): ValidationIssue | undefined {
  const undo = checkpoint(instance)
  const before: unknown = instance.getDataValue(attribute.name)
  let real: { value: unknown; trial: Trial } | undefined
  const result = deferred.judge(deferred.sent, (value, row) => {
    real ??= { value, trial: setForReal(instance, attribute.name, value) }
    // The row's old value would vouch for one that the setter has stored elsewhere.
    const holdsOldValue = deferred.isRefused && before !== undefined && instance.getDataValue(attribute.name) === before
    const isKnown = isDeepStrictEqual(value, real.value) && !holdsOldValue
    return isKnown ? real.trial : attribute.trySetter!(value, row)
  })
  if (result instanceof ValidationIssue) return result
  if (real !== undefined && real.trial.outcome !== 'threw' && isDeepStrictEqual(result, real.value)) return undefined
  undo()
  return setOrRefuse(instance, attribute, result)
}

/** Sets a client's value, or gives why it is refused. `complete` may add to a value that has passed. */
export function setChecked(
  instance: Model,
  attribute: Attribute,
  value: unknown,
  { deferred, complete }: { deferred?: Deferred; complete?: (value: unknown) => unknown }
): ValidationIssue | undefined {
  const runsSetter = deferred !== undefined && attribute.hasSetter && complete === undefined
  if (runsSetter) return setWhileJudging(instance, attribute, deferred)
  const passed = deferred?.isRefused ? deferred.judge(deferred.sent) : value
  if (passed instanceof ValidationIssue) return passed
  return setOrRefuse(instance, attribute, complete === undefined ? passed : complete(passed))
}
