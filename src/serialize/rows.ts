// An entity → a function from its rows to JSON text. It is generated on first use and shared by all routes.
import { Unwritable } from '../errors.js'
import {
  type Association,
  type Attribute,
  attributesOf,
  type Computed,
  type Entity,
  type Join,
  type ModelClass,
  outputColumn,
  type Row
} from '../model/description.js'
import {
  getterValue,
  hasGetter,
  isInstance,
  isSqlExpression,
  modelOfInstance,
  sharesGetters,
  stockMethods,
  storedValues
} from '../model/internals.js'
import { cached, isObject, once } from '../util.js'
import { anyWriter, deeper, valueWriter, writeList, type Writer } from './values.js'

/** One property of the output. */
export interface Member {
  jsonName: string
  /** Where the row holds it. */
  name: string
  /** On an instance, the value comes from a getter. */
  viaGetter?: boolean
  /** Replaces the value that the row holds. */
  derive?: (row: Row, held: unknown) => unknown
  write: Writer
  /** For plain rows, where that differs. */
  writeRaw?: Writer
}

export interface Writers {
  /** Writes a value of no known type. */
  any: Writer
  row(entity: Entity): Writer
  /** Writes a model's rows under its own options, with no view. */
  modelRow(model: ModelClass): Writer
  members(entity: Entity): readonly Member[]
  joinMember(join: Join): Member
}

type Source = 'instance' | 'plain'

const NO_STOCK = { toJSON: Symbol('no model') }

/** Names reach the generated code only as JSON string literals. */
const literal = (text: string): string => JSON.stringify(text)

function memberCode({ jsonName, name, viaGetter, derive }: Member, index: number, source: Source): string {
  const key = literal(name)
  // `values.constructor` and the like would find Object.prototype's.
  const isInherited = name in Object.prototype
  const held = isInherited ? `(Object.hasOwn(values, ${key}) ? values[${key}] : undefined)` : `values[${key}]`
  const read = viaGetter && source === 'instance' ? `getterValue(row, ${key})` : held
  const value = derive === undefined ? read : `derive${index}(row, ${read})`
  const write = source === 'plain' ? `(raw ? writeRaw${index} : write${index})` : `write${index}`
  const label = `${JSON.stringify(jsonName)}:`
  return `
    value = ${value}
    if (value !== undefined && !(typeof value === 'object' && value !== null && isSqlExpression(value))) {
      json += (json === '' ? ${literal(`{${label}`)} : ${literal(`,${label}`)}) +
        (value === null ? 'null' : ${write}(value, depth))
    }`
}

const bindingsCode = (index: number): string =>
  `const { derive: derive${index}, write: write${index}, writeRaw: writeRaw${index} = write${index} } = members[${index}]`

function notARow(model: ModelClass | undefined, value: unknown): Error {
  const expected = model === undefined ? 'an object' : `a row of ${model.name}`
  const found = Array.isArray(value) ? 'an array' : `a ${typeof value}`
  return new Unwritable(`expected ${expected}, but got ${found}`)
}

/**
 * Reads `dataValues` and getters directly, which gives what `toJSON` would without its deep copy.
 * Where `toJSON` or `get` is overridden, `toJSON` is called and its result is filtered like a plain row.
 */
export function compileRowWriter(model: ModelClass | undefined, members: readonly Member[], writeAny: Writer): Writer {
  const body = (source: Source): string => `
    let json = '', value
    ${members.map((member, index) => memberCode(member, index, source)).join('')}
    return json === '' ? '{}' : json + '}'`
  const code = `
    ${members.map((_, index) => bindingsCode(index)).join('\n')}
    function writePlain (row, values, raw, depth) { ${body('plain')} }
    return function writeRow (row, depth) {
      depth = deeper(depth)
      if (row.toJSON === stock.toJSON && row.get === stock.get && sharesGetters(row, model)) {
        const values = row.dataValues
        ${body('instance')}
      }
      if (!isObject(row)) throw notARow(row)
      if (typeof row.toJSON !== 'function') return writePlain(row, row, true, depth)
      const values = row.toJSON()
      if (Array.isArray(values)) throw notARow(values)
      return isObject(values) ? writePlain(row, values, false, depth) : writeAny(values, depth)
    }`
  const scope = {
    model,
    members,
    stock: model === undefined ? NO_STOCK : stockMethods(model),
    notARow: (value: unknown) => notARow(model, value),
    deeper,
    getterValue,
    isObject,
    isSqlExpression,
    sharesGetters,
    writeAny
  }
  // eslint-disable-next-line no-new-func
  return new Function(...Object.keys(scope), code)(...Object.values(scope))
}

/** With `raw` and `nest`, a missing row is an object of nulls. */
const isMissing = (value: unknown): boolean => {
  if (!isObject(value) || isInstance(value)) return false
  const held = Object.values(value)
  return held.length > 0 && held.every((item) => item === null || isMissing(item))
}

/** A raw row holds one row of a to-many, not a list. */
function asRows(value: unknown): unknown[] {
  if (Array.isArray(value)) return value
  return isMissing(value) ? [] : [value]
}

/** A formatter runs only where its attribute was loaded, and not taken out by `toJSON`. */
function formatterOf({ name, virtual, formatter }: Attribute): Member['derive'] {
  const format = formatter?.get
  if (format === undefined) return undefined
  return (row, held) => {
    const isLoaded = virtual || storedValues(row)[name] !== undefined
    return held !== undefined && isLoaded ? format(row) : undefined
  }
}

function attributeMember(attribute: Attribute, any: Writer): Member {
  const { name, jsonName, virtual } = attribute
  const column = outputColumn(attribute)
  const derive = formatterOf(attribute)
  const isAsStored = !virtual && derive === undefined
  return {
    name,
    jsonName,
    viaGetter: attribute.hasGetter,
    derive,
    write: valueWriter(column, any),
    writeRaw: valueWriter(column, any, isAsStored)
  }
}

/** `entityOf` gives the entity for an instance that turns up inside a getter's or a computed value. */
export function createWriters(entityOf: (model: ModelClass) => Entity | undefined): Writers {
  const rows = new Map<Entity, Writer>()
  const memberLists = new Map<Entity, Member[]>()

  function modelRow(model: ModelClass): Writer {
    const entity = entityOf(model)
    if (entity === undefined) throw new Unwritable(`it holds a row of ${model.name}, which has no schema`)
    return row(entity)
  }

  const any = anyWriter((instance, depth) => modelRow(modelOfInstance(instance))(instance, depth))

  function computedMember(model: ModelClass, { name, jsonName, column, get }: Computed): Member {
    const write = valueWriter(column, any)
    if (get !== undefined) return { name, jsonName, derive: (source) => get(source), write }
    // Without `get`, it is an alias from the query, a getter method or an accessor of the class.
    const accessor = (source: Row): unknown =>
      name in storedValues(source) || typeof source[name] === 'function' ? undefined : source[name]
    const viaGetter = hasGetter(model, name)
    return {
      name,
      jsonName,
      viaGetter,
      derive: viaGetter ? undefined : (source, held) => (held === undefined ? accessor(source) : held),
      write
    }
  }

  function associationMember({ alias, jsonName, many, target, join }: Association): Member {
    // Deferred, so that building one writer never walks the association graph.
    const targetWriter = once(() =>
      join === undefined
        ? row(target())
        : compileRowWriter(target().model, [...members(target()), joinMember(join)], any)
    )
    const writeOne: Writer = (value, depth) => (isMissing(value) ? 'null' : targetWriter()(value, depth))
    const writeMany: Writer = (value, depth) => writeList(asRows(value), targetWriter(), depth)
    return { name: alias, jsonName, write: many ? writeMany : writeOne }
  }

  function joinMember({ name, jsonName, entity }: Join): Member {
    const write = once(() => row(entity()))
    return { name, jsonName, write: (value, depth) => write()(value, depth) }
  }

  const members = (entity: Entity): Member[] =>
    cached(memberLists, entity, () => [
      ...attributesOf(entity, 'read').map((attribute) => attributeMember(attribute, any)),
      ...entity.computed.map((computed) => computedMember(entity.model, computed)),
      ...entity.associations.map(associationMember)
    ])

  const row = (entity: Entity): Writer =>
    cached(rows, entity, () => compileRowWriter(entity.model, members(entity), any))

  return { any, row, modelRow, members, joinMember }
}
