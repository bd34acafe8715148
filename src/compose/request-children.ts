// The schemas of a value's properties and items, in a request that names a model.
import type { JsonSchema } from '../json-schema.js'
import { isObject, mapValues, once, unlessFailing } from '../util.js'
import { convertedField } from '../validate/form-steps.js'
import { allOf, eachItem, eachProperty, type Table } from '../validate/steps.js'
import { judgesAnything } from './app-keywords.js'
import { ANY_ITEM, declaredAt, withSchema, type Declared } from './declared-names.js'
import { byPass, type Passes, type Plan, type Planner } from './passes.js'
import { notingPlaces } from './places.js'

function childPlan(given: unknown, around: Declared, { links, forms, planFor, wholeStep }: Planner): Plan {
  if (!isObject(given)) return { schema: given as JsonSchema }
  const declared = withSchema(around, given, links)
  const plan = planFor(given, declared)
  if (plan.schema === given) return plan
  // Only a form with a blank field needs it. One that cannot stand alone leaves the field to its model.
  const whole = once(() => unlessFailing(() => wholeStep(plan, declared)))
  const convert = links.namesModel(given) ? convertedField(plan.convert, whole) : plan.convert
  const noting = judgesAnything(plan.schema) || forms.digitsAsNumbers ? notingPlaces(declared, forms) : undefined
  return { ...plan, convert: allOf([convert, noting]) }
}

/** Puts the children's own copies in `schema`. */
export function childPasses(schema: JsonSchema, declared: Declared, planner: Planner): Passes {
  const at = (key: string | typeof ANY_ITEM): Declared => declaredAt(declared, key, planner.links)

  function single(keyword: string, around: Declared = []): Passes {
    if (!isObject(schema[keyword])) return {}
    const plan = childPlan(schema[keyword], around, planner)
    schema[keyword] = plan.schema
    return plan
  }

  function table(keyword: string, aroundOf: (key: string) => Declared): Array<[string, Plan]> {
    const plans = mapValues(schema[keyword] ?? {}, (child, key) => childPlan(child, aroundOf(key), planner))
    schema[keyword] &&= mapValues(plans, (plan) => plan.schema)
    return Object.entries(plans)
  }

  function tuple(keyword: string): Plan[] {
    if (!Array.isArray(schema[keyword])) return []
    const plans = schema[keyword].map((child) => childPlan(child, [], planner))
    schema[keyword] = plans.map((plan) => plan.schema)
    return plans
  }

  const properties = table('properties', at)
  const patterns = table('patternProperties', () => [])
  const additional = single('additionalProperties')
  const first = [...tuple('items'), ...tuple('prefixItems')]
  const rest = Array.isArray(schema.items) ? single('additionalItems') : single('items', at(ANY_ITEM))

  return byPass((pass) => {
    const steps = (plans: Array<[string, Plan]>): Table => plans.map(([key, plan]) => [key, plan[pass]])
    const firstSteps = first.map((plan) => plan[pass])
    return allOf([eachProperty(steps(properties), steps(patterns), additional[pass]), eachItem(firstSteps, rest[pass])])
  })
}
