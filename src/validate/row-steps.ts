// The check of a whole object against one variant of an entity.
import type { Attribute } from '../model/description.js'
import type { Requirement } from '../model/variants.js'
import { getOwn, isObject } from '../util.js'
import { ValidationIssue, wrongType, type Check } from './check.js'
import { fieldReader, rowForSetters } from './form-fields.js'
import { asField, oneAsList } from './form-steps.js'
import { isUpload } from './multipart.js'
import { type Extra, missing, type RowRules } from './row-rules.js'
import { asSent, REMOVE, wasEdited, type Guarded, type Holder, type Run, type Step } from './run.js'
import { eachItem, nullOr } from './steps.js'

export type CheckOf = (attribute: Attribute, modelName: string) => Check

/** Who sends it is known only after the `preHandler` hooks. Until then, a value that does not pass is held back. */
function guard(guarded: Omit<Guarded, 'issue'>, result: unknown, run: Run): void {
  const issue = result instanceof ValidationIssue ? result : undefined
  run.guarded?.push({ ...guarded, issue })
  if (issue !== undefined) run.edits.push([guarded.holder, guarded.sentKey, REMOVE])
}

/** `isRequired` is given where the value is one to store, and so falls under `access`. */
export function valueStep(attribute: Attribute, check: Check, isRequired?: boolean): Step {
  const isGuarded = attribute.mayWrite !== undefined && isRequired !== undefined
  const checkField = fieldReader(attribute, check).check
  return (holder, key, run) => {
    const sent = asSent(holder, key)
    const result = (run.source === 'form' ? checkField : check)(sent, run.source)
    const isDemanded = isRequired === true || Array.isArray(holder)
    if (result instanceof ValidationIssue && (isDemanded || !isGuarded)) return [result]
    if (isGuarded) guard({ attribute, holder, key, sentKey: key, isRequired: isDemanded }, result, run)
    if (result instanceof ValidationIssue) return undefined
    const isFirstCheck = Object.is(sent, holder[key])
    if (isFirstCheck && result !== sent) run.edits.push([holder, key, result, sent])
    return undefined
  }
}

/** Of several properties that can stand in for each other, a null one stands in for none. */
function missingFrom(row: Holder, required: readonly Requirement[]): ValidationIssue[] {
  const isMet = (choice: Requirement): boolean =>
    choice.some(({ jsonName }) =>
      choice.length > 1 ? getOwn(row, jsonName) != null : getOwn(row, jsonName) !== undefined
    )
  return required.filter((choice) => !isMet(choice)).map(missing)
}

function nestedStep({ name, jsonName, many, isRequired, step: one }: Extra): Step {
  const each = eachItem([], one)!
  const list: Step = (holder, key, run) =>
    Array.isArray(holder[key]) ? each(holder, key, run) : [wrongType('an array', 'array')]
  const single = isRequired ? one : nullOr(one)
  const step = asField(many ? oneAsList(list) : single)
  return (row, key, run) => {
    const issues = step(row, key, run)
    if (name !== jsonName) run.edits.push([row, jsonName, REMOVE], [row, name, row[key], row[key], jsonName])
    return issues?.map((issue) => issue.under(key))
  }
}

/** What the loop over a row needs of an attribute, worked out once. */
interface Slot {
  name: string
  renamed: boolean
  required: boolean
  isGuarded: boolean
  attribute: Attribute
  check: Check
  /** Made for the first form. */
  checkField?: Check
}

const checkOfField = (slot: Slot): Check => (slot.checkField ??= fieldReader(slot.attribute, slot.check).check)

function slotsOf({ attributes, required, modelName }: RowRules, checkOf: CheckOf): Map<string, Slot> {
  const slots = new Map<string, Slot>()
  for (const attribute of attributes) {
    const { name, jsonName } = attribute
    slots.set(jsonName, {
      name,
      renamed: name !== jsonName,
      required: required.some((choice) => choice.length === 1 && choice[0].name === name),
      isGuarded: attribute.mayWrite !== undefined,
      attribute,
      check: checkOf(attribute, modelName)
    })
  }
  return slots
}

export function rowStep(rules: RowRules, checkOf: CheckOf): Step {
  const { required, other } = rules
  const slots = slotsOf(rules, checkOf)
  const nestedRows = rules.nested.map((nested) => ({ ...nested, step: rowStep(rules.rulesOf(nested), checkOf) }))
  const extras = [...nestedRows, ...(rules.extras ?? [])]
  const nestedSteps = new Map(extras.map((extra) => [extra.jsonName, nestedStep(extra)]))

  const hasSetters = rules.attributes.some(({ hasSetter }) => hasSetter)
  const fieldCheckOf = (name: string): Check => checkOfField(slots.get(name)!)

  function checkOther(row: Holder, name: string, run: Run): ValidationIssue[] | undefined {
    const nested = nestedSteps.get(name)
    if (nested !== undefined) return nested(row, name, run)
    const action = other(name, row[name])
    if (action === 'drop') run.edits.push([row, name, REMOVE])
    return action instanceof ValidationIssue ? [action] : undefined
  }

  function guardSlot({ attribute, required }: Slot, holder: Holder, result: unknown, run: Run): void {
    const { name: key, jsonName: sentKey } = attribute
    const isRequired = required || Boolean(rules.demanded?.includes(sentKey))
    guard({ attribute, holder, key, sentKey, isRequired }, result, run)
  }

  // This runs for each property of each request, so it stays one loop that allocates only for an issue or an edit.
  function checkRow(row: Holder, run: Run): ValidationIssue[] | undefined {
    let issues: ValidationIssue[] | undefined
    let requiredSeen = 0
    const isForm = run.source === 'form'
    const siblings = isForm && hasSetters ? rowForSetters(row, rules.attributes, fieldCheckOf) : row
    for (const name in row) {
      const value = row[name]
      const slot = slots.get(name)
      if (value === undefined) continue
      if (slot === undefined) {
        const found = checkOther(row, name, run)
        for (const issue of found ?? []) (issues ??= []).push(issue)
      } else {
        if (slot.required) requiredSeen++
        const check = isForm ? checkOfField(slot) : slot.check
        const result =
          run.defer === undefined
            ? check(value, run.source, siblings)
            : run.defer(rules.modelName, slot.attribute, check, value, siblings)
        const isRefused = typeof result === 'object' && result instanceof ValidationIssue
        if (slot.isGuarded) guardSlot(slot, row, result, run)
        if (isRefused && slot.isGuarded) continue
        if (isRefused) (issues ??= []).push(result.under(name))
        else if (slot.renamed) run.edits.push([row, name, REMOVE], [row, slot.name, result, value, name])
        else if (result !== value) run.edits.push([row, name, result, value])
      }
      if (issues !== undefined && issues.length >= run.maxIssues) return issues
    }
    const absent = requiredSeen === required.length ? undefined : missingFrom(row, required)
    if (absent === undefined || absent.length === 0) return issues
    return [...(issues ?? []), ...absent].slice(0, run.maxIssues)
  }

  /** A row that has passed before holds the attributes' own names and the handler's forms, and stays as it is. */
  function checkAgain(row: Holder, run: Run): ValidationIssue[] | undefined {
    const properties = [...rules.attributes, ...extras]
    const jsonNameOf = (name: string): string => properties.find((known) => known.name === name)?.jsonName ?? name
    const sent = Object.keys(row).map((name) => [jsonNameOf(name), asSent(row, name)])
    return checkRow(Object.fromEntries(sent), { ...run, edits: [], guarded: [] })
  }

  return (holder, key, run) => {
    const row = holder[key]
    const isFile = run.source === 'form' && isUpload(row)
    if (!isObject(row) || isFile) return [wrongType('an object', 'object')]
    return wasEdited(row) ? checkAgain(row, run) : checkRow(row, run)
  }
}
