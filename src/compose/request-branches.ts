// `anyOf`, `oneOf`, `not` and `if` in a request, around or beside a model.
import { asSchema, someSchema, type JsonSchema } from '../json-schema.js'
import { isObject } from '../util.js'
import type { Step } from '../validate/run.js'
import { allOf, conditional, negated, onlyNull } from '../validate/steps.js'
import { columnsOf, groupOf, hasKeyword, withoutGroup, withSchema, type Declared } from './declared-names.js'
import type { Passes, Planner } from './passes.js'
import { usesData } from './redaction.js'
import { unionStep } from './tags.js'

/** Each group is judged as one. */
const GROUPS = [['anyOf'], ['oneOf'], ['not'], ['if', 'then', 'else']]

function branchPlan(given: unknown, around: Declared, planner: Planner): { step: Step; convert?: Step } {
  const node = asSchema(given)
  // Ajv would turn 0, '' and false into null.
  if (node.type === 'null') return { step: onlyNull }
  const declared = withSchema(around, node, planner.links)
  const plan = planner.planFor(node, declared)
  return { step: planner.wholeStep(plan, declared), convert: plan.convert }
}

function conditionStep(node: JsonSchema, declared: Declared, planner: Planner): Step {
  const around = withoutGroup(declared, groupOf(node, 'then'))
  const [then, otherwise] = [node.then, node.else].map((branch) => branchPlan(branch, around, planner))
  const test = branchPlan(node.if, declared, planner).step
  // With `?age=3`, `minimum: 18` must see the number that a branch's model will make of it.
  const convert = allOf([otherwise.convert, then.convert])
  const convertedTest: Step = (holder, key, run) => {
    convert?.(holder, key, { ...run, places: [], keepsAll: true })
    return test(holder, key, run)
  }
  return conditional(convertedTest, then.step, otherwise.step)
}

function groupStep(node: JsonSchema, keyword: string, declared: Declared, planner: Planner): Step {
  if (keyword === 'not') return negated(branchPlan(node.not, declared, planner).step)
  if (keyword === 'if') return conditionStep(node, declared, planner)
  const around = withoutGroup(declared, groupOf(node, keyword))
  const steps = node[keyword].map((branch: unknown) => branchPlan(branch, around, planner).step)
  return unionStep(node, keyword as 'anyOf' | 'oneOf', steps, planner.links)
}

/** Ajv keeps what a failing branch changed, so branches are run here, one by one. Takes them out of `schema`. */
export function groupPasses(node: JsonSchema, schema: JsonSchema, declared: Declared, planner: Planner): Passes[] {
  const present = GROUPS.filter(([keyword]) => node[keyword] !== undefined)
  return present.map((keywords) => {
    const [keyword] = keywords
    const branches = keywords.flatMap((name) => node[name]).filter(isObject)
    const hasModel = branches.some(planner.links.namesModel)
    // Only Ajv can do these, and only with the branches in their place.
    const needsItsPlace =
      node.discriminator !== undefined ||
      hasKeyword(declared, 'unevaluatedProperties') ||
      (columnsOf(declared).length > 0 && branches.some((branch) => someSchema(branch, usesData)))
    if (!hasModel && needsItsPlace) return {}
    for (const name of keywords) delete schema[name]
    if (keyword === 'oneOf') delete schema.discriminator
    const step = groupStep(node, keyword, declared, planner)
    return hasModel && keyword !== 'not' ? { choose: step } : { judge: step }
  })
}
