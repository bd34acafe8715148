// A request schema that names models → a validator. The application's compiler checks the parts that name none;
// the models are checked here, out of reach of Ajv's coercion and defaults.
import { BadReference, UnsupportedSetup } from '../errors.js'
import { isAnnotation, type JsonSchema, mapSubschemas, subschemasOf } from '../json-schema.js'
import { type Attribute, attributesOf } from '../model/description.js'
import { cached, type Dictionary, isObject } from '../util.js'
import { type Check, Refusal } from '../validate/check.js'
import { rowRules, type RowRules, rowStep, type Step, valueStep } from '../validate/rows.js'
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
import { asSchema, isDefinitions, type Links } from './references.js'
import type { RegisteredEntry } from './entries.js'

export interface RequestTools {
  links: Links
  httpPart?: string
  checkOf(attribute: Attribute, modelName: string): Check
  /** The application's compiler. */
  compile(schema: JsonSchema): any
}

/** The names that other schemas give to the same object: always, or only in some branch. */
interface Declared {
  always: string[]
  sometimes: string[]
}
const NOTHING: Declared = { always: [], sometimes: [] }

const HOLD_CHILDREN = ['properties', 'patternProperties', 'additionalProperties', 'items']
const BRANCHES = ['anyOf', 'oneOf', 'then', 'else']
const SUPPORTED = [...HOLD_CHILDREN, ...BRANCHES, 'allOf', 'not', 'if']

/** Runs a validator in any of the forms that Fastify takes. */
function foreignStep(validate: any): Step {
  return (holder, key) => {
    const result = validate.schemaEnv
      ? validate(holder[key], { parentData: holder, parentDataProperty: key })
      : validate(holder[key])
    if (typeof result?.then === 'function') {
      result.then(undefined, () => {})
      throw new UnsupportedSetup(
        'An asynchronous validator cannot check a schema that also names a model. Move that check to a hook.'
      )
    }
    const error = result === false ? validate.errors : result?.error
    if (result !== false && !error) {
      if (isObject(result) && 'value' in result) holder[key] = result.value
      return undefined
    }
    const errors = [error ?? {}].flat()
    return (errors.length > 0 ? errors : [{}]).map(
      ({ keyword = 'schema', message = 'is not valid', instancePath, params }) =>
        new Refusal(keyword, message, instancePath, params)
    )
  }
}

export function requestStep(root: JsonSchema, { links, httpPart, checkOf, compile }: RequestTools): Step {
  const { namesModel, targetOf } = links

  function declaredBy(node: JsonSchema, into: Declared, always: boolean, seen = new Set<JsonSchema>()): Declared {
    if (seen.has(node)) return into
    seen.add(node)
    const target = targetOf(node)
    const names = always ? into.always : into.sometimes
    if (target?.kind === 'row' && always) {
      names.push(...attributesOf(target.entry.entity, target.entry.variant).map(({ jsonName }) => jsonName))
    }
    if (target?.kind === 'schema') declaredBy(target.schema, into, always, seen)
    if (target !== undefined && node.$ref === undefined) return into
    names.push(...Object.keys(node.properties ?? {}))
    for (const [subschema, keyword] of subschemasOf(node)) {
      if (keyword === 'allOf' || BRANCHES.includes(keyword)) {
        declaredBy(subschema, into, always && keyword === 'allOf', seen)
      }
    }
    return into
  }

  function rulesFor({ entity, variant }: RegisteredEntry, { always, sometimes }: Declared): RowRules {
    // A branch that is not taken checks nothing, so it must not let an attribute through.
    const isAttribute = (name: string): boolean =>
      entity.allAttributes.some((attribute) => attribute.name === name || attribute.jsonName === name)
    const rules = rowRules(entity, variant, new Set([...always, ...sometimes.filter((name) => !isAttribute(name))]))
    if (httpPart !== 'params' && httpPart !== 'headers') return rules
    // The path and the headers hold more than one model's attributes, and nothing there was sent back by accident.
    return { ...rules, attributes: variant === 'params' ? rules.attributes : entity.attributes, other: () => 'keep' }
  }

  function targetStep(node: JsonSchema, declared: Declared): Step | undefined {
    const target = targetOf(node)
    if (target === undefined || (target.kind === 'schema' && !namesModel(target.schema))) return undefined
    if (target.kind === 'schema') return stepFor(target.schema, declared)
    const check = (attribute: Attribute): Check => checkOf(attribute, target.entry.entity.model.name)
    return target.kind === 'row' ? rowStep(rulesFor(target.entry, declared), check) : valueStep(check(target.attribute))
  }

  /** What is left for the application's compiler once the parts that name a model are taken out. */
  function outerStep(node: JsonSchema, keepsReference: boolean): Step | undefined {
    const outer = mapSubschemas(node, (subschema, keyword) =>
      namesModel(subschema)
        ? HOLD_CHILDREN.includes(keyword) && 'default' in subschema
          ? { default: subschema.default }
          : {}
        : subschema
    )
    for (const keyword of ['anyOf', 'oneOf', 'not']) if ([node[keyword]].flat().some(namesModel)) delete outer[keyword]
    if ([node.if, node.then, node.else].some(namesModel)) {
      for (const keyword of ['if', 'then', 'else']) delete outer[keyword]
    }
    delete outer.$ref
    if (node.allOf !== undefined) outer.allOf = node.allOf.filter((member: unknown) => !namesModel(member))
    if (outer.allOf?.length === 0) delete outer.allOf
    if (outer.type === undefined) delete outer.nullable
    const steps = keepsReference
      ? [
          foreignStep(
            compile(
              links.detach(
                asSchema((targetOf(node) as { schema?: JsonSchema } | undefined)?.schema ?? { $ref: node.$ref })
              )
            )
          )
        ]
      : []
    if (Object.keys(outer).some((keyword) => !isAnnotation(keyword) && !isDefinitions(keyword) && keyword !== '$id')) {
      steps.push(foreignStep(compile(links.detach(outer))))
    }
    return allOf(steps)
  }

  function childSteps(node: JsonSchema): Array<Step | undefined> {
    const modelStep = (schema: unknown): Step | undefined =>
      namesModel(schema) ? stepFor(schema as JsonSchema, NOTHING) : undefined
    const table = (schemas: Dictionary = {}): Array<[string, Step | undefined]> =>
      Object.entries(schemas).map(([key, schema]) => [key, modelStep(schema)])
    return [
      eachProperty(table(node.properties), table(node.patternProperties), modelStep(node.additionalProperties)),
      eachItem(Array.isArray(node.items) ? node.items.map(modelStep) : modelStep(node.items))
    ]
  }

  function combinedSteps(node: JsonSchema, declared: Declared): Array<Step | undefined> {
    const branch = (schema: unknown): Step => {
      const given = asSchema(schema)
      // Ajv would turn 0, '' and false into null.
      if (given.type === 'null') return onlyNull
      return stepFor(given, declared)
    }
    return [
      ...(node.allOf ?? []).filter(namesModel).map(branch),
      node.anyOf?.some(namesModel) ? anyOf(node.anyOf.map(branch)) : undefined,
      node.oneOf?.some(namesModel) ? oneOf(node.oneOf.map(branch)) : undefined,
      namesModel(node.not) ? negated(branch(node.not)) : undefined,
      node.if !== undefined && [node.if, node.then, node.else].some(namesModel)
        ? conditional(branch(node.if), branch(node.then), branch(node.else))
        : undefined
    ]
  }

  function build(node: JsonSchema, around: Declared): Step | undefined {
    if (node.$async) {
      throw new UnsupportedSetup('An $async schema cannot name a model. Move the asynchronous check to a hook.')
    }
    if (!namesModel(node)) return foreignStep(compile(links.detach(node)))
    const declared = declaredBy(node, { always: [...around.always], sometimes: [...around.sometimes] }, true)
    const target = targetStep(node, declared)
    if (target !== undefined && node.$ref === undefined) return target
    const misplaced = subschemasOf(node).find(
      ([subschema, keyword]) => !SUPPORTED.includes(keyword) && !isDefinitions(keyword) && namesModel(subschema)
    )
    if (misplaced !== undefined) {
      throw new BadReference(
        misplaced[0].$ref ?? misplaced[1],
        `a model cannot stand under "${misplaced[1]}". Use properties, items, allOf, anyOf, oneOf, not or if`
      )
    }
    const step = allOf([
      outerStep(node, node.$ref !== undefined && target === undefined),
      target,
      ...childSteps(node),
      ...combinedSteps(node, declared)
    ])
    return node.nullable === true && step !== undefined ? nullOr(step) : step
  }

  const built = new Map<JsonSchema, Map<string, Step>>()

  function stepFor(node: JsonSchema, declared: Declared): Step {
    const steps = cached(built, node, () => new Map<string, Step>())
    const key = JSON.stringify([declared.always, declared.sometimes].map((names) => [...new Set(names)].sort()))
    if (!steps.has(key)) {
      // A recursive schema meets itself before its step is built.
      steps.set(key, (holder, name, run) => steps.get(key)!(holder, name, run))
      steps.set(key, build(node, declared) ?? (() => undefined))
    }
    return steps.get(key)!
  }

  return stepFor(root, NOTHING)
}
