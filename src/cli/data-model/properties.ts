// One property of a model by name → its type and rules, at every depth.
import { getOwn, isObject, unlessFailing, withoutUndefined, type Dictionary } from '../../util.js'
import { NUMBER_TYPES, TEXT_TYPES, type Findings, type ValueSpec, type ValueType } from './data-model.js'
import { faultOf } from './fit.js'
import {
  assertAtMost,
  attempt,
  flagAt,
  LIMITS,
  Mistake,
  objectAt,
  optionalText,
  quoted,
  textAt,
  TooMuch,
  unknownWord,
  type Place
} from './mistakes.js'
import { inOwnWords, OTHER_RULES } from './spellings.js'
import { plainWord, typeNamed, TYPES, type ModelNames } from './type-names.js'
import { tableOf } from './usable-names.js'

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
  model: ['ref'],
  primaryKey: SCALARS,
  autoIncrement: ['integer'],
  through: ['array'],
  foreignKey: ['array']
}

export const RULE_NAMES = [...Object.keys(RULES), ...Object.keys(OTHER_RULES)]

/** A model that has nothing else may have its properties under one of these. */
export const WRAPPERS = ['attributes', 'fields']

export interface Reading extends Findings {
  models: ModelNames
  /** How many properties have been read. A YAML alias can repeat them without end. */
  count: number
}

/** Stands for a property that has a mistake, so that what names the property has none. */
const unreadable = (): ValueSpec => ({ type: 'string' })

function noType(place: Place, given: Dictionary): Mistake {
  const misspelt = Object.keys(given).find((key) => !Object.hasOwn(RULES, key))
  if (misspelt === undefined) return new Mistake(place, `"type" is missing. Choose from: ${TYPES.join(', ')}`)
  if (WRAPPERS.includes(String(place.at(-1)))) {
    return new Mistake(place, 'beside other keys, a model or an object has its properties under "properties"')
  }
  const { message } = unknownWord(place, 'rule', misspelt, RULE_NAMES)
  return new Mistake([...place, misspelt], `${message} An object has its own under "properties"`)
}

/** The type, with the rules that its name implies. */
function typeOf(place: Place, given: Dictionary, { models }: Reading, depth: number): ValueSpec {
  const named = typeNamed(place, textAt([...place, 'type'], given.type), models, depth)
  if (given.format === undefined) return named

  const { type } = named
  const format = textAt([...place, 'format'], given.format)
  const suiting = Object.keys(FORMATS).filter(
    (name) => type === 'string' || FORMATS[name] === type || (type === 'date' && name === 'date')
  )
  const known = NUMBER_TYPES.includes(type) ? NUMBER_FORMATS : suiting
  if (!known.includes(format)) throw unknownWord([...place, 'format'], `${type} format`, format, known)
  return { ...named, type: getOwn(FORMATS, format) ?? type }
}

/** `named` is undefined where the type has a mistake. */
function assertRule(place: Place, rule: string, value: unknown, named: ValueSpec | undefined): void {
  if (['precision', 'scale'].includes(rule)) throw new Mistake(place, 'write both in the type, as in decimal(10,2)')
  if (!Object.hasOwn(RULES, rule)) throw unknownWord(place, 'rule', rule, RULE_NAMES)
  if (named === undefined || value === false || value === undefined) return
  // A decimal is read back as "1.5000", which would not be among the choices.
  const isDecimalEnum = rule === 'enum' && named.digits !== undefined
  const suits = RULES[rule]?.includes(named.type) ?? true
  if (!suits || isDecimalEnum) throw new Mistake(place, `${quoted(rule)} is no rule for this type`)
}

/** Sequelize's `references` names the table. */
function modelAt(place: Place, given: unknown, { models }: Reading): string {
  if (given === undefined) {
    throw new Mistake(place.slice(0, -1), 'a ref needs "model", the name of the model that it refers to')
  }
  const word = textAt(place, given)
  const hasTable = (name: string): boolean => tableOf({ name }).toLowerCase() === word.toLowerCase()
  const model = models.find(word) ?? models.find(models.given.find(hasTable) ?? '')
  if (model === undefined) throw unknownWord(place, 'model', word, models.given)
  return model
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

function boundAt(place: Place, value: unknown, isCount: boolean): number | undefined {
  if (value === undefined) return undefined
  const isValid = isCount ? Number.isSafeInteger(value) && (value as number) >= 0 : Number.isFinite(value)
  const expected = isCount ? 'a whole number from 0' : 'a number'
  if (!isValid) throw new Mistake(place, `expected ${expected}, not ${quoted(value)}`)
  return value as number
}

function addBounds(place: Place, given: Dictionary, spec: ValueSpec, mistakes: Mistake[]): void {
  for (const [least, most] of BOUNDS) {
    for (const rule of [least, most]) {
      spec[rule] = attempt(mistakes, () => boundAt([...place, rule], given[rule], least !== 'minimum')) ?? spec[rule]
    }
    if (spec[least]! > spec[most]!) mistakes.push(new Mistake([...place, least], `it is above ${quoted(most)}`))
  }
}

const FRESH_DEFAULTS: Partial<Record<ValueType, ValueSpec['freshDefault']>> = {
  date: 'NOW',
  day: 'NOW',
  uuid: 'UUIDV4'
}

/** The rules that only a model's own property can have, and not one inside an object or an array. */
function addColumnRules(place: Place, given: Dictionary, spec: ValueSpec, depth: number): void {
  const at = (rule: string): Place => [...place, rule]
  const isLinks = depth === 1 && spec.items?.type === 'ref'
  for (const rule of ['through', 'foreignKey'] as const) {
    spec[rule] = optionalText(at(rule), given[rule])
    if (spec[rule] && !isLinks) throw new Mistake(at(rule), `${quoted(rule)} is for a model's own array of refs`)
  }
  if (spec.through && spec.foreignKey) throw new Mistake(at('through'), 'choose "through" or "foreignKey"')
  spec.isKey = flagAt(at('primaryKey'), given.primaryKey) || undefined
  if (spec.isKey && depth > 1) throw new Mistake(at('primaryKey'), "only a model's own property can be its key")
  const isKey = spec.isKey || (depth === 1 && place.at(-1) === 'id')
  if (flagAt(at('autoIncrement'), given.autoIncrement) && !isKey) {
    throw new Mistake(at('autoIncrement'), 'only the key is counted up')
  }
  const fresh = FRESH_DEFAULTS[spec.type]
  if (depth === 1 && plainWord(String(given.default)) === fresh?.toLowerCase()) spec.freshDefault = fresh
}

/** The values that the file gives must pass the rules beside them. */
function addValues(place: Place, given: Dictionary, spec: ValueSpec, mistakes: Mistake[]): void {
  function check(at: Place, value: unknown): void {
    const fault = faultOf(spec, value)
    if (fault !== undefined) mistakes.push(new Mistake(at, `${quoted(value)} ${fault}`))
  }
  const choices = given.enum
  if (choices !== undefined && (!Array.isArray(choices) || choices.length === 0)) {
    throw new Mistake([...place, 'enum'], 'expected a list of values')
  }
  for (const [index, choice] of (choices ?? []).entries()) check([...place, 'enum', index], choice)
  spec.enum = choices && [...new Set(choices)]
  if (given.default == null || spec.freshDefault !== undefined) return
  check([...place, 'default'], given.default)
  spec.default = given.default
}

/** `*` stands for each item in the path of an inner rule. */
const RESERVED = ['__proto__', '*']

const isPlain = (key: string | number): boolean => /^[\p{L}_][\p{L}\p{N}_]*$/u.test(String(key))

/** The check for `unique` names the value by a path, in SQL. */
function checkInnerNames(place: Place, properties: Map<string, ValueSpec>, mistakes: Mistake[]): void {
  for (const [name, { unique, type }] of properties) {
    const isChecked = unique && type !== 'array'
    const isNamedPlainly = [...place.slice(1), name].every(isPlain)
    if (isChecked && !isNamedPlainly) {
      mistakes.push(new Mistake([...place, name], 'inside an object, "unique" needs names of letters, digits and _'))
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
  const { mistakes } = reading
  const entries = Object.entries(attempt(mistakes, () => objectAt(place, given, 'properties by name')) ?? {})
  attempt(mistakes, () => assertAtMost(place, entries.length, LIMITS.properties, 'properties in one object'))
  const properties = new Map(
    entries.map(([name, value]) => [name, readProperty([...place, name], value, reading, depth)])
  )
  for (const name of RESERVED.filter((reserved) => properties.has(reserved))) {
    mistakes.push(new Mistake([...place, name], `no property can be named ${quoted(name)}`))
  }
  if (depth > 1) checkInnerNames(place, properties, mistakes)
  for (const [index, name] of (Array.isArray(required) ? required : []).entries()) {
    const spec = properties.get(name)
    const at = [...place.slice(0, -1), 'required', index]
    if (spec === undefined) mistakes.push(unknownWord(at, 'property', String(name), properties.keys()))
    else spec.required = true
  }
  return properties
}

function readProperty(place: Place, value: unknown, reading: Reading, depth: number): ValueSpec {
  if (++reading.count > LIMITS.allProperties) {
    throw new TooMuch(new Mistake(place, `there may be at most ${LIMITS.allProperties} properties in all`))
  }
  return attempt(reading.mistakes, () => readValueSpec(place, value, reading, depth)) ?? unreadable()
}

function addParts(place: Place, given: Dictionary, spec: ValueSpec, reading: Reading, depth: number): void {
  const listsRequired = spec.type === 'object' && Array.isArray(given.required)
  if (given.properties !== undefined || listsRequired) {
    spec.properties = readProperties([...place, 'properties'], given.properties, given.required, reading, depth + 1)
  }
  if (given.items === undefined) return
  const { unique, ...items } = readProperty([...place, 'items'], given.items, reading, depth + 1)
  // `unique` on an item that is no list means that the list around it has no repeats.
  spec.items = { ...items, unique: unique && items.type === 'array' }
  spec.unique ||= unique && items.type !== 'array'
}

function readValueSpec(place: Place, value: unknown, reading: Reading, depth: number): ValueSpec {
  const { mistakes } = reading
  const earlier = mistakes.length
  const at = (rule: string): Place => [...place, rule]
  assertAtMost(place, depth, LIMITS.depth, 'levels of objects and arrays')
  const given = inOwnWords(place, value, mistakes)
  if (given.type === undefined) throw noType(place, given)
  const named = attempt(mistakes, () => typeOf(place, given, reading, depth))
  for (const rule of Object.keys(given)) attempt(mistakes, () => assertRule(at(rule), rule, given[rule], named))

  const flag = (rule: string): boolean => attempt(mistakes, () => flagAt(at(rule), given[rule])) ?? false
  const listsRequired = Array.isArray(given.required) && (named === undefined || named.type === 'object')
  const spec: ValueSpec = {
    ...(named ?? unreadable()),
    required: !listsRequired && flag('required'),
    unique: [flag('unique'), flag('uniqueItems')].includes(true),
    description: attempt(mistakes, () => optionalText(at('description'), given.description ?? given.title)),
    pattern: attempt(mistakes, () => patternAt(at('pattern'), given.pattern)) ?? named?.pattern
  }
  addBounds(place, given, spec, mistakes)
  addParts(place, given, spec, reading, depth)
  const needsModel = spec.type === 'ref' && (given.model !== undefined || spec.model === undefined)
  if (needsModel) spec.model = attempt(mistakes, () => modelAt(at('model'), given.model, reading))
  // In a short form, `Tag[]` does not ask for a tag.
  if (depth === 1 && spec.items?.type === 'ref' && !isObject(value)) spec.required = false

  // Values cannot be judged by a type or by parts that could not be read.
  const isInParts = ({ place: other }: Mistake): boolean =>
    ['properties', 'items'].includes(String(other[place.length]))
  if (named === undefined || mistakes.slice(earlier).some(isInParts)) return unreadable()
  attempt(mistakes, () => addColumnRules(place, given, spec, depth))
  attempt(mistakes, () => addValues(place, given, spec, mistakes))
  return mistakes.length > earlier ? unreadable() : withoutUndefined(spec)
}
