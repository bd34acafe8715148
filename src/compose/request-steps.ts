// A request schema that names models → a validator. The application's compiler checks the parts that name none;
// the models are checked here, out of reach of Ajv's coercion and defaults.
import { BadReference, UnsupportedSetup } from '../errors.js'
import {
  asSchema,
  BRANCHES,
  isAnnotation,
  isDefinitions,
  mapSubschemas,
  subschemasOf,
  typesBesideNull,
  type JsonSchema
} from '../json-schema.js'
import { attributesOf } from '../model/variants.js'
import { cached, isObject, once, type Dictionary } from '../util.js'
import type { ValidationIssue } from '../validate/check.js'
import { fieldReader } from '../validate/form-fields.js'
import { asField, oneAsList, withMeanings, type Meanings } from '../validate/form-steps.js'
import { withPlainText } from '../validate/multipart.js'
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
import { appValidatorStep, keepingNulls, type AppValidator } from './app-validator.js'
import { declaredBy, keyOfDeclared, NOTHING_DECLARED, rulesAmong, type Declared } from './declared-names.js'
import { isModelItself, type Links } from './linker.js'

export interface RequestTools {
  links: Links
  httpPart?: string
  checkOf: CheckOf
  /** The application's compiler. */
  compile(schema: JsonSchema): AppValidator
  /** Compiles a test that changes nothing. */
  compileExact(schema: JsonSchema): (value: unknown) => ValidationIssue | undefined
  /** Gives the way to apply a schema's `errorMessage`, where it has one and the application has ajv-errors. */
  rewordingOf(node: JsonSchema): ((step: Step) => Step) | undefined
}

type Steps = Array<Step | undefined>

const HOLD_CHILDREN = ['properties', 'patternProperties', 'additionalProperties', 'items']
const SUPPORTED = [...HOLD_CHILDREN, ...BRANCHES, 'allOf', 'not', 'if']
/** Each group is judged as one. */
const GROUPS = [['anyOf'], ['oneOf'], ['not'], ['if', 'then', 'else']]

/** Ajv keeps what a failing branch changed, so beside a model the branches are run here, one by one. */
function isOurGroup(node: JsonSchema, keywords: string[], { namesModel }: Links): boolean {
  if (node[keywords[0]] === undefined) return false
  // With a discriminator, Ajv runs only the one branch.
  return node.discriminator === undefined || keywords.flatMap((keyword) => node[keyword]).some(namesModel)
}

/** Whether a schema has branches for the value that it describes itself. */
function hasBranches(node: unknown, links: Links, seen = new Set<unknown>()): boolean {
  if (!isObject(node) || seen.has(node)) return false
  seen.add(node)
  const target = links.targetOf(node)
  const members = [node.allOf ?? [], target?.kind === 'schema' ? target.schema : []].flat()
  const ownsGroup = GROUPS.some((group) => isOurGroup(node, group, links))
  return ownsGroup || members.some((member) => hasBranches(member, links, seen))
}

/** For a schema of the same value as one that names a model: whether it is taken apart here too. */
const isOurs = (node: unknown, links: Links): boolean => links.namesModel(node) || hasBranches(node, links)

const judgesValues = (keyword: string): boolean =>
  !isAnnotation(keyword) && !isDefinitions(keyword) && keyword !== '$id'

/** What is left for the application's compiler once the parts that name a model are taken out. */
function withoutModels(node: JsonSchema, links: Links): JsonSchema {
  const { $ref, ...outer } = mapSubschemas(node, (subschema, keyword) => {
    if (!links.namesModel(subschema)) return subschema
    const keepsDefault = HOLD_CHILDREN.includes(keyword) && 'default' in subschema
    return keepsDefault ? { default: subschema.default } : {}
  })
  const taken = GROUPS.filter((group) => isOurGroup(node, group, links)).flat()
  for (const keyword of taken) delete outer[keyword]
  outer.allOf = (node.allOf ?? []).filter((member: unknown) => !isOurs(member, links))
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

/** An attribute of a model that only some branch names may mean anything, and is only unwrapped. */
function fieldMeanings({ attributes, rows }: Declared, checkOf: CheckOf): Meanings {
  const meanings = new Map(attributes.map((name) => [name, withPlainText]))
  for (const { entity, variant } of rows) {
    for (const attribute of attributesOf(entity, variant)) {
      meanings.set(attribute.jsonName, fieldReader(attribute, checkOf(attribute, entity.model.name)).meaningOf)
    }
  }
  return [...meanings]
}

const wantsArray = (node: JsonSchema): boolean => typesBesideNull(node).join() === 'array'

export function requestStep(root: JsonSchema, tools: RequestTools): Step {
  const { links, httpPart, checkOf, rewordingOf } = tools
  const { namesModel, targetOf } = links

  function applicationStep(schema: JsonSchema, declared: Declared): Step {
    const { attributes, isObject } = declared
    const detached = links.detach(schema)
    // A strict Ajv wants to be told in each part what it knew of the whole.
    if (isObject) detached.type ??= 'object'
    const step = appValidatorStep(tools.compile(detached))
    if (attributes.length === 0) return step
    const judge = once(() => tools.compileExact(detached))
    const meanings = once(() => fieldMeanings(declared, checkOf))
    const keeping = keepingNulls(step, [...new Set(attributes)], (value) => judge()(value))
    return withMeanings(keeping, meanings)
  }

  /** For a reference that leads to a model, or to a schema that names one. */
  function modelStep(node: JsonSchema, declared: Declared): Step | undefined {
    const target = targetOf(node)
    if (target === undefined) return undefined
    if (target.kind === 'schema') return isOurs(target.schema, links) ? stepFor(target.schema, declared) : undefined
    if (target.kind === 'attribute') {
      return valueStep(target.attribute, checkOf(target.attribute, target.entry.entity.model.name))
    }
    return rowStep(rulesAmong(target.entry, declared, httpPart), checkOf)
  }

  /** For any other reference. */
  function referenceStep(node: JsonSchema, declared: Declared): Step {
    const target = targetOf(node)
    return applicationStep(target?.kind === 'schema' ? target.schema : { $ref: node.$ref }, declared)
  }

  function outerStep(node: JsonSchema, declared: Declared): Step | undefined {
    const outer = withoutModels(node, links)
    if (rewordingOf(node) !== undefined) delete outer.errorMessage
    return Object.keys(outer).some(judgesValues) ? applicationStep(outer, declared) : undefined
  }

  function childSteps(node: JsonSchema): Steps {
    const child = (schema: unknown): Step | undefined =>
      namesModel(schema) ? asField(stepFor(asSchema(schema), NOTHING_DECLARED)) : undefined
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
    const owns = (...keywords: string[]): boolean => isOurGroup(node, keywords, links)
    const members: unknown[] = node.allOf ?? []
    const steps: Steps = members.filter((member) => isOurs(member, links)).map(branch)
    if (owns('anyOf')) steps.push(anyOf(node.anyOf.map(branch)))
    if (owns('oneOf')) steps.push(oneOf(node.oneOf.map(branch)))
    if (owns('not')) steps.push(negated(branch(node.not)))
    if (owns('if', 'then', 'else')) {
      steps.push(conditional(branch(node.if), branch(node.then), branch(node.else)))
    }
    return steps
  }

  function build(node: JsonSchema, around: Declared): Step | undefined {
    if (node.$async) {
      throw new UnsupportedSetup('An $async schema cannot name a model. Move the asynchronous check to a hook.')
    }
    // A schema that only refers into a document with models has none around it.
    const isTakenApart = node === root ? namesModel(node) : isOurs(node, links)
    if (!isTakenApart) return applicationStep(node, around)
    const declared = declaredBy(node, around, links)
    const model = modelStep(node, declared)
    if (isModelItself(node, targetOf(node))) return model
    refuseMisplacedModel(node, links)
    const hasOtherReference = node.$ref !== undefined && model === undefined
    const step = allOf([
      hasOtherReference ? referenceStep(node, declared) : undefined,
      outerStep(node, declared),
      model,
      ...childSteps(node),
      ...combinedSteps(node, declared)
    ])
    if (step === undefined) return undefined
    const worded = rewordingOf(node)?.(step) ?? step
    const whole = wantsArray(node) ? oneAsList(worded) : worded
    return node.nullable === true ? nullOr(whole) : whole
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
