// A file of models by name, each with its properties → a data model.
import { pascalCase } from '../../names.js'
import { isObject, type Dictionary } from '../../util.js'
import {
  generatedKey,
  TIMESTAMPS,
  type DataModel,
  type Field,
  type Findings,
  type ModelSpec,
  type ValueSpec
} from './data-model.js'
import {
  assertAtMost,
  attempt,
  flagAt,
  LIMITS,
  Mistake,
  objectAt,
  optionalText,
  quoted,
  unknownWord,
  type Place
} from './mistakes.js'
import { readProperties, RULE_NAMES, WRAPPERS, type Reading } from './properties.js'
import { addRelations, isRelation, type Reference } from './references.js'
import { assertName, assertNew, checkApart, modelName, tableOf } from './usable-names.js'

const MODEL_KEYS = ['type', 'properties', 'timestamps', 'required', 'title', 'description']
const TYPE_RULES = ['type', 'properties', 'items', 'enum', 'values', 'model', 'ref', 'references']
const KEY_TYPES = ['integer', 'uuid', 'string', 'email']

const isObjectMark = (type: unknown): boolean => String(type).toLowerCase() === 'object'
const hasOnlyRules = (given: Dictionary): boolean => Object.keys(given).every((key) => RULE_NAMES.includes(key))

/** `{ title: string, description: text }` has only the names of rules too, but none that gives a type. */
const isOneProperty = (given: Dictionary): boolean =>
  hasOnlyRules(given) && TYPE_RULES.some((rule) => Object.hasOwn(given, rule))

/** Whether `models` holds the models, and is not itself one, such as the models of cars. */
export function wrapsModels({ models, ...others }: Dictionary): boolean {
  if (!isObject(models) || Object.keys(models).every((key) => MODEL_KEYS.includes(key))) return false
  const isProperty = (value: unknown): boolean =>
    !isObject(value) || (typeof value.type === 'string' && !isObjectMark(value.type) && hasOnlyRules(value))
  if (Object.values(models).some(isProperty)) return false
  const mayBeProperty = (value: unknown): boolean => isObject(value) && hasOnlyRules(value)
  return !Object.values(others).some(isObject) || !Object.values(models).every(mayBeProperty)
}

/** A bare model may itself have properties named `type` and `properties`. */
function isWrapped(given: Dictionary): boolean {
  const saysObject = isObjectMark(given.type)
  // So that a slip in the word is named, and is not read as a property.
  if (!isObject(given.properties)) return saysObject && Object.keys(given).some((key) => /^prop\w*s$/i.test(key))
  const hasOtherKeys = Object.keys(given).some((key) => !MODEL_KEYS.includes(key))
  const isProperty = typeof given.properties.type === 'string' && hasOtherKeys
  return saysObject || !isProperty
}

interface Body {
  settings: Dictionary
  properties: unknown
  /** Where the properties stand. */
  place: Place
}

function bareBody(place: Place, given: Dictionary, name: string, reading: Reading): Body {
  const properties = { ...given }
  const hasSwitch = typeof given.timestamps === 'boolean'
  const settings = hasSwitch ? { timestamps: given.timestamps } : {}
  if (hasSwitch) delete properties.timestamps

  const part = `${name}.type`
  if (typeof given.type === 'string' && isObjectMark(given.type) && !reading.kept.includes(part)) {
    delete properties.type
    const advice = `write ${part} as { type: object, required: true }`
    reading.leftovers.push({ part, model: name, table: tableOf({ name }), column: 'type', advice })
  }
  const [only, ...others] = Object.keys(properties)
  const held = properties[only]
  const isWrapper = others.length === 0 && WRAPPERS.includes(only) && isObject(held) && !isOneProperty(held)
  return isWrapper ? { settings, properties: held, place: [...place, only] } : { settings, properties, place }
}

function wrappedBody(place: Place, given: Dictionary, { mistakes }: Reading): Body {
  const unknown = Object.keys(given).filter((key) => !MODEL_KEYS.includes(key))
  for (const key of unknown) mistakes.push(unknownWord([...place, key], 'setting', key, MODEL_KEYS))
  const { type = 'object', required = [] } = given
  if (!isObjectMark(type)) mistakes.push(unknownWord([...place, 'type'], 'type of model', String(type), ['object']))
  if (!Array.isArray(required)) mistakes.push(new Mistake([...place, 'required'], 'expected a list of names'))
  // Where the word is misspelt, what stands under it is checked all the same.
  const key = unknown.find((word) => given.properties === undefined && isObject(given[word])) ?? 'properties'
  return { settings: given, properties: given[key], place: [...place, key] }
}

function keyOf(place: Place, properties: Map<string, ValueSpec>): Field {
  const [name = 'id', second] = [...properties.keys()].filter((property) => properties.get(property)!.isKey)
  if (second !== undefined) throw new Mistake([...place, second], `${quoted(name)} is the key already`)
  const spec = properties.get(name)
  if (spec === undefined) return generatedKey()
  if (!KEY_TYPES.includes(spec.type)) {
    throw new Mistake([...place, name], `${quoted(name)} is the key, and must be one of ${KEY_TYPES.join(', ')}`)
  }
  const hasOwnRules = [spec.enum, spec.minimum, spec.maximum].some((rule) => rule !== undefined)
  const isGenerated = (spec.type === 'integer' || spec.type === 'uuid') && !hasOwnRules
  return { ...spec, name, required: true, unique: false, isKey: true, isGenerated }
}

function readModel(at: Place, value: unknown, name: string, reading: Reading): [ModelSpec, Reference[]] {
  const { mistakes } = reading
  const given = attempt(mistakes, () => objectAt(at, value, 'a model: its properties by name')) ?? {}
  const body = isWrapped(given) ? wrappedBody(at, given, reading) : bareBody(at, given, name, reading)
  const { settings, place } = body
  const properties = readProperties(place, body.properties, settings.required, reading)
  const timestamps = attempt(mistakes, () => flagAt([...at, 'timestamps'], settings.timestamps)) ?? false
  const key = attempt(mistakes, () => keyOf(place, properties)) ?? generatedKey()
  attempt(mistakes, () => assertName([...place, key.name], key.name))
  const fields = [key]
  const references: Reference[] = []
  const builtIn = timestamps ? [key.name, ...TIMESTAMPS] : [key.name]
  const taken = new Set(builtIn.map((own) => own.toLowerCase()))
  for (const [property, spec] of properties) {
    if (builtIn.includes(property)) continue
    attempt(mistakes, () => {
      const own = [...place, property]
      assertName(own, property)
      assertNew(own, property, taken)
      if (isRelation(spec)) references.push({ place: own, source: name, name: property, spec })
      else fields.push({ ...spec, name: property })
    })
  }
  const description = attempt(mistakes, () =>
    optionalText([...at, 'description'], settings.description ?? settings.title)
  )
  return [{ name, description, isServed: true, timestamps, fields, associations: [] }, references]
}

/** `place` is where the models stand in the file. */
export function readByName(place: Place, given: Dictionary, findings: Findings): Pick<DataModel, 'models' | 'unused'> {
  const { mistakes } = findings
  const keys = Object.keys(given).filter((key) => key !== '$schema')
  if (keys.length === 0) throw new Mistake(place, 'there are no models in it')
  assertAtMost(place, keys.length, LIMITS.models, 'models')
  const places = keys.map((key) => [...place, key])
  const names = keys.map((key, index) => attempt(mistakes, () => modelName(places[index], key)) ?? `Model${index}`)
  const taken = new Set<string>()
  for (const [index, name] of names.entries()) attempt(mistakes, () => assertNew(places[index], name, taken))

  const folded = (word: string): string => pascalCase(word.normalize('NFC')).toLowerCase()
  const byWord = new Map(keys.map((key, index) => [folded(key), names[index]]))
  const find = (word: string): string | undefined => byWord.get(folded(word))
  const reading = { ...findings, models: { given: keys, find }, count: 0 }
  const read = keys.map((key, index) => readModel(places[index], given[key], names[index], reading))
  const all = read.map(([model]) => model)
  checkApart(all, (index) => places[index], mistakes)
  const models = new Map(all.map((model) => [model.name, model]))
  const references = read.flatMap(([, own]) => own)
  return { models, unused: addRelations(models, references, findings) }
}
