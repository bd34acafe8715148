// Puts a model's values, in place, in the form that the application's keywords judge: as the handler will get them,
// but under their JSON names, and with dates and bytes still text. What does not fit stays, for the check to report.
import { isDeepStrictEqual } from 'node:util'
import type { Column } from '../model/column-kinds.js'
import type { Attribute, Nested } from '../model/description.js'
import { cached, isObject } from '../util.js'
import { ValidationIssue } from './check.js'
import { columnCheck } from './column-checks.js'
import { fieldReader } from './form-fields.js'
import { isUpload } from './multipart.js'
import type { RowRules } from './row-rules.js'
import type { CheckOf } from './row-steps.js'
import { removeNow, replaceNow, wasEdited, type Holder, type Run, type Step } from './run.js'
import { eachItem } from './steps.js'

function jsonForm(column: Column, given: unknown, result: unknown): unknown {
  if (Array.isArray(result) && (column.kind === 'array' || column.kind === 'range')) {
    const inner = column.kind === 'array' ? column.item : column.bound
    const sent = Array.isArray(given) ? given : [given]
    const items = result.map((item, index) => jsonForm(inner, sent[index], item))
    return isDeepStrictEqual(items, given) ? given : items
  }
  const isScalar = result === null || ['string', 'number', 'boolean'].includes(typeof result)
  return isScalar && column.kind !== 'datetime' ? result : given
}

export function valueConversion(attribute: Attribute, modelName: string, checkOf: CheckOf): Step {
  const { column, schema, adjust, hasGetter, hasSetter } = attribute
  const check = checkOf(attribute, modelName)
  const { meaningOf } = fieldReader(attribute, check)
  // Validators and a setter that hashes convert nothing, and need not run twice.
  const hasOwnForms = schema !== undefined || adjust !== undefined || (hasGetter && hasSetter)
  const convert = hasOwnForms ? check : columnCheck(column)

  function converted(given: unknown, run: Run): unknown {
    if (given === null) return given
    const result = convert(given, run.source)
    if (result instanceof ValidationIssue) {
      run.hasUnfit = true
      return given
    }
    const form = jsonForm(column, given, result)
    // Under `schema: { type: 'number' }`, a DECIMAL's text may not pass again.
    const isRefusedAgain = hasOwnForms && form !== given && check(form, run.source) instanceof ValidationIssue
    return isRefusedAgain ? given : form
  }

  return (holder, key, run) => {
    const given = run.source === 'form' ? meaningOf(holder[key]) : holder[key]
    replaceNow(holder, key, converted(given, run), run)
    return undefined
  }
}

function nestedConversion({ many }: Nested, rules: RowRules, checkOf: CheckOf): Step {
  const one = rowConversion(rules, checkOf)
  return many ? eachItem([], one)! : one
}

export function rowConversion(rules: RowRules, checkOf: CheckOf): Step {
  const { attributes, nested, modelName, other, undecided = [], demanded = [] } = rules
  const conversions = new Map([
    ...attributes.map((one) => [one.jsonName, valueConversion(one, modelName, checkOf)] as const),
    ...nested.map((one) => [one.jsonName, nestedConversion(one, rules.rulesOf(one), checkOf)] as const)
  ])
  const takes = new Set(conversions.keys())

  return (holder, key, run) => {
    const row = holder[key]
    if (!isObject(row) || isUpload(row)) {
      run.hasUnfit = true
      return undefined
    }
    if (wasEdited(row)) return undefined
    const dropped: string[] = []
    for (const name of Object.keys(row)) {
      if (row[name] === undefined) continue
      const convert = conversions.get(name)
      if (convert !== undefined) convert(row, name, run)
      else if (other(name, row[name]) === 'drop' && !demanded.includes(name)) dropped.push(name)
    }
    removeNow(row, dropped, run)
    run.rows?.push({ row, takes, undecided })
    return undefined
  }
}

/** Once every branch is chosen: drops what was kept for a model that did not come to apply. */
export function dropUndecided(run: Run): void {
  const rows = run.rows ?? []
  if (rows.every(({ undecided }) => undecided.length === 0)) return
  const taken = new Map<Holder, string[]>()
  for (const { row, takes } of rows) cached(taken, row, (): string[] => []).push(...takes)
  for (const { row, undecided } of rows) {
    const unclaimed = undecided.filter((name) => Object.hasOwn(row, name) && !taken.get(row)!.includes(name))
    removeNow(row, unclaimed, run)
  }
}
