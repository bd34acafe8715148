// JSON Schema's ways of combining schemas, for steps.
import { clip } from '../errors.js'
import { isObject } from '../util.js'
import { ValidationIssue, wrongType } from './check.js'
import { type Holder, type Run, type Step, undoForNow } from './run.js'

/** What a branch would do, with its changes held back until it is chosen. */
interface Trial {
  issues: ValidationIssue[] | undefined
  keep(): void
}

export function trial(step: Step, holder: Holder, key: string | number, run: Run): Trial {
  const held = { ...run, edits: [], undo: [], rows: [], guarded: [] }
  const issues = step(holder, key, held)
  const redo = undoForNow(held.undo)
  function keep(): void {
    redo()
    for (const edit of held.edits) run.edits.push(edit)
    for (const contents of held.undo) run.undo?.push(contents)
    for (const value of held.guarded) run.guarded?.push(value)
    for (const row of held.rows) run.rows?.push(row)
  }
  return { issues, keep }
}

const passes = (step: Step, holder: Holder, key: string | number, run: Run): boolean =>
  trial(step, holder, key, run).issues === undefined

export function testStep(test: (value: unknown) => ValidationIssue | undefined): Step {
  return (holder, key) => {
    const issue = test(holder[key])
    return issue && [issue]
  }
}

export const onlyNull: Step = (holder, key) => (holder[key] === null ? undefined : [wrongType('null', 'null')])
export const nullOr =
  (step: Step): Step =>
  (holder, key, run) =>
    holder[key] === null ? undefined : step(holder, key, run)

export function allOf(given: Array<Step | undefined>): Step | undefined {
  const steps = given.filter((step) => step !== undefined)
  if (steps.length <= 1) return steps[0]
  return (holder, key, run) => {
    let issues: ValidationIssue[] | undefined
    for (const step of steps) {
      const found = step(holder, key, run)
      if (found === undefined) continue
      issues = [...(issues ?? []), ...found]
      if (issues.length >= run.maxIssues) break
    }
    return issues
  }
}

/** The branch that got furthest into the value is the one that the client most likely meant. */
export function nearest(failures: ValidationIssue[][]): ValidationIssue[] {
  const reach = ([{ path, keyword }]: ValidationIssue[]): number =>
    path.split('/').length * 2 + (keyword === 'type' ? 0 : 1)
  return failures.reduce((best, failure) => (reach(failure) > reach(best) ? failure : best))
}

/** Gives the issues to report where every branch has refused the value. */
export type Blame = (failures: ValidationIssue[][], value: unknown) => ValidationIssue[]

export const anyOf =
  (branches: Step[], blame: Blame = nearest): Step =>
  (holder, key, run) => {
    const failures: ValidationIssue[][] = []
    for (const branch of branches) {
      const { issues, keep } = trial(branch, holder, key, run)
      if (issues === undefined) {
        keep()
        return undefined
      }
      failures.push(issues)
    }
    return blame(failures, holder[key])
  }

export const oneOf =
  (branches: Step[], blame: Blame = nearest): Step =>
  (holder, key, run) => {
    const trials = branches.map((branch) => trial(branch, holder, key, run))
    const failures = trials.map(({ issues }) => issues).filter((issues) => issues !== undefined)
    if (failures.length === trials.length) return blame(failures, holder[key])
    const matches = trials.filter(({ issues }) => issues === undefined)
    if (matches.length > 1) return [new ValidationIssue('oneOf', 'must match exactly one schema in oneOf')]
    matches[0].keep()
    return undefined
  }

export const negated =
  (step: Step): Step =>
  (holder, key, run) =>
    passes(step, holder, key, run) ? [new ValidationIssue('not', 'must not match the excluded schema')] : undefined

export const conditional =
  (test: Step, then: Step, otherwise: Step): Step =>
  (holder, key, run) =>
    (passes(test, holder, key, run) ? then : otherwise)(holder, key, run)

function eachChild<Key extends string | number>(
  keysOf: (value: unknown) => Iterable<Key>,
  stepAt: (key: Key) => Step | undefined
): Step {
  return (holder, key, run) => {
    const value = holder[key]
    let issues: ValidationIssue[] | undefined
    for (const child of keysOf(value)) {
      const found = stepAt(child)?.(value as Holder, child, run)
      if (found === undefined) continue
      issues ??= []
      issues.push(...found.map((issue) => issue.under(clip(String(child)))))
      if (issues.length >= run.maxIssues) break
    }
    return issues
  }
}

/** `first` are for the items at the start of a tuple. */
export function eachItem(first: Array<Step | undefined>, rest: Step | undefined): Step | undefined {
  if ([...first, rest].every((step) => step === undefined)) return undefined
  return eachChild(
    (value) => (Array.isArray(value) ? value.keys() : []),
    (index: number) => (index < first.length ? first[index] : rest)
  )
}

export type Table = Array<[string, Step | undefined]>

/** The tables list every name and pattern, with or without a step, as they decide what is additional. */
export function eachProperty(properties: Table, patterns: Table, additional: Step | undefined): Step | undefined {
  if (additional === undefined && [...properties, ...patterns].every(([, step]) => step === undefined)) return undefined
  const named = new Map(properties)
  const matchers = patterns.map(([pattern, step]) => ({ expression: new RegExp(pattern, 'u'), step }))
  return eachChild(
    (value) => (isObject(value) ? Object.keys(value) : []),
    (name: string) => {
      if (matchers.length === 0) return named.has(name) ? named.get(name) : additional
      const matching = matchers.filter(({ expression }) => expression.test(name))
      const isAdditional = !named.has(name) && matching.length === 0
      if (isAdditional) return additional
      return allOf([named.get(name), ...matching.map(({ step }) => step)])
    }
  )
}
