// A request schema that names models → a validator. The application's compiler checks the parts that name none;
// the models are checked here, out of reach of Ajv's coercion and defaults.
import { BadReference, UnsupportedSetup } from '../errors.js'
import { isAnnotation, type JsonSchema, mapSubschemas, subschemasOf } from '../json-schema.js'
import type { Attribute } from '../model/description.js'
import { cached, type Dictionary } from '../util.js'
import type { Check } from '../validate/check.js'
import { rowStep, type Step, valueStep } from '../validate/rows.js'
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
import { BRANCHES, type Declared, declaredBy, keyOfDeclared, NOTHING_DECLARED, rulesAmong } from './declared.js'
import { foreignStep, type ForeignValidator } from './foreign.js'
import { asSchema, isDefinitions, isModelItself, type Links } from './references.js'

export interface RequestTools {
  links: Links
  httpPart?: string
  checkOf(attribute: Attribute, modelName: string): Check
  /** The application's compiler. */
  compile(schema: JsonSchema): ForeignValidator
}

type Steps = Array<Step | undefined>

const HOLD_CHILDREN = ['properties', 'patternProperties', 'additionalProperties', 'items']
const SUPPORTED = [...HOLD_CHILDREN, ...BRANCHES, 'allOf', 'not', 'if']
/** Each group is judged as one, so a model anywhere in it takes all of it from the application's compiler. */
const GROUPS = [['anyOf'], ['oneOf'], ['not'], ['if', 'then', 'else']]

const groupNamesModel = (node: JsonSchema, keywords: string[], { namesModel }: Links): boolean =>
  keywords.flatMap((keyword) => node[keyword]).some(namesModel)

const judgesValues = (keyword: string): boolean =>
  !isAnnotation(keyword) && !isDefinitions(keyword) && keyword !== '$id'

/** What is left for the application's compiler once the parts that name a model are taken out. */
function withoutModels(node: JsonSchema, links: Links): JsonSchema {
  const { $ref, ...outer } = mapSubschemas(node, (subschema, keyword) => {
    if (!links.namesModel(subschema)) return subschema
    const keepsDefault = HOLD_CHILDREN.includes(keyword) && 'default' in subschema
    return keepsDefault ? { default: subschema.default } : {}
  })
  const taken = GROUPS.filter((group) => groupNamesModel(node, group, links)).flat()
  for (const keyword of taken) delete outer[keyword]
  outer.allOf = (node.allOf ?? []).filter((member: unknown) => !links.namesModel(member))
  if (outer.allOf.length === 0) delete outer.allOf
  if (outer.type === undefined) delete outer.nullable
  return outer
}

function refuseMisplacedModel(node: JsonSchema, { namesModel }: Links): void {
  for (const [subschema, keyword] of subschemasOf(node)) {
    if (SUPPORTED.includes(keyword) || isDefinitions(keyword) || !namesModel(subschema)) continue
    throw new BadReference(
      subschema.$ref ?? keyword,
      `a model cannot stand under "${keyword}". Use properties, items, allOf, anyOf, oneOf, not or if`
    )
  }
}

export function requestStep(root: JsonSchema, { links, httpPart, checkOf, compile }: RequestTools): Step {
  const { namesModel, targetOf } = links
  const applicationStep = (schema: JsonSchema): Step => foreignStep(compile(links.detach(schema)))

  /** For a reference that leads to a model, or to a schema that names one. */
  function modelStep(node: JsonSchema, declared: Declared): Step | undefined {
    const target = targetOf(node)
    if (target === undefined) return undefined
    if (target.kind === 'schema') return namesModel(target.schema) ? stepFor(target.schema, declared) : undefined
    const check = (attribute: Attribute): Check => checkOf(attribute, target.entry.entity.model.name)
    if (target.kind === 'attribute') return valueStep(check(target.attribute))
    return rowStep(rulesAmong(target.entry, declared, httpPart), check)
  }

  /** For any other reference. */
  function referenceStep(node: JsonSchema): Step {
    const target = targetOf(node)
    return applicationStep(target?.kind === 'schema' ? target.schema : { $ref: node.$ref })
  }

  function outerStep(node: JsonSchema): Step | undefined {
    const outer = withoutModels(node, links)
    return Object.keys(outer).some(judgesValues) ? applicationStep(outer) : undefined
  }

  function childSteps(node: JsonSchema): Steps {
    const child = (schema: unknown): Step | undefined =>
      namesModel(schema) ? stepFor(asSchema(schema), NOTHING_DECLARED) : undefined
    const table = (schemas: Dictionary = {}): Array<[string, Step | undefined]> =>
      Object.entries(schemas).map(([key, schema]) => [key, child(schema)])
    const items = Array.isArray(node.items) ? node.items.map(child) : child(node.items)
    return [
      eachProperty(table(node.properties), table(node.patternProperties), child(node.additionalProperties)),
      eachItem(items)
    ]
  }

  function combinedSteps(node: JsonSchema, declared: Declared): Steps {
    function branch(given: unknown): Step {
      const schema = asSchema(given)
      // Ajv would turn 0, '' and false into null.
      return schema.type === 'null' ? onlyNull : stepFor(schema, declared)
    }
    const isOurs = (...keywords: string[]): boolean => groupNamesModel(node, keywords, links)
    const steps: Steps = (node.allOf ?? []).filter(namesModel).map(branch)
    if (isOurs('anyOf')) steps.push(anyOf(node.anyOf.map(branch)))
    if (isOurs('oneOf')) steps.push(oneOf(node.oneOf.map(branch)))
    if (isOurs('not')) steps.push(negated(branch(node.not)))
    if (node.if !== undefined && isOurs('if', 'then', 'else')) {
      steps.push(conditional(branch(node.if), branch(node.then), branch(node.else)))
    }
    return steps
  }

  function build(node: JsonSchema, around: Declared): Step | undefined {
    if (node.$async) {
      throw new UnsupportedSetup('An $async schema cannot name a model. Move the asynchronous check to a hook.')
    }
    if (!namesModel(node)) return applicationStep(node)
    const declared = declaredBy(node, around, links)
    const model = modelStep(node, declared)
    if (isModelItself(node, targetOf(node))) return model
    refuseMisplacedModel(node, links)
    const hasOtherReference = node.$ref !== undefined && model === undefined
    const step = allOf([
      hasOtherReference ? referenceStep(node) : undefined,
      outerStep(node),
      model,
      ...childSteps(node),
      ...combinedSteps(node, declared)
    ])
    return node.nullable === true && step !== undefined ? nullOr(step) : step
  }

  const built = new Map<JsonSchema, Map<string, Step>>()

  function stepFor(node: JsonSchema, declared: Declared): Step {
    const steps = cached(built, node, () => new Map<string, Step>())
    const key = keyOfDeclared(declared)
    if (!steps.has(key)) {
      // A recursive schema meets itself before its step is built.
      steps.set(key, (holder, name, run) => steps.get(key)!(holder, name, run))
      steps.set(key, build(node, declared) ?? (() => undefined))
    }
    return steps.get(key)!
  }

  return stepFor(root, NOTHING_DECLARED)
}
