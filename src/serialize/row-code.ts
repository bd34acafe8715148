// Generates the function that writes one kind of row.
import { Unwritable } from '../errors.js'
import { COPY_OF, instanceBehind } from '../sequelize/included-copies.js'
import { getterValue, isSqlExpression, stockMethods } from '../sequelize/instances.js'
import { modelOfInstance } from '../sequelize/model-facts.js'
import type { ModelClass, Row } from '../sequelize/types.js'
import { adapterOf } from '../sequelize/versions.js'
import { type Dictionary, isObject } from '../util.js'
import type { Watcher } from './drop-watcher.js'
import type { Member } from './members.js'
import { isPromise, refusePromise } from './promises.js'
import { deeper, needsEscape, openDate, type Writer } from './text.js'
import type { UsualForm } from './value-writers.js'
import { responses } from './views.js'
import { skippingWithheld } from './withheld-rows.js'

/** What a row writer hands on. */
export interface RowFallbacks {
  /** Writes a value of no known type. */
  any: Writer
  /** What a row's `toJSON` gives, less the hidden values of included rows that it has taken over. */
  output(row: Row): unknown
  /** What is left of an instance's values where it stands in another model's place, or in a hand-written object's. */
  declarable(instance: Row, values: Dictionary, members: readonly Member[]): Dictionary
}

type Source = 'instance' | 'plain'
type PlainWriter = (row: Row, values: Dictionary, raw: boolean, depth: number) => string

/** Names reach the generated code only as JSON string literals. */
const literal = (text: string): string => JSON.stringify(text)

/**
 * The time goes into joining pieces of text, so all the punctuation between two values is one piece. For that, `gap`
 * says what the text so far lacks: the opening brace, a comma, or a string's closing quote and a comma.
 */
const GAPS = ['{', ',', '",']
const ENDINGS = ['{}', '}', '"}']
const [AT_START, AFTER_VALUE, IN_STRING] = GAPS.keys()

/** Code for the piece that goes from the value before to this member's, and ends with `opening`. */
function labelCode(jsonName: string, opening = ''): string {
  const [first, second, third] = GAPS.map((gap) => literal(`${gap}${JSON.stringify(jsonName)}:${opening}`))
  return `(gap === ${AT_START} ? ${first} : gap === ${AFTER_VALUE} ? ${second} : ${third})`
}

interface Case {
  test: string
  text: (jsonName: string) => string
  gap: number
}

const USUAL_CASES: Record<UsualForm, Case> = {
  string: {
    test: `typeof value === 'string' && !needsEscape(value)`,
    text: (jsonName) => `${labelCode(jsonName, '"')} + value`,
    gap: IN_STRING
  },
  number: { test: 'Number.isFinite(value)', text: (jsonName) => `${labelCode(jsonName)} + value`, gap: AFTER_VALUE },
  boolean: {
    test: `typeof value === 'boolean'`,
    text: (jsonName) => `value ? ${labelCode(jsonName, 'true')} : ${labelCode(jsonName, 'false')}`,
    gap: AFTER_VALUE
  },
  date: {
    test: 'value instanceof Date && !Number.isNaN(value.getTime())',
    text: (jsonName) => `${labelCode(jsonName)} + openDate(value.getTime())`,
    gap: IN_STRING
  }
}

const NULL_CASE: Case = { test: 'value === null', text: (jsonName) => labelCode(jsonName, 'null'), gap: AFTER_VALUE }

const otherCase = (write: string): Case => ({
  test: `value !== undefined && !(typeof value === 'object' && isSqlExpression(value))`,
  text: (jsonName) => `${labelCode(jsonName)} + ${write}(value, depth)`,
  gap: AFTER_VALUE
})

function memberCode(member: Member, index: number, source: Source): string {
  const { jsonName, name, viaGetter, guard, derive, usualForm } = member
  const key = literal(name)
  // `values.constructor` and the like would find Object.prototype's.
  const isInherited = name in Object.prototype
  const held = isInherited ? `(Object.hasOwn(values, ${key}) ? values[${key}] : undefined)` : `values[${key}]`
  const read = viaGetter && source === 'instance' ? `getterValue(row, ${key})` : held
  const value = derive === undefined ? read : `derive${index}(row, ${read})`
  const write = source === 'plain' ? `(raw ? writeRaw${index} : write${index})` : `write${index}`
  const cases = [...(usualForm === undefined ? [] : [USUAL_CASES[usualForm]]), NULL_CASE, otherCase(write)]
  const branches = cases.map(({ test, text, gap }) => `if (${test}) { json += ${text(jsonName)}; gap = ${gap} }`)
  const code = `
    value = ${value}
    ${branches.join(' else ')}`
  const subject = source === 'instance' ? 'row' : 'instanceBehind(row) ?? values'
  return guard === undefined ? code : `\n    if (guard${index}(${subject})) { ${code} }`
}

const bindingsCode = (index: number): string => `
  const { guard: guard${index}, derive: derive${index}, write: write${index} } = members[${index}]
  const writeRaw${index} = members[${index}].writeRaw ?? write${index}`

const bodyCode = (members: readonly Member[], source: Source): string => `
  let json = '', gap = ${AT_START}, value
  if (watchedAt !== responses.count) {
    watchedAt = responses.count
    watch(row, values)
  }
  ${members.map((member, index) => memberCode(member, index, source)).join('')}
  return json + ENDINGS[gap]`

const writerCode = (members: readonly Member[]): string => `
  ${members.map((_, index) => bindingsCode(index)).join('')}
  let watchedAt
  function writePlain (row, values, raw, depth) { ${bodyCode(members, 'plain')} }
  return function writeRow (row, depth) {
    depth = deeper(depth)
    if (row.toJSON === stockToJson && row.get === stockGet && hasSameGetters(row)) {
      const values = row.dataValues
      ${bodyCode(members, 'instance')}
    }
    const isData = isObject(row) && typeof row.toJSON !== 'function' && typeof row.then !== 'function'
    if (isData && row[COPY_OF] === undefined) {
      return writePlain(row, row, true, depth)
    }
    return writeByToJson(row, depth, writePlain)
  }`

function notARow(model: ModelClass | undefined, value: unknown): Error {
  const expected = model === undefined ? 'an object' : `a row of ${model.name}`
  const found = Array.isArray(value) ? 'an array' : `a ${typeof value}`
  return new Unwritable(`expected ${expected}, but got ${found}`)
}

const NO_MODEL = { toJSON: Symbol('no model'), get: undefined }

/**
 * Reads `dataValues` and getters directly, which gives what `toJSON` would without its deep copy. Where that is not
 * certain, `toJSON` is called and its result is filtered like a plain row.
 */
export function compileRowWriter(
  model: ModelClass | undefined,
  given: readonly Member[],
  fallbacks: RowFallbacks,
  watch: Watcher = () => {}
): Writer {
  const members = given.map((member) => skippingWithheld(model, member))
  function writeByToJson(row: Row, depth: number, writePlain: PlainWriter): string {
    if (!isObject(row)) throw notARow(model, row)
    const values = fallbacks.output(row)
    if (isPromise(values)) refusePromise()
    if (Array.isArray(values)) throw notARow(model, values)
    if (!isObject(values)) return fallbacks.any(values, depth)
    const instance = instanceBehind(row)
    const standsForAnother = instanceBehind(values) !== undefined && instanceBehind(values) !== instance
    if (standsForAnother) return writeRow(values, depth)
    if (instance === undefined) return writePlain(row, values, false, depth)
    const isOfModel = modelOfInstance(instance) === model
    return writePlain(instance, isOfModel ? values : fallbacks.declarable(instance, values, members), false, depth)
  }

  const stock = model === undefined ? NO_MODEL : stockMethods(model)
  const scope = {
    members,
    watch,
    responses,
    stockToJson: stock.toJSON,
    stockGet: stock.get,
    hasSameGetters: model && adapterOf(model).sameGettersAs(model),
    COPY_OF,
    ENDINGS,
    deeper,
    needsEscape,
    openDate,
    getterValue,
    instanceBehind,
    isObject,
    isSqlExpression,
    writeByToJson
  }
  // eslint-disable-next-line no-new-func
  const writeRow: Writer = new Function(...Object.keys(scope), writerCode(members))(...Object.values(scope))
  return writeRow
}
