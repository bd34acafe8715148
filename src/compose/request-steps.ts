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
import { cached, once } from '../util.js'
import { rowConversion, valueConversion } from '../validate/conversions.js'
import { oneAsList } from '../validate/form-steps.js'
import { rowStep, valueStep, type CheckOf } from '../validate/row-steps.js'
import type { Step } from '../validate/run.js'
import { allOf, nullOr } from '../validate/steps.js'
import {
  hintsFor,
  HOLD_CHILDREN,
  judgesAnything,
  seesModelValues,
  withNamesListed,
  withoutDigitKeywords
} from './app-keywords.js'
import { appValidatorStep, type AppValidator } from './app-validator.js'
import { REQUIRED, rulesAmong, wantsObject, withSchema, type Declared } from './declared-names.js'
import { detach } from './detach.js'
import { isModelItself, type Links } from './linker.js'
import { byPass, inOrder, together, type Passes, type Plan } from './passes.js'
import { formsFor, keepingAttributes, notingPlaces } from './places.js'
import { usesData } from './redaction.js'
import type { Target } from './reference-targets.js'
import { childPasses } from './request-children.js'

const branches = (): typeof import('./request-branches.js') => require('./request-branches.js')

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
  const forms = formsFor(links.reached())
  const planner = { links, forms, planFor, wholeStep }
  let needsConversion = forms.digitsAsNumbers
  /** What the references in our copies lead to. */
  const copiedTargets = new Map<JsonSchema, Target | undefined>()

  function compileAppStep(schema: JsonSchema): Step {
    const targetOfCopy = (node: JsonSchema): Target | undefined =>
      copiedTargets.has(node) ? copiedTargets.get(node) : targetOf(node)
    // Ajv fills in the defaults of properties only, and a strict one refuses any other.
    const { default: ignored, ...detached } = detach(schema, targetOfCopy, tools.unquoted)
    const exact = once(() => appValidatorStep(tools.compileExact(detached)))
    const exactly: Step = (holder, key, run) => exact()(holder, key, run)
    return keepingAttributes(appValidatorStep(tools.compile(detached)), exactly, detached)
  }

  /** A branch may refer to a schema around it, whose copy is not made yet. So all are compiled at the end. */
  let uncompiled: Array<() => Step> | undefined = []

  function appStep(schema: JsonSchema): Step {
    if (uncompiled === undefined) return compileAppStep(schema)
    const compiled = once(() => compileAppStep(schema))
    uncompiled.push(compiled)
    return (holder, key, run) => compiled()(holder, key, run)
  }

  function wholeStep(plan: Plan, declared: Declared, isRoot = false): Step {
    const app = judgesAnything(plan.schema) ? appStep(plan.schema) : undefined
    const judge = allOf([app, plan.judge])
    const isOnlyModels = isRoot && judge === undefined && plan.choose === undefined
    if (isOnlyModels) return plan.check ?? PASSING
    const convert = allOf([plan.convert, app && notingPlaces(declared, forms)])
    return inOrder({ ...plan, convert, judge }, { needsConversion: () => needsConversion, isRoot })
  }

  function modelPasses(target: Target | undefined, declared: Declared): Passes {
    if (target?.kind === 'attribute') {
      const { attribute, entry } = target
      const { name } = entry.entity.model
      const convert = valueConversion(attribute, name, checkOf)
      const isStored = !httpPart || httpPart === 'body'
      const isRequired = isStored ? declared.includes(REQUIRED) : undefined
      return { convert, check: valueStep(attribute, checkOf(attribute, name), isRequired) }
    }
    if (target?.kind !== 'row') return {}
    const rules = rulesAmong(target.entry, declared, links, httpPart)
    if (rules.undecided?.length) needsConversion = true
    return { convert: rowConversion(rules, checkOf), check: rowStep(rules, checkOf) }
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
    const children = childPasses(schema, declared, planner)
    const hasBranches = SAME_VALUE.some((keyword) => keyword !== 'allOf' && keyword in node)
    const groups = hasBranches ? branches().groupPasses(node, schema, declared, planner) : []
    const passes = together([model, { judge }, ...members, children, ...groups])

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

    const schema = pickKeywords(node, (keyword) => keyword === 'default')
    const worded = (step: Step): Step => {
      const said = reword?.(step) ?? step
      return skipsNull ? nullOr(said) : said
    }
    const convert = plan.convert && nullOr(plan.convert)
    // `$data` may lead out of the value, so such a schema stays in its place.
    if (someSchema(node, usesData)) {
      if (skipsNull) delete plan.schema.default
      const kept = skipsNull ? { ...schema, if: { const: null }, else: plan.schema } : plan.schema
      return { ...byPass((pass) => plan[pass] && worded(plan[pass])), convert, schema: kept }
    }
    if (reword !== undefined) delete plan.schema.errorMessage
    return { schema, convert, choose: worded(wholeStep(plan, declared)) }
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
  const step = wholeStep(planFor(root, declared), declared, true)
  for (const compile of uncompiled) compile()
  uncompiled = undefined
  return step
}
