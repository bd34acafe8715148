// A request schema that names models → a validator. The models are checked here, out of reach of Ajv's coercion and
// defaults. The application's compiler gets a copy of the schema without them, which judges the converted value.
import { BadReference, UnsupportedSetup } from '../errors.js'
import {
  asSchema,
  isAnnotation,
  isDefinitions,
  pickKeywords,
  SAME_VALUE,
  someSchema,
  subschemasOf,
  typesBesideNull,
  type JsonSchema
} from '../json-schema.js'
import { cached, isObject, once, unlessFailing } from '../util.js'
import { rowConversion, valueConversion } from '../validate/conversions.js'
import { convertedField, oneAsList } from '../validate/form-steps.js'
import { rowStep, valueStep, type CheckOf } from '../validate/row-steps.js'
import type { Step } from '../validate/run.js'
import {
  allOf,
  anyOf,
  conditional,
  eachItem,
  eachProperty,
  negated,
  nullOr,
  oneOf,
  onlyNull
} from '../validate/steps.js'
import {
  hintsFor,
  judgesAnything,
  notingPlaces,
  seesModelValues,
  withNamesListed,
  withoutDigitKeywords
} from './app-keywords.js'
import { appValidatorStep, keepingAttributes, type AppValidator } from './app-validator.js'
import {
  ANY_ITEM,
  columnsOf,
  declaredAt,
  groupOf,
  hasKeyword,
  rulesAmong,
  wantsObject,
  withoutGroup,
  withSchema,
  type Declared
} from './declared-names.js'
import { detach } from './detach.js'
import { isModelItself, type Links } from './linker.js'
import { byPass, inOrder, together, type Passes } from './passes.js'
import { usesData } from './redaction.js'
import type { Target } from './reference-targets.js'

const tags = (): typeof import('./tags.js') => require('./tags.js')

export interface RequestTools {
  links: Links
  httpPart?: string
  checkOf: CheckOf
  /** The application's compiler. */
  compile(schema: JsonSchema): AppValidator
  /** Compiles a validator that changes nothing. */
  compileExact(schema: JsonSchema): AppValidator
  /** A schema whose messages for ajv-errors quote no secret. */
  unquoted(node: JsonSchema): JsonSchema
  /** Gives the way to apply a schema's `errorMessage`, where it has one and the application has ajv-errors. */
  rewordingOf(node: JsonSchema): ((step: Step) => Step) | undefined
}

/** What one schema becomes: the part for the application's compiler, and our own. */
interface Plan extends Passes {
  schema: JsonSchema
}

/** Each group is judged as one. */
const GROUPS = [['anyOf'], ['oneOf'], ['not'], ['if', 'then', 'else']]
const HOLD_CHILDREN = [
  'properties',
  'patternProperties',
  'additionalProperties',
  'items',
  'prefixItems',
  'additionalItems'
]
const SUPPORTED = [...HOLD_CHILDREN, ...SAME_VALUE]

const PASSING: Step = () => undefined

function refuseUnworkable(node: JsonSchema, { namesModel }: Links): void {
  if (node.$async) {
    throw new UnsupportedSetup('An $async schema cannot name a model. Move the asynchronous check to a hook.')
  }
  for (const [subschema, keyword] of subschemasOf(node)) {
    if (SUPPORTED.includes(keyword) || isDefinitions(keyword) || !namesModel(subschema)) continue
    throw new BadReference(
      subschema.$ref ?? keyword,
      `a model cannot stand under "${keyword}". Use properties, items, allOf, anyOf, oneOf, not or if`
    )
  }
}

const wantsArray = (node: JsonSchema): boolean => typesBesideNull(node).join() === 'array'

export function requestStep(root: JsonSchema, tools: RequestTools): Step {
  const { links, httpPart, checkOf } = tools
  const { namesModel, targetOf } = links
  const hasData = links.reached().some(usesData)
  const conversionTools = { checkOf, keepsNumbers: hasData }
  let needsConversion = hasData
  /** What the references in our copies lead to. */
  const copiedTargets = new Map<JsonSchema, Target | undefined>()

  function appStep(schema: JsonSchema): Step {
    const targetOfCopy = (node: JsonSchema): Target | undefined =>
      copiedTargets.has(node) ? copiedTargets.get(node) : targetOf(node)
    // Ajv fills in the defaults of properties only, and a strict one refuses any other.
    const { default: ignored, ...detached } = detach(schema, targetOfCopy, tools.unquoted)
    const exact = once(() => appValidatorStep(tools.compileExact(detached)))
    return keepingAttributes(appValidatorStep(tools.compile(detached)), (holder, key, run) => exact()(holder, key, run))
  }

  /** All the passes of a schema that is judged by itself: the whole, or a branch. */
  function wholeStep(plan: Plan, declared: Declared, isRoot = false): Step {
    const app = judgesAnything(plan.schema) ? appStep(plan.schema) : undefined
    const judge = allOf([app, plan.judge])
    const isOnlyModels = isRoot && judge === undefined && plan.choose === undefined
    if (isOnlyModels) return plan.check ?? PASSING
    const convert = allOf([plan.convert, app && notingPlaces(declared)])
    return inOrder({ ...plan, convert, judge }, { needsConversion: () => needsConversion, isRoot })
  }

  function modelPasses(target: Target | undefined, declared: Declared): Passes {
    if (target?.kind === 'attribute') {
      const { attribute, entry } = target
      const { name } = entry.entity.model
      const convert = valueConversion(attribute, name, conversionTools)
      return { convert, check: valueStep(attribute, checkOf(attribute, name)) }
    }
    if (target?.kind !== 'row') return {}
    const rules = rulesAmong(target.entry, declared, links, httpPart)
    if (rules.undecided?.length) needsConversion = true
    return { convert: rowConversion(rules, conversionTools), check: rowStep(rules, checkOf) }
  }

  function childPlan(given: unknown, around: Declared): Plan {
    if (!isObject(given)) return { schema: given as JsonSchema }
    const declared = withSchema(around, given, links)
    const plan = planFor(given, declared)
    if (plan.schema === given) return plan
    // Only a form with a blank field needs it. One that cannot stand alone leaves the field to its model.
    const whole = once(() => unlessFailing(() => wholeStep(plan, declared)))
    const convert = namesModel(given) ? convertedField(plan.convert, whole) : plan.convert
    const noting = judgesAnything(plan.schema) ? notingPlaces(declared) : undefined
    return { ...plan, convert: allOf([convert, noting]) }
  }

  /** Puts the children's own copies in `schema`. */
  function childPasses(schema: JsonSchema, declared: Declared): Passes {
    const plans = new Map<string, Array<[key: string, plan: Plan]>>()
    for (const keyword of HOLD_CHILDREN.filter((name) => schema[name] !== undefined)) {
      const held = schema[keyword]
      const isTable = keyword === 'properties' || keyword === 'patternProperties'
      const isOne = !isTable && !Array.isArray(held)
      const aroundOf = (key: string): Declared => {
        if (keyword === 'properties') return declaredAt(declared, key, links)
        return keyword === 'items' && isOne ? declaredAt(declared, ANY_ITEM, links) : []
      }
      const entries = Object.entries(isOne ? [held] : held)
      const made = entries.map(([key, child]): [string, Plan] => [key, childPlan(child, aroundOf(key))])
      plans.set(isTable || isOne ? keyword : 'tuple', made)
      const copies = made.map(([key, plan]) => [key, plan.schema] as const)
      if (isTable) schema[keyword] = Object.fromEntries(copies)
      else schema[keyword] = isOne ? copies[0][1] : copies.map(([, copy]) => copy)
    }

    return byPass((pass) => {
      const table = (keyword: string): Array<[string, Step | undefined]> =>
        (plans.get(keyword) ?? []).map(([key, plan]) => [key, plan[pass]])
      const steps = (keyword: string): Array<Step | undefined> => table(keyword).map(([, step]) => step)
      const [additional] = steps('additionalProperties')
      const [rest] = [...steps('items'), ...steps('additionalItems')]
      return allOf([
        eachProperty(table('properties'), table('patternProperties'), additional),
        eachItem(steps('tuple'), rest)
      ])
    })
  }

  function branchPlan(given: unknown, around: Declared): { step: Step; convert?: Step } {
    const node = asSchema(given)
    // Ajv would turn 0, '' and false into null.
    if (node.type === 'null') return { step: onlyNull }
    const declared = withSchema(around, node, links)
    const plan = planFor(node, declared)
    return { step: wholeStep(plan, declared), convert: plan.convert }
  }

  function conditionStep(node: JsonSchema, declared: Declared): Step {
    const around = withoutGroup(declared, groupOf(node, 'then'))
    const [then, otherwise] = [node.then, node.else].map((branch) => branchPlan(branch, around))
    const test = branchPlan(node.if, declared).step
    // With `?age=3`, `minimum: 18` must see the number that a branch's model will make of it.
    const convert = allOf([otherwise.convert, then.convert])
    const convertedTest: Step = (holder, key, run) => {
      convert?.(holder, key, { ...run, places: [], keepsAll: true })
      return test(holder, key, run)
    }
    return conditional(convertedTest, then.step, otherwise.step)
  }

  function groupStep(node: JsonSchema, keyword: string, declared: Declared): Step {
    if (keyword === 'not') return negated(branchPlan(node.not, declared).step)
    if (keyword === 'if') return conditionStep(node, declared)
    const around = withoutGroup(declared, groupOf(node, keyword))
    const steps = node[keyword].map((branch: unknown) => branchPlan(branch, around).step)
    return tags().withTag(keyword === 'anyOf' ? anyOf(steps) : oneOf(steps), steps, node, keyword, links)
  }

  /** Ajv keeps what a failing branch changed, so branches are run here, one by one. Takes them out of `schema`. */
  function groupPasses(node: JsonSchema, schema: JsonSchema, declared: Declared): Passes[] {
    const present = GROUPS.filter(([keyword]) => node[keyword] !== undefined)
    return present.map((keywords) => {
      const [keyword] = keywords
      const branches = keywords.flatMap((name) => node[name]).filter(isObject)
      const hasModel = branches.some(namesModel)
      // Only Ajv can do these, and only with the branches in their place.
      const needsItsPlace =
        node.discriminator !== undefined ||
        hasKeyword(declared, 'unevaluatedProperties') ||
        (columnsOf(declared).length > 0 && branches.some((branch) => someSchema(branch, usesData)))
      if (!hasModel && needsItsPlace) return {}
      for (const name of keywords) delete schema[name]
      if (keyword === 'oneOf') delete schema.discriminator
      const step = groupStep(node, keyword, declared)
      return hasModel && keyword !== 'not' ? { choose: step } : { judge: step }
    })
  }

  /** Puts the copies of the schemas that always apply to the same value in `schema`. */
  function memberPasses(node: JsonSchema, schema: JsonSchema, declared: Declared): Passes[] {
    const target = targetOf(node)
    const members: Plan[] = (node.allOf ?? []).map((member: unknown) => planFor(asSchema(member), declared))
    schema.allOf = members.map((member) => member.schema).filter(judgesAnything)
    if (schema.allOf.length === 0) delete schema.allOf

    const referred = target?.kind === 'schema' ? planFor(target.schema, declared) : undefined
    const isNeeded = referred === undefined ? target === undefined : judgesAnything(referred.schema)
    if (!isNeeded) delete schema.$ref
    copiedTargets.set(schema, referred && { kind: 'schema', schema: referred.schema })
    return referred === undefined ? members : [referred, ...members]
  }

  function plainPlan(node: JsonSchema, declared: Declared): Plan {
    const target = targetOf(node)
    const model = modelPasses(target, declared)
    if (isModelItself(node, target)) return { ...model, schema: {} }
    if (seesModelValues(node, declared)) needsConversion = true

    // A strict Ajv knows neither `example` nor `x-…`.
    const given = pickKeywords(tools.unquoted(node), (keyword) => keyword === 'default' || !isAnnotation(keyword))
    const { rest, judge } = withoutDigitKeywords(given, declared)
    const schema = withNamesListed(rest, node, declared, links)
    const members = memberPasses(node, schema, declared)
    const passes = together([
      model,
      { judge },
      ...members,
      childPasses(schema, declared),
      ...groupPasses(node, schema, declared)
    ])

    if (target?.kind === 'attribute') Object.assign(schema, { ...hintsFor(schema, target.attribute), ...schema })
    // A strict Ajv wants to be told in each part what it knew of the whole.
    if (judgesAnything(schema) && wantsObject(declared)) schema.type ??= 'object'
    if (schema.type === undefined) delete schema.nullable
    return { ...passes, convert: wantsArray(node) ? oneAsList(passes.convert) : passes.convert, schema }
  }

  /** Beside a model, `nullable` lets null past every keyword, and `errorMessage` rewords the model's issues too. */
  function build(node: JsonSchema, declared: Declared): Plan {
    refuseUnworkable(node, links)
    const plan = plainPlan(node, declared)
    const hasOwnSteps = namesModel(node) || plan.judge !== undefined
    const reword = hasOwnSteps ? tools.rewordingOf(node) : undefined
    const combines = ['$ref', ...SAME_VALUE].some((keyword) => keyword in node)
    const skipsNull = hasOwnSteps && combines && node.nullable === true
    if (reword === undefined && !skipsNull) return plan

    if (reword !== undefined) delete plan.schema.errorMessage
    const whole = wholeStep(plan, declared)
    const worded = reword?.(whole) ?? whole
    const schema = pickKeywords(node, (keyword) => keyword === 'default')
    return { schema, convert: plan.convert && nullOr(plan.convert), choose: skipsNull ? nullOr(worded) : worded }
  }

  const ids = new Map<object | undefined, number>()
  const idOf = (part: object | undefined): number => cached(ids, part, () => ids.size)
  const plans = new Map<string, Plan>()

  function planFor(node: JsonSchema, declared: Declared): Plan {
    const meetsModel = declared.some(({ row, column, node }) => row ?? column ?? namesModel(node))
    if (!meetsModel) return { schema: node }

    const parts = new Set(declared.map(({ source, group }) => `${idOf(source)}:${idOf(group)}`))
    const key = `${idOf(node)} ${[...parts].sort()}`
    if (plans.has(key)) return plans.get(key)!
    // A recursive schema meets itself before its plan is made.
    const later = byPass((pass) => (holder, name, run) => plans.get(key)![pass]?.(holder, name, run))
    const reference = { $ref: '#' }
    plans.set(key, { ...later, schema: reference })
    const plan = build(node, declared)
    plans.set(key, plan)
    copiedTargets.set(reference, { kind: 'schema', schema: plan.schema })
    return plan
  }

  const declared = withSchema([], root, links)
  return wholeStep(planFor(root, declared), declared, true)
}
