// Whether a value passes a property's rules: for the defaults and choices in a file, and for sample values.
import { library } from '../../sequelize/installed.js'
import { isObject } from '../../util.js'
import { isCalendarDate } from '../../validate/dates.js'
import type { ValueSpec, ValueType } from './data-model.js'

type Test = (value: unknown) => boolean

/** Sequelize's types leave it out. */
const validator: Record<'isEmail' | 'isURL' | 'isUUID' | 'isRFC3339', (text: string) => boolean> = Reflect.get(
  library().Sequelize,
  'Validator'
)

const text =
  (test: (value: string) => boolean): Test =>
  (value) =>
    typeof value === 'string' && test(value)

const TYPES: Record<ValueType, [inWords: string, test: Test]> = {
  string: ['text', text((value) => !value.includes('\0'))],
  number: ['a number', Number.isFinite],
  integer: ['a whole number', Number.isSafeInteger],
  boolean: ['true or false', (value) => typeof value === 'boolean'],
  email: ['an email address', text((value) => validator.isEmail(value))],
  url: ['a URL', text((value) => validator.isURL(value))],
  uuid: ['a UUID', text((value) => validator.isUUID(value))],
  date: [
    'a date and time such as 2030-01-02T12:00:00Z',
    text((value) => validator.isRFC3339(value) && isCalendarDate(value.slice(0, 10)))
  ],
  day: ['a day such as 2030-01-02', text(isCalendarDate)],
  object: ['an object', isObject],
  array: ['a list', Array.isArray],
  ref: ['a key', (value) => typeof value === 'string' || typeof value === 'number']
}

const isOutside = (size: number, least = -Infinity, most = Infinity): boolean => size < least || size > most

const hasDigits = (value: number, [precision, scale]: [number, number]): boolean =>
  Math.abs(value) < 10 ** (precision - scale) && Number(value.toFixed(scale)) === value

function faultInList(spec: ValueSpec, list: unknown[]): string | undefined {
  if (isOutside(list.length, spec.minItems, spec.maxItems)) return 'has too few or too many items'
  if (spec.unique && new Set(list.map((item) => JSON.stringify(item))).size < list.length) return 'repeats an item'
  const fault = spec.items && list.map((item) => faultOf(spec.items!, item)).find(Boolean)
  return fault && `has an item that ${fault}`
}

function faultInObject(properties: Map<string, ValueSpec>, value: object): string | undefined {
  const held = new Map(Object.entries(value))
  const unknown = [...held.keys()].find((name) => !properties.has(name))
  if (unknown !== undefined) return `has the unknown property "${unknown}"`
  for (const [name, spec] of properties) {
    if (!held.has(name) && spec.required && spec.default === undefined) return `lacks "${name}"`
    const fault = held.has(name) ? faultOf(spec, held.get(name)) : undefined
    if (fault !== undefined) return `has a "${name}" that ${fault}`
  }
  return undefined
}

/** The rule that it breaks, in words. */
export function faultOf(spec: ValueSpec, value: unknown): string | undefined {
  const [inWords, isOfType] = TYPES[spec.type]
  if (!isOfType(value)) return `is not ${inWords}`
  if (spec.enum?.includes(value) === false) return 'is not in "enum"'
  if (typeof value === 'number' && isOutside(value, spec.minimum, spec.maximum)) return 'is too small or too large'
  if (typeof value === 'number' && spec.digits && !hasDigits(value, spec.digits)) return 'has too many digits'
  if (typeof value === 'string') {
    if (isOutside([...value].length, spec.minLength, spec.maxLength)) return 'is too short or too long'
    if (spec.pattern?.test(value) === false) return 'does not match "pattern"'
  }
  if (Array.isArray(value)) return faultInList(spec, value)
  return spec.properties && faultInObject(spec.properties, value as object)
}
