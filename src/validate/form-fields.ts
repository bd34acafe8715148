// What a form's field means for an attribute. A browser has no way to send null, true or a list of one.
import { typesOf } from '../json-schema.js'
import { itemColumn, type Column } from '../model/column-kinds.js'
import type { Attribute } from '../model/description.js'
import { requestForm } from '../schema/entity-schemas.js'
import { isObject, once } from '../util.js'
import { badType, ValidationIssue, type Check } from './check.js'
import { contentsOfField, isUpload, NO_FILE, withPlainText } from './multipart.js'
import type { Holder } from './run.js'
import { booleanCheck } from './scalar-checks.js'

/** A hidden field before a checkbox stands in while the box is not ticked. */
const lastOf = (sent: unknown): unknown => (Array.isArray(sent) && sent.length > 0 ? sent.at(-1) : sent)

/** Gives nothing for what no checkbox sends. */
export function checkboxState(sent: unknown): boolean | undefined {
  const last = lastOf(sent)
  const state = last === 'on' || booleanCheck(last, 'form')
  return typeof state === 'boolean' ? state : undefined
}

/** Past some length, parsers of nested names give a list as an object with the indexes for keys. */
function isIndexed(value: unknown): value is Holder {
  const keys = isObject(value) && !isUpload(value) ? Object.keys(value) : []
  return keys.length > 0 && keys.every((key) => /^\d+$/.test(key))
}

export function asList(value: unknown): unknown[] {
  if (Array.isArray(value)) return value
  return isIndexed(value) ? Object.values(value) : [value]
}

function holdsUpload(value: unknown): boolean {
  const inside = new Set([value])
  for (const inner of inside) {
    if (isUpload(inner)) return true
    if (typeof inner === 'object' && inner !== null) Object.values(inner).forEach((item) => inside.add(item))
  }
  return false
}

const NOT_A_FILE = badType('string', 'must not be a file')

/** The text or the bytes in a field, or why the column cannot have them. */
function contentsFor(column: Column, field: unknown): unknown {
  const { kind } = itemColumn(column)
  const takesFiles = kind === 'blob' || kind === 'any'
  const contents = contentsOfField(field)
  // As base64, "" would pass for a file of no bytes.
  if (contents === NO_FILE) return takesFiles ? null : ''
  const items = [contents].flat()
  const issue = items.find((item) => item instanceof ValidationIssue)
  if (issue !== undefined) return issue
  if (!takesFiles && holdsUpload(contents)) return NOT_A_FILE
  if (Array.isArray(contents)) return items.includes(NO_FILE) ? contents.filter((item) => item !== NO_FILE) : contents
  return column.kind === 'array' && Buffer.isBuffer(contents) ? [contents] : contents
}

const blankAsNull = (value: unknown): unknown => (value === '' ? null : value)

/** What may be meant by a value that does not pass as it was sent. */
function otherMeanings(sent: unknown, types: string[], column: Column): unknown[] {
  if (sent === '') return [null]
  if (types.includes('boolean')) return [checkboxState(sent) ?? sent]
  if (!types.includes('array') || sent === null) return []
  const isFlags = itemColumn(column).kind === 'boolean'
  const items = asList(sent).map((item) => (isFlags && item === 'on' ? true : item))
  return [items, items.map(blankAsNull)]
}

export interface FieldReader {
  /** The attribute's check, for a field as the form's parser gave it. */
  check: Check
  /** The field as the application's keywords should see it: unwrapped and understood, but not yet converted. */
  meaningOf(field: unknown): unknown
}

export function fieldReader(attribute: Attribute, check: Check): FieldReader {
  const { column } = attribute
  // The user's own schema may make a checkbox or a list of any column.
  const shownTypes = once(() => typesOf(requestForm(attribute)))

  function read(given: unknown, row?: Holder): { meant: unknown; result: unknown } {
    const types = shownTypes()
    const isCheckbox = types.includes('boolean') && !types.includes('array')
    const sent = isCheckbox ? lastOf(given) : given
    const asSent = { meant: sent, result: check(sent, 'form', row) }
    if (!(asSent.result instanceof ValidationIssue)) return asSent
    for (const meant of otherMeanings(sent, types, column)) {
      const result = check(meant, 'form', row)
      if (!(result instanceof ValidationIssue)) return { meant, result }
    }
    return asSent
  }

  return {
    check(field, _source, row) {
      const contents = contentsFor(column, field)
      return contents instanceof ValidationIssue ? contents : read(contents, row).result
    },
    meaningOf(field) {
      const plain = withPlainText(field)
      return holdsUpload(plain) ? plain : read(plain).meant
    }
  }
}

/** What a setter that is tried finds in the other attributes. It copies them, so they must hold no parts. */
export function rowForSetters(row: Holder, attributes: readonly Attribute[], checkOf: (name: string) => Check): Holder {
  const values: Holder = {}
  for (const { jsonName, column, hasSetter } of attributes) {
    if (!Object.hasOwn(row, jsonName)) continue
    const value = hasSetter ? contentsFor(column, row[jsonName]) : checkOf(jsonName)(row[jsonName], 'form')
    if (!(value instanceof ValidationIssue)) values[jsonName] = value
  }
  return values
}
