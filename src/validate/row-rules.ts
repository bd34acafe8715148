// What one variant of an entity asks of an object, and what it does with the properties that it does not know.
import { clip } from '../errors.js'
import type { Attribute, Entity, Nested } from '../model/description.js'
import { MAX_NESTING } from '../model/nested.js'
import { attributesOf, requirementsOf, type Requirement, type Variant } from '../model/variants.js'
import { hasGetter } from '../sequelize/model-facts.js'
import { isObject } from '../util.js'
import { badFormat, ValidationIssue } from './check.js'
import type { Step } from './run.js'

/** A property that is neither an attribute nor a nested row. Its step checks its value, or each item of `many`. */
export interface Extra extends Pick<Nested, 'name' | 'jsonName' | 'many' | 'isRequired'> {
  step: Step
}

export interface RowRules {
  modelName: string
  attributes: readonly Attribute[]
  nested: readonly Nested[]
  rulesOf(nested: Nested): RowRules
  extras?: readonly Extra[]
  required: readonly Requirement[]
  /** The names that the schemas around it require. One that it drops is still there when they look. */
  demanded?: readonly string[]
  /** Kept for the model of some branch. They are dropped where no such branch is taken. */
  undecided?: readonly string[]
  /** What to do with a property that is none of those. */
  other(name: string, value: unknown): 'keep' | 'drop' | ValidationIssue
}

const unknownProperty = (name: string): ValidationIssue =>
  new ValidationIssue('additionalProperties', `must not have the unknown property '${clip(name)}'`, '', {
    additionalProperty: clip(name)
  })

const TOO_DEEP = badFormat(
  'depth',
  `must not be nested more than ${MAX_NESTING} levels deep, or in a row of a many-to-many`
)

const holdsRows = (value: unknown): boolean => (Array.isArray(value) ? value.length > 0 : value !== null)

/** An association's name holds rows in a response. `{ harbour: 1 }` was never sent back, and means `harbourId`. */
const couldBeRows = (value: unknown): boolean => [value].flat().every((item) => item === null || isObject(item))

/** What the schemas around a model declare for the same object. */
interface Kept {
  names: ReadonlySet<string>
  patterns: readonly RegExp[]
}

export function rowRules(entity: Entity, variant: Variant, kept: Kept = { names: new Set(), patterns: [] }): RowRules {
  const isCreate = variant === 'create'
  const aliases = Object.keys(entity.model.associations)
  const aliasesByJsonName = new Map(aliases.map((alias) => [entity.jsonName(alias), alias]))
  const known = entity.attributes.filter(({ readable, createOnly }) => readable || createOnly)
  const sentBack = new Set([...known.map(({ jsonName }) => jsonName), ...entity.responseOnlyNames()])
  // Kept as an extra, one of these would reach the model unchecked.
  // So would `json.key`, which Sequelize reads as a path.
  const reserved = new Set([
    ...entity.allAttributes.flatMap(({ name, jsonName }) => [name, jsonName]),
    ...aliases,
    ...entity.joins()
  ])

  function other(name: string, value: unknown): 'keep' | 'drop' | ValidationIssue {
    if (kept.names.has(name)) return 'keep'
    const alias = aliasesByJsonName.get(name)
    if (isCreate && alias !== undefined && holdsRows(value)) {
      if (entity.tooDeep.includes(name)) return TOO_DEEP.under(name)
      entity.drops.fromCreate(alias)
    }
    const isClosed = entity.additionalProperties === false
    const isKeyForRows = alias !== undefined && !couldBeRows(value) && !hasGetter(entity.model, alias)
    if (isClosed && isKeyForRows) return unknownProperty(name)
    if (sentBack.has(name)) return 'drop'
    const isAdmitted = entity.additionalProperties || kept.patterns.some((pattern) => pattern.test(name))
    if (!isAdmitted) return isClosed ? unknownProperty(name) : 'drop'
    const isReserved = reserved.has(name) || reserved.has(name.split('.', 1)[0])
    return isReserved ? 'drop' : 'keep'
  }

  return {
    modelName: entity.model.name,
    attributes: attributesOf(entity, variant),
    nested: isCreate ? entity.nested : [],
    rulesOf: ({ target }) => rowRules(target(), 'create'),
    required: requirementsOf(entity, variant),
    other
  }
}

export function missing(choice: Requirement): ValidationIssue {
  const [{ jsonName, nullMessage }] = choice
  const names = choice.map((property) => `'${property.jsonName}'`).join(' or ')
  const reason = nullMessage === undefined ? '' : `: ${nullMessage}`
  return new ValidationIssue('required', `must have required property ${names}${reason}`, '', {
    missingProperty: jsonName
  })
}
