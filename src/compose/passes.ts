// The order in which a value meets a request's schema: the models convert it, and only then is it judged.
import { isDeepStrictEqual } from 'node:util'
import type { JsonSchema } from '../json-schema.js'
import { cached } from '../util.js'
import { ValidationIssue } from '../validate/check.js'
import { dropUndecided } from '../validate/conversions.js'
import type { Run, Step } from '../validate/run.js'
import { allOf, trial } from '../validate/steps.js'
import type { Declared } from './declared-names.js'
import type { Links } from './linker.js'
import type { Forms } from './places.js'

/** Each of these goes over the whole value before the next begins. */
export interface Passes {
  /** The models convert and drop, in place. It refuses nothing. */
  convert?: Step
  /** Beside the application's validator: the keywords that it would get wrong on a model's values. */
  judge?: Step
  /** Picks among branches that name models. Each branch has passes of its own. */
  choose?: Step
  /** The models' own checks, which give the handler its dates, bytes and names. */
  check?: Step
}

/** What one schema becomes: the part for the application's compiler, and our own. */
export interface Plan extends Passes {
  schema: JsonSchema
}

export interface Planner {
  links: Links
  forms: Forms
  /** `declared` includes the schema itself. One that has nothing to do with a model is its own `schema`. */
  planFor(node: JsonSchema, declared: Declared): Plan
  /** All the passes of a schema that is judged by itself, as a branch is. */
  wholeStep(plan: Plan, declared: Declared): Step
}

export type Pass = keyof Passes

export const byPass = (make: (pass: Pass) => Step | undefined): Passes => ({
  convert: make('convert'),
  judge: make('judge'),
  choose: make('choose'),
  check: make('check')
})

export const together = (all: Passes[]): Passes => byPass((pass) => allOf(all.map((passes) => passes[pass])))

type Issues = ValidationIssue[] | undefined

function saysTheSame(one: ValidationIssue, other: ValidationIssue): boolean {
  if (one.keyword === 'type' || one.message === other.message) return true
  return one.keyword === other.keyword && isDeepStrictEqual(one.params, other.params)
}

/** Where both refuse one value, the model's words are the better ones. */
function reported(ofKeywords: Issues, ofModels: Issues, allErrors: boolean): Issues {
  if (ofKeywords === undefined || ofModels === undefined) return ofKeywords ?? ofModels
  const byPath = new Map<string, ValidationIssue[]>()
  for (const issue of ofModels) cached(byPath, issue.path, () => []).push(issue)
  const others = ofKeywords.filter((issue) => !byPath.get(issue.path)?.some((other) => saysTheSame(issue, other)))
  if (allErrors) return [...others, ...ofModels]
  return others.length > 0 ? others : ofModels
}

export interface Order {
  /** False where no keyword looks at a model's values, so that only a form needs converting. */
  needsConversion(): boolean
  /** It is no branch, so nothing is left to choose after it. */
  isRoot: boolean
}

/** `judge` must hold the application's validator. */
export function inOrder({ convert, judge, choose, check }: Passes, { needsConversion, isRoot }: Order): Step {
  return (holder, key, outer) => {
    const run: Run = { ...outer, places: [], rows: isRoot ? [] : outer.rows, hasUnfit: false }
    const conversion = run.source !== 'json' || needsConversion() ? convert : undefined
    conversion?.(holder, key, run)
    // This also fills in defaults and runs keywords such as `transform`, whose results the models must see.
    let judged = judge?.(holder, key, run)

    const chosen = choose?.(holder, key, run)
    run.hasChanged = choose !== undefined
    run.places = []
    if (judge !== undefined && needsConversion()) conversion?.(holder, key, run)
    if (isRoot) dropUndecided(run)

    // The verdict that counts is the one on the final value. A validator that ran to its end has no more to change.
    if (judge !== undefined && run.hasChanged && chosen === undefined && needsConversion()) {
      judged = judged === undefined ? trial(judge, holder, key, run).issues : judge(holder, key, run)
    }
    const isRefused = (judged ?? chosen) !== undefined
    const allErrors = run.maxIssues > 1
    const needsCheck = !isRefused || allErrors || (run.hasUnfit && chosen === undefined)
    const checked = needsCheck ? check?.(holder, key, run) : undefined
    const ofModels = chosen && checked ? [...chosen, ...checked] : (chosen ?? checked)
    return reported(judged, ofModels, allErrors)
  }
}
