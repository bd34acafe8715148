// JSON Schema's ways of combining schemas, for steps.
import { clip } from '../errors.js'
import { isObject } from '../util.js'
import { Refusal, wrongType } from './check.js'
import type { Run, Step } from './rows.js'

/** Runs a step, and forgets its edits where it fails. */
const attempt: (step: Step, ...where: Parameters<Step>) => Refusal[] | undefined = (step, holder, key, run) => {
  const mark = run.edits.length
  const refusals = step(holder, key, run)
  if (refusals !== undefined) run.edits.length = mark
  return refusals
}

const passes = (step: Step, holder: unknown, key: string | number, run: Run): boolean =>
  step(holder, key, { ...run, edits: [] }) === undefined

export const onlyNull: Step = (holder, key) => (holder[key] === null ? undefined : [wrongType('null')])
export const nullOr =
  (step: Step): Step =>
  (holder, key, run) =>
    holder[key] === null ? undefined : step(holder, key, run)

export function allOf(given: Array<Step | undefined>): Step | undefined {
  const steps = given.filter((step) => step !== undefined)
  if (steps.length <= 1) return steps[0]
  return (holder, key, run) => {
    let refusals: Refusal[] | undefined
    for (const step of steps) {
      const found = step(holder, key, run)
      if (found !== undefined && !run.allErrors) return found
      if (found !== undefined) refusals = [...(refusals ?? []), ...found]
    }
    return refusals
  }
}

/** The branch that got furthest into the value is the one that the client most likely meant. */
function nearest(failures: Refusal[][]): Refusal[] {
  const reach = ([{ path, keyword }]: Refusal[]): number => path.split('/').length * 2 + (keyword === 'type' ? 0 : 1)
  return failures.reduce((best, failure) => (reach(failure) > reach(best) ? failure : best))
}

export const anyOf =
  (branches: Step[]): Step =>
  (holder, key, run) => {
    const failures: Refusal[][] = []
    for (const branch of branches) {
      const refusals = attempt(branch, holder, key, run)
      if (refusals === undefined) return undefined
      failures.push(refusals)
    }
    return nearest(failures)
  }

export const oneOf =
  (branches: Step[]): Step =>
  (holder, key, run) => {
    const failures = branches
      .map((branch) => attempt(branch, holder, key, run))
      .filter((refusals) => refusals !== undefined)
    if (failures.length === branches.length) return nearest(failures)
    return failures.length === branches.length - 1
      ? undefined
      : [new Refusal('oneOf', 'must match exactly one schema in oneOf')]
  }

export const negated =
  (step: Step): Step =>
  (holder, key, run) =>
    passes(step, holder, key, run) ? [new Refusal('not', 'must not match the excluded schema')] : undefined

export const conditional =
  (test: Step, then: Step, otherwise: Step): Step =>
  (holder, key, run) =>
    (passes(test, holder, key, run) ? then : otherwise)(holder, key, run)

function eachChild(
  keysOf: (value: unknown) => Iterable<string | number>,
  stepAt: (key: any) => Step | undefined
): Step {
  return (holder, key, run) => {
    const value = holder[key]
    let refusals: Refusal[] | undefined
    for (const child of keysOf(value)) {
      const found = stepAt(child)?.(value, child, run)
      if (found === undefined) continue
      ;(refusals ??= []).push(...found.map((refusal) => refusal.under(clip(String(child)))))
      if (!run.allErrors) break
    }
    return refusals
  }
}

export function eachItem(items: Step | Array<Step | undefined> | undefined): Step | undefined {
  if ([items].flat().every((step) => step === undefined)) return undefined
  return eachChild(
    (value) => (Array.isArray(value) ? value.keys() : []),
    (index: number) => (Array.isArray(items) ? items[index] : items)
  )
}

type Table = Array<[string, Step | undefined]>

/** The tables list every name and pattern, with or without a step, as they decide what is additional. */
export function eachProperty(properties: Table, patterns: Table, additional: Step | undefined): Step | undefined {
  if (additional === undefined && [...properties, ...patterns].every(([, step]) => step === undefined)) return undefined
  const named = new Map(properties)
  const matchers = patterns.map(([pattern, step]) => ({ expression: new RegExp(pattern, 'u'), step }))
  return eachChild(
    (value) => (isObject(value) ? Object.keys(value) : []),
    (name: string) => {
      const matching = matchers.filter(({ expression }) => expression.test(name))
      return named.has(name) || matching.length > 0
        ? allOf([named.get(name), ...matching.map(({ step }) => step)])
        : additional
    }
  )
}
