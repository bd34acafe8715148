// The check of a whole object against one variant of an entity.
import { clip } from '../errors.js'
import { type Attribute, attributesOf, type Entity, isRequired, type Variant } from '../model/description.js'
import { isObject } from '../util.js'
import { type Check, Refusal, wrongType } from './check.js'
import { asSent, type Holder, REMOVE, type Run, type Step, wasEdited } from './run.js'

export const valueStep =
  (check: Check): Step =>
  (holder, key, run) => {
    const sent = asSent(holder, key)
    const result = check(sent, run.source)
    if (result instanceof Refusal) return [result]
    const isFirstCheck = Object.is(sent, holder[key])
    if (isFirstCheck && result !== sent) run.edits.push([holder, key, result, sent])
    return undefined
  }

export interface RowRules {
  attributes: readonly Attribute[]
  required: readonly Attribute[]
  /** What to do with a property that is none of the attributes. */
  other(name: string): 'keep' | 'drop' | 'refuse'
}

/** `declared` are the names that the schemas around this one give to the same object. */
export function rowRules(entity: Entity, variant: Variant, declared: ReadonlySet<string> = new Set()): RowRules {
  const attributes = attributesOf(entity, variant)
  const echoed = new Set([...attributesOf(entity, 'read').map(({ jsonName }) => jsonName), ...entity.echoedNames()])
  // Kept as an extra, one of these would reach the model unchecked.
  // So would `json.key`, which Sequelize reads as a path.
  const reserved = new Set([
    ...entity.allAttributes.flatMap(({ name, jsonName }) => [name, jsonName]),
    ...Object.keys(entity.model.associations)
  ])
  return {
    attributes,
    required: attributes.filter((attribute) => isRequired(attribute, variant)),
    other(name) {
      if (declared.has(name)) return 'keep'
      if (entity.additionalProperties === undefined || echoed.has(name)) return 'drop'
      if (!entity.additionalProperties) return 'refuse'
      const isReserved = reserved.has(name) || reserved.has(name.split('.', 1)[0])
      return isReserved ? 'drop' : 'keep'
    }
  }
}

export function missing({ jsonName, nullMessage }: Attribute): Refusal {
  const reason = nullMessage === undefined ? '' : `: ${nullMessage}`
  return new Refusal('required', `must have required property '${jsonName}'${reason}`, '', {
    missingProperty: jsonName
  })
}

function missingFrom(row: Holder, required: readonly Attribute[]): Refusal[] {
  const isAbsent = ({ jsonName }: Attribute): boolean => !Object.hasOwn(row, jsonName) || row[jsonName] === undefined
  return required.filter(isAbsent).map(missing)
}

const unknownProperty = (name: string): Refusal =>
  new Refusal('additionalProperties', `must not have the unknown property '${clip(name)}'`, '', {
    additionalProperty: clip(name)
  })

/** What the loop over a row needs of an attribute, worked out once. */
interface Slot {
  name: string
  renamed: boolean
  required: boolean
  check: Check
}

export function rowStep({ attributes, required, other }: RowRules, checkOf: (attribute: Attribute) => Check): Step {
  const slots = new Map<string, Slot>()
  for (const attribute of attributes) {
    const { name, jsonName } = attribute
    slots.set(jsonName, {
      name,
      renamed: name !== jsonName,
      required: required.includes(attribute),
      check: checkOf(attribute)
    })
  }

  // This runs for each property of each request, so it stays one loop that allocates only for a refusal or an edit.
  function checkRow(row: Holder, run: Run): Refusal[] | undefined {
    let refusals: Refusal[] | undefined
    let requiredSeen = 0
    for (const name in row) {
      const value = row[name]
      const slot = slots.get(name)
      if (value === undefined) continue
      if (slot === undefined) {
        const action = other(name)
        if (action === 'drop') run.edits.push([row, name, REMOVE])
        else if (action === 'refuse') (refusals ??= []).push(unknownProperty(name))
      } else {
        if (slot.required) requiredSeen++
        const result = slot.check(value, run.source)
        const isRefused = typeof result === 'object' && result instanceof Refusal
        if (isRefused) (refusals ??= []).push(result.under(name))
        else if (slot.renamed) run.edits.push([row, name, REMOVE], [row, slot.name, result, value])
        else if (result !== value) run.edits.push([row, name, result, value])
      }
      if (refusals !== undefined && !run.allErrors) return refusals
    }
    if (requiredSeen === required.length) return refusals
    const absent = missingFrom(row, required)
    return run.allErrors ? [...(refusals ?? []), ...absent] : absent.slice(0, 1)
  }

  /** A row that has passed before holds the attributes' own names and the handler's forms, and stays as it is. */
  function checkAgain(row: Holder, run: Run): Refusal[] | undefined {
    const jsonNameOf = (name: string): string => attributes.find((known) => known.name === name)?.jsonName ?? name
    const sent = Object.keys(row).map((name) => [jsonNameOf(name), asSent(row, name)])
    return checkRow(Object.fromEntries(sent), { ...run, edits: [] })
  }

  return (holder, key, run) => {
    const row = holder[key]
    if (!isObject(row)) return [wrongType('an object')]
    return wasEdited(row) ? checkAgain(row, run) : checkRow(row, run)
  }
}
