// A file of models by name, each with its properties → a data model.
import { pascalCase } from '../../names.js'
import { isObject, type Dictionary } from '../../util.js'
import { generatedKey, TIMESTAMPS, type DataModel, type Field, type ModelSpec, type ValueSpec } from './data-model.js'
import { assertAtMost, flagAt, LIMITS, Mistake, objectAt, optionalText, unknownWord, type Place } from './mistakes.js'
import { readProperties, type Reading } from './properties.js'
import { addRelations, isRelation, type Reference } from './references.js'
import { assertApart, assertName, assertNew, modelName } from './usable-names.js'

const MODEL_KEYS = ['type', 'properties', 'timestamps', 'required', 'title', 'description']
const KEY_TYPES = ['integer', 'uuid', 'string', 'email']

/** A bare model may itself have properties named `type` and `properties`. */
function isWrapped(given: Dictionary): boolean {
  const saysObject = String(given.type).toLowerCase() === 'object'
  // So that a slip in the word is named, and is not read as a property.
  if (!isObject(given.properties)) return saysObject && Object.keys(given).some((key) => /^prop\w*s$/i.test(key))
  const hasOtherKeys = Object.keys(given).some((key) => !MODEL_KEYS.includes(key))
  const isProperty = typeof given.properties.type === 'string' && hasOtherKeys
  return saysObject || !isProperty
}

function unwrap(place: Place, given: Dictionary): Dictionary {
  if (!isWrapped(given)) {
    const hasSwitch = typeof given.timestamps === 'boolean'
    const { timestamps, ...properties } = given
    return hasSwitch ? { properties, timestamps } : { properties: given }
  }
  const unknown = Object.keys(given).find((key) => !MODEL_KEYS.includes(key))
  if (unknown !== undefined) throw unknownWord([...place, unknown], 'setting', unknown, MODEL_KEYS)
  const { type = 'object', required = [] } = given
  if (String(type).toLowerCase() !== 'object') {
    throw unknownWord([...place, 'type'], 'type of model', String(type), ['object'])
  }
  if (!Array.isArray(required)) throw new Mistake([...place, 'required'], 'expected a list of names')
  return given
}

function keyOf(place: Place, spec: ValueSpec | undefined): Field {
  if (spec === undefined) return generatedKey()
  if (!KEY_TYPES.includes(spec.type)) {
    throw new Mistake(place, `"id" is the key, and must be one of ${KEY_TYPES.join(', ')}`)
  }
  const hasOwnRules = [spec.enum, spec.minimum, spec.maximum].some((rule) => rule !== undefined)
  const isGenerated = (spec.type === 'integer' || spec.type === 'uuid') && !hasOwnRules
  return { ...spec, name: 'id', required: true, unique: false, isKey: true, isGenerated }
}

function readModel(given: string, value: unknown, name: string, reading: Reading): [ModelSpec, Reference[]] {
  const body = objectAt([given], value, 'a model: its properties by name')
  const settings = unwrap([given], body)
  const place = isWrapped(body) ? [given, 'properties'] : [given]
  const properties = readProperties(place, settings.properties, settings.required, reading)
  const timestamps = flagAt([given, 'timestamps'], settings.timestamps)
  const fields = [keyOf([...place, 'id'], properties.get('id'))]
  const references: Reference[] = []
  const builtIn = timestamps ? ['id', ...TIMESTAMPS] : ['id']
  const taken = new Set(builtIn.map((own) => own.toLowerCase()))
  for (const [property, spec] of properties) {
    if (builtIn.includes(property)) continue
    const at = [...place, property]
    assertName(at, property)
    assertNew(at, property, taken)
    if (isRelation(spec)) references.push({ place: at, source: name, name: property, spec })
    else fields.push({ ...spec, name: property })
  }
  const description = optionalText([given, 'description'], settings.description ?? settings.title)
  return [{ name, description, isServed: true, timestamps, fields, associations: [] }, references]
}

export function readByName(root: Dictionary, title: string): DataModel {
  const entries = Object.entries(root).filter(([key]) => key !== '$schema')
  if (entries.length === 0) throw new Mistake([], 'there are no models in it')
  assertAtMost([], entries.length, LIMITS.models, 'models')
  const taken = new Set<string>()
  const names = new Map(entries.map(([given]) => [given, modelName([given], given)]))
  for (const [given, name] of names) assertNew([given], name, taken)

  function modelNamed(place: Place, given: string): string {
    const wanted = pascalCase(given.normalize('NFC')).toLowerCase()
    const name = [...names.values()].find((known) => known.toLowerCase() === wanted)
    if (name === undefined) throw unknownWord(place, 'model', given, names.keys())
    return name
  }

  const reading = { modelNamed, count: 0 }
  const read = entries.map(([given, value]) => readModel(given, value, names.get(given)!, reading))
  const models = new Map(read.map(([model]) => [model.name, model]))
  const dataModel = { info: { title, version: '1.0.0' }, prefix: '/api', isReadOnly: false, models, unused: [] }
  assertApart([...models.values()], (index) => [entries[index][0]])
  const references = read.flatMap(([, own]) => own)
  addRelations(dataModel, references)
  return dataModel
}
