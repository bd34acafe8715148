// A response value as its conditions see it: in the names and forms of JSON, with nothing hidden. It is never sent.
import type { Model } from 'sequelize'
import type { Attribute, Entity } from '../model/description.js'
import { outputColumn } from '../model/variants.js'
import { instanceBehind } from '../sequelize/included-copies.js'
import { getterNames, getterValue, outputOf, stockMethods } from '../sequelize/instances.js'
import { hasGetter, modelOfInstance, storedValues } from '../sequelize/model-facts.js'
import type { ModelClass, Row } from '../sequelize/types.js'
import { isLeftOut, writeBare } from '../serialize/any.js'
import { isPromise, UNAWAITED } from '../serialize/promises.js'
import { deeper, type Writer } from '../serialize/text.js'
import { rawValueWriter, USUAL_FORMS, valueWriter } from '../serialize/value-writers.js'
import type { Writers } from '../serialize/writers.js'
import { cached, type Dictionary, getOwn, isObject, once } from '../util.js'
import { holdsDigits } from '../validate/digit-keywords.js'
import type { Outline } from './outlines.js'

/** An instance answers to this name with its model's number. No list of its keys has it. */
export const MODEL_KEY = 'sequelize-schemas:model'

/** With this before its name, a BIGINT or a DECIMAL is a number. No list of keys has these either. */
export const NUMBER_PREFIX = 'sequelize-schemas:number:'

const modelNumbers = new WeakMap<ModelClass, number>()
let modelCount = 0
export const numberOf = (model: ModelClass): number => cached(modelNumbers, model, () => modelCount++)

/** What an object holds, by the names that it has there. */
interface Contents {
  names(): string[]
  read(name: string): unknown
}

const plainContents = (values: Dictionary): Contents => ({
  names: () => Object.keys(values),
  // An object of a class may have accessors.
  read: (name) => (name in Object.prototype ? getOwn(values, name) : values[name])
})

/** What `toJSON` adds or changes is seen, and what it removes is seen all the same. */
function instanceContents(held: Row, instance: Model): Contents {
  const model = modelOfInstance(instance)
  const stored = storedValues(instance)
  const output = once((): Dictionary => {
    const { toJSON, get } = stockMethods(model)
    const isStock = held.toJSON === toJSON && held.get === get
    const values = isStock ? undefined : outputOf(held)
    return isObject(values) ? storedValues(values) : {}
  })
  function read(name: string): unknown {
    const given = getOwn(output(), name)
    if (given !== undefined) return given
    return hasGetter(model, name) ? getterValue(instance, name) : getOwn(stored, name)
  }
  return { names: () => [...Object.keys(stored), ...getterNames(model), ...Object.keys(output())], read }
}

/** A row's property: an attribute, a computed value or an association. */
interface Field {
  name: string
  jsonName: string
  holdsDigits?: boolean
  /** Gives its JSON form. An association has none of its own. */
  convert?(row: Row, held: unknown, isPlain: boolean): unknown
}

function jsonForm(value: unknown, write: Writer): unknown {
  if (value === null) return null
  return isLeftOut(value) ? undefined : JSON.parse(write(value, 0))
}

function attributeField(attribute: Attribute): Field {
  const { name, jsonName, formatter, virtual } = attribute
  const format = formatter?.get
  const column = outputColumn(attribute)
  const usualForm: string | undefined = USUAL_FORMS[column.kind]
  const write = valueWriter(column, writeBare)
  const isAsStored = !virtual && format === undefined
  const writeRaw = (isAsStored && rawValueWriter(column, writeBare)) || write
  function convert(row: Row, held: unknown, isPlain: boolean): unknown {
    const value = format === undefined || held === undefined ? held : format(row)
    const form: string = typeof value
    return form === usualForm ? value : jsonForm(value, isPlain ? writeRaw : write)
  }
  return { name, jsonName, holdsDigits: holdsDigits(column), convert }
}

function createFields(entity: Entity, writers: Writers): Field[] {
  const computed = writers.members(entity).filter(({ name }) => entity.computed.some((other) => other.name === name))
  const computedFields = computed.map(({ name, jsonName, derive, write }): Field => ({
    name,
    jsonName,
    convert: (row, held) => jsonForm(derive === undefined ? held : derive(row, held), write)
  }))
  return [
    ...entity.attributes.map(attributeField),
    ...entity.allAttributes.filter((attribute) => !entity.attributes.includes(attribute)).map(attributeField),
    ...computedFields,
    ...entity.associations.map(({ alias, jsonName }) => ({ name: alias, jsonName }))
  ]
}

/** The attributes and associations that an object holds. Hidden ones count, so all views of a model agree. */
export function propertiesIn({ allAttributes, model }: Entity, values: Dictionary): string[] {
  const names = [...allAttributes.map(({ name }) => name), ...Object.keys(model.associations)]
  return names.filter((name) => values[name] !== undefined)
}

/** Reads a property only once it is asked for: a condition asks for few, and the rest may be large or circular. */
function lazyObject(keys: () => string[], read: (key: string) => unknown): object {
  const known = new Map<string, unknown>()
  function valueOf(key: string | symbol): unknown {
    if (typeof key === 'symbol') return undefined
    if (!known.has(key)) known.set(key, read(key))
    return known.get(key)
  }
  return new Proxy(
    {},
    {
      get(blank, key) {
        const value = valueOf(key)
        return value === undefined ? Reflect.get(blank, key) : value
      },
      ownKeys: () => [...new Set(keys())].filter((key) => valueOf(key) !== undefined),
      getOwnPropertyDescriptor: (_, key) =>
        valueOf(key) === undefined ? undefined : { value: valueOf(key), enumerable: true, configurable: true },
      // Ajv's `coerceTypes`, `useDefaults` and `removeAdditional` change this view alone.
      set: (_, key, value) => Boolean(known.set(String(key), value)),
      deleteProperty: (_, key) => Boolean(known.set(String(key), undefined))
    }
  )
}

export function valueJudger(writers: Writers): (value: unknown, outline: Outline) => unknown {
  const fieldLists = new WeakMap<Entity, Field[]>()
  const fieldsOf = (entity: Entity): Field[] => cached(fieldLists, entity, () => createFields(entity, writers))

  /** Those that give a value its names and forms, the first before the others. */
  function entitiesFor(value: Dictionary, instance: Model | undefined, { entities }: Outline): Entity[] {
    if (instance === undefined) {
      return entities.toSorted((a, b) => propertiesIn(b, value).length - propertiesIn(a, value).length)
    }
    const model = modelOfInstance(instance)
    const named = entities.filter((entity) => entity.model === model)
    return named.length > 0 ? named : [writers.baseOf(model)]
  }

  function judgedObject(value: Dictionary, outline: Outline, depth: number): object {
    const instance = instanceBehind(value)
    const contents = instance === undefined ? plainContents(value) : instanceContents(value, instance)
    const entities = entitiesFor(value, instance, outline)
    const fields = entities.length === 1 ? fieldsOf(entities[0]) : entities.flatMap(fieldsOf)
    const fieldNamed = (name: string): Field | undefined => fields.find((field) => field.name === name)
    const fieldAt = (key: string): Field | undefined =>
      fields.find(({ jsonName }) => jsonName === key) ?? fieldNamed(key)

    function readNumber(key: string): number | undefined {
      const digits = fieldAt(key)?.holdsDigits ? read(key) : undefined
      return typeof digits === 'string' ? Number(digits) : undefined
    }

    function read(key: string): unknown {
      if (key === MODEL_KEY) return instance && numberOf(modelOfInstance(instance))
      if (key.startsWith(NUMBER_PREFIX)) return readNumber(key.slice(NUMBER_PREFIX.length))
      const field = fieldAt(key)
      const held = contents.read(field?.name ?? key)
      const converted = field?.convert?.(instance ?? value, held, instance === undefined)
      if (converted !== undefined) return converted
      // A plain object that is no row may use a row's JSON name.
      return judged(held === undefined ? contents.read(key) : held, outline.property(key), depth)
    }

    function keys(): string[] {
      const computed = entities.flatMap((entity) => entity.computed)
      const names = [...contents.names(), ...computed.map(({ name }) => name)]
      return names.map((name) => fieldNamed(name)?.jsonName ?? name)
    }

    return lazyObject(keys, read)
  }

  function judged(value: Row, outline: Outline, depth: number): unknown {
    if (value === null) return null
    if (isLeftOut(value)) return undefined
    if (isPromise(value)) return UNAWAITED
    if (instanceBehind(value) !== undefined) return judgedObject(value, outline, deeper(depth))
    if (value instanceof Date && outline.cutsDates) return value
    const isAtom = typeof value !== 'object' || value instanceof Date || Buffer.isBuffer(value)
    if (isAtom) return JSON.parse(writeBare(value, 0))
    const converted = typeof value.toJSON === 'function' ? value.toJSON() : value
    if (converted !== value) return judged(converted, outline, deeper(depth))
    if (!Array.isArray(value)) return judgedObject(value, outline, deeper(depth))
    return Array.from(value, (item, index) => judged(item, outline.item(index), deeper(depth)) ?? null)
  }

  return (value, outline) => judged(value, outline, 0)
}
