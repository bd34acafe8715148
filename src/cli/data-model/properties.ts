// One property of a model by name → its type and rules, at every depth.
import { getOwn, isObject, unlessFailing, withoutUndefined, type Dictionary } from '../../util.js'
import { NUMBER_TYPES, TEXT_TYPES, type ValueSpec, type ValueType } from './data-model.js'
import { faultOf } from './fit.js'
import {
  assertAtMost,
  flagAt,
  LIMITS,
  Mistake,
  objectAt,
  optionalText,
  quoted,
  textAt,
  unknownWord,
  type Place
} from './mistakes.js'

const TYPES = [
  'string',
  'number',
  'integer',
  'boolean',
  'email',
  'uuid',
  'url',
  'date',
  'object',
  'array',
  'ref'
] as const

const FORMATS: Record<string, ValueType> = {
  email: 'email',
  uuid: 'uuid',
  url: 'url',
  uri: 'url',
  'date-time': 'date',
  date: 'day'
}

/** OpenAPI's hints at a number's size, which the limits decide here. */
const NUMBER_FORMATS = ['int32', 'int64', 'float', 'double']

const SCALARS: ValueType[] = [...TEXT_TYPES, ...NUMBER_TYPES, 'boolean', 'uuid']

/** Each rule, with the types that it suits; all of them, where undefined. */
const RULES: Record<string, readonly ValueType[] | undefined> = {
  type: undefined,
  format: undefined,
  title: undefined,
  description: undefined,
  required: undefined,
  unique: [...SCALARS, 'date', 'day', 'array', 'ref'],
  default: [...SCALARS, 'date', 'day', 'array', 'object'],
  enum: SCALARS,
  pattern: TEXT_TYPES,
  minLength: TEXT_TYPES,
  maxLength: TEXT_TYPES,
  minimum: NUMBER_TYPES,
  maximum: NUMBER_TYPES,
  minItems: ['array'],
  maxItems: ['array'],
  uniqueItems: ['array'],
  items: ['array'],
  properties: ['object'],
  model: ['ref']
}

export interface Reading {
  /** Gives the name of the model that a `ref` means. */
  modelNamed(place: Place, name: string): string
  /** How many properties have been read. A YAML alias can repeat them without end. */
  count: number
}

function typeOf(place: Place, given: Dictionary): ValueType {
  const implied = given.properties === undefined ? undefined : 'object'
  if (given.type === undefined && implied === undefined) {
    const misspelt = Object.keys(given).find((key) => !Object.hasOwn(RULES, key))
    if (misspelt !== undefined) throw unknownWord([...place, misspelt], 'rule', misspelt, Object.keys(RULES))
    throw new Mistake(place, `"type" is missing. Choose from: ${TYPES.join(', ')}`)
  }
  const word = textAt([...place, 'type'], given.type ?? implied).trim()
  const type = TYPES.find((known) => known === word.toLowerCase())
  if (type === undefined) throw unknownWord(place, 'type', word, TYPES)
  if (given.format === undefined) return type

  const format = textAt([...place, 'format'], given.format)
  const suiting = Object.keys(FORMATS).filter(
    (name) => type === 'string' || FORMATS[name] === type || (type === 'date' && name === 'date')
  )
  const known = NUMBER_TYPES.includes(type) ? NUMBER_FORMATS : suiting
  if (!known.includes(format)) throw unknownWord([...place, 'format'], `${type} format`, format, known)
  return getOwn(FORMATS, format) ?? type
}

function assertRules(place: Place, given: Dictionary, type: ValueType): void {
  for (const rule of Object.keys(given)) {
    if (!Object.hasOwn(RULES, rule)) throw unknownWord([...place, rule], 'rule', rule, Object.keys(RULES))
    const suits = RULES[rule]?.includes(type) ?? true
    if (!suits && given[rule] !== false) throw new Mistake([...place, rule], `${quoted(rule)} is no rule for this type`)
  }
}

function patternAt(place: Place, given: unknown): RegExp | undefined {
  if (given === undefined) return undefined
  const source = textAt(place, given)
  // JSON Schema reads a pattern as Unicode, which forbids escapes such as \- that many patterns have.
  const pattern = unlessFailing(() => new RegExp(source, 'u')) ?? unlessFailing(() => new RegExp(source))
  if (pattern === undefined) throw new Mistake(place, `${quoted(source)} is not a regular expression`)
  return pattern
}

const BOUNDS = [
  ['minLength', 'maxLength'],
  ['minItems', 'maxItems'],
  ['minimum', 'maximum']
] as const

function boundsOf(place: Place, given: Dictionary): Partial<ValueSpec> {
  const bounds: Partial<ValueSpec> = {}
  for (const [least, most] of BOUNDS) {
    for (const rule of [least, most].filter((name) => given[name] !== undefined)) {
      const value = given[rule] as number
      const isCount = least !== 'minimum'
      const isValid = isCount ? Number.isSafeInteger(value) && value >= 0 : Number.isFinite(value)
      const expected = isCount ? 'a whole number from 0' : 'a number'
      if (!isValid) throw new Mistake([...place, rule], `expected ${expected}, not ${quoted(value)}`)
      bounds[rule] = value
    }
    if (bounds[least]! > bounds[most]!) throw new Mistake([...place, least], `it is above ${quoted(most)}`)
  }
  return bounds
}

/** The values that the file gives must pass the rules beside them. */
function withValues(place: Place, given: Dictionary, spec: ValueSpec): ValueSpec {
  function assertFits(at: Place, value: unknown, rules: ValueSpec): void {
    const fault = faultOf(rules, value)
    if (fault !== undefined) throw new Mistake(at, `${quoted(value)} ${fault}`)
  }
  const choices = given.enum
  if (choices !== undefined && (!Array.isArray(choices) || choices.length === 0)) {
    throw new Mistake([...place, 'enum'], 'expected a list of values')
  }
  for (const [index, choice] of (choices ?? []).entries()) assertFits([...place, 'enum', index], choice, spec)
  const limited = { ...spec, enum: choices && [...new Set(choices)] }
  if (given.default != null) assertFits([...place, 'default'], given.default, limited)
  return withoutUndefined({ ...limited, default: given.default ?? undefined })
}

/** `*` stands for each item in the path of an inner rule. */
const RESERVED = ['__proto__', '*']

const isPlain = (key: string | number): boolean => /^[\p{L}_][\p{L}\p{N}_]*$/u.test(String(key))

/** The check for `unique` names the value by a path, in SQL. */
function assertUniqueIsNamedPlainly(place: Place, properties: Map<string, ValueSpec>): void {
  for (const [name, { unique, type }] of properties) {
    const isChecked = unique && type !== 'array'
    const isNamedPlainly = [...place.slice(1), name].every(isPlain)
    if (isChecked && !isNamedPlainly) {
      throw new Mistake([...place, name], 'inside an object, "unique" needs names of letters, digits and _')
    }
  }
}

/** `required` is JSON Schema's list of names. */
export function readProperties(
  place: Place,
  given: unknown,
  required: unknown,
  reading: Reading,
  depth = 1
): Map<string, ValueSpec> {
  const entries = Object.entries(objectAt(place, given, 'properties by name'))
  assertAtMost(place, entries.length, LIMITS.properties, 'properties in one object')
  const properties = new Map(
    entries.map(([name, value]) => [name, readValueSpec([...place, name], value, reading, depth)])
  )
  const reserved = RESERVED.find((name) => properties.has(name))
  if (reserved !== undefined) throw new Mistake(place, `no property can be named ${quoted(reserved)}`)
  if (depth > 1) assertUniqueIsNamedPlainly(place, properties)
  for (const name of Array.isArray(required) ? required : []) {
    const spec = properties.get(name)
    if (spec === undefined) {
      throw unknownWord([...place.slice(0, -1), 'required'], 'property', String(name), properties.keys())
    }
    spec.required = true
  }
  return properties
}

function readValueSpec(place: Place, value: unknown, reading: Reading, depth: number): ValueSpec {
  assertAtMost(place, depth, LIMITS.depth, 'levels of objects and arrays')
  assertAtMost(place, ++reading.count, LIMITS.allProperties, 'properties in all')
  const given = typeof value === 'string' ? { type: value, required: true } : value
  if (!isObject(given)) {
    throw new Mistake(place, 'expected the name of a type, such as "string", or an object with "type"')
  }
  const type = typeOf(place, given)
  assertRules(place, given, type)
  const at = (rule: string): Place => [...place, rule]
  const listsRequired = type === 'object' && Array.isArray(given.required)
  const spec: ValueSpec = {
    type,
    required: !listsRequired && flagAt(at('required'), given.required),
    unique: flagAt(at('unique'), given.unique) || flagAt(at('uniqueItems'), given.uniqueItems),
    description: optionalText(at('description'), given.description ?? given.title),
    pattern: patternAt(at('pattern'), given.pattern),
    ...boundsOf(place, given)
  }
  if (given.properties !== undefined || listsRequired) {
    spec.properties = readProperties(at('properties'), given.properties, given.required, reading, depth + 1)
  }
  if (given.items !== undefined) {
    const { unique, ...items } = readValueSpec(at('items'), given.items, reading, depth + 1)
    // `unique` on an item that is no list means that the list around it has no repeats.
    spec.items = { ...items, unique: unique && items.type === 'array' }
    spec.unique ||= unique && items.type !== 'array'
  }
  if (type === 'ref') {
    if (given.model === undefined) {
      throw new Mistake(place, 'a ref needs "model", the name of the model that it refers to')
    }
    spec.model = reading.modelNamed(at('model'), textAt(at('model'), given.model))
  }
  return withValues(place, given, spec)
}
