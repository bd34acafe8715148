// A property in a short form or in Sequelize's words → an object with `type` and our own rules.
import { isDeepStrictEqual } from 'node:util'
import { getOwn, isObject, type Dictionary } from '../../util.js'
import { attempt, flagAt, Mistake, objectAt, quoted, unknownWord, type Place } from './mistakes.js'
import { plainWord } from './type-names.js'

type Translate = (value: unknown, place: Place) => Dictionary

const renamed =
  (rule: string): Translate =>
  (value) => ({ [rule]: value })

const ifSet =
  (rules: Dictionary): Translate =>
  (value, place) =>
    flagAt(place, value) ? rules : {}

const notRequired: Translate = (value, place) => ({ required: !flagAt(place, value) })

function lengths(value: unknown, place: Place): Dictionary {
  if (!Array.isArray(value)) throw new Mistake(place, 'expected the least and the most, such as [2, 80]')
  return { minLength: value[0], maxLength: value[1] }
}

function references(value: unknown, place: Place): Dictionary {
  const { model, key = 'id' } = isObject(value) ? value : { model: value }
  if (key !== 'id') throw new Mistake([...place, 'key'], `a ref always holds its model's key. Leave "key" out`)
  return { model }
}

const VALIDATORS: Record<string, Translate> = {
  isEmail: ifSet({ format: 'email' }),
  isUrl: ifSet({ format: 'url' }),
  notEmpty: ifSet({ pattern: '\\S' }),
  is: renamed('pattern'),
  // Sequelize wants the list inside another.
  isIn: (value) => ({ enum: Array.isArray(value) ? value.flat() : value }),
  len: lengths,
  min: renamed('minimum'),
  max: renamed('maximum')
}

export const OTHER_RULES: Record<string, Translate> = {
  allowNull: notRequired,
  nullable: notRequired,
  optional: notRequired,
  defaultValue: renamed('default'),
  comment: renamed('description'),
  values: renamed('enum'),
  min: renamed('minimum'),
  max: renamed('maximum'),
  ref: renamed('model'),
  references,
  // Its validators are taken one by one.
  validate: () => ({})
}

function typeOfChoices(choices: unknown[]): string {
  if (choices.every(Number.isInteger)) return 'integer'
  return choices.every(Number.isFinite) ? 'number' : 'string'
}

/** `string`, `string?`, `[string]` and `[new, used]`. */
function writtenOut(place: Place, value: unknown): Dictionary {
  if (typeof value === 'string') {
    const type = value.trim().replace(/\?$/, '')
    return { type, required: type === value.trim() }
  }
  if (!Array.isArray(value)) {
    return objectAt(place, value, 'the name of a type, such as "string", a list of values, or an object with "type"')
  }
  return value.length === 1 ? { type: 'array', items: value[0], required: true } : { enum: value, required: true }
}

/** The rules may say more than `type` does, as `references` beside `INTEGER` makes a ref. */
function typeOf(
  place: Place,
  { type, properties, items, model, enum: choices }: Dictionary,
  isForeignKey: boolean
): unknown {
  const isEnum = typeof type === 'string' && plainWord(type) === 'enum'
  if (isForeignKey) return 'ref'
  if (type !== undefined && !isEnum) return type
  if (choices !== undefined) return typeOfChoices([choices].flat())
  if (isEnum) throw new Mistake(place, 'an enum needs "values", the list to choose from')
  if (properties !== undefined) return 'object'
  if (items !== undefined) return 'array'
  return model === undefined ? undefined : 'ref'
}

export function inOwnWords(place: Place, value: unknown, mistakes: Mistake[]): Dictionary {
  const given = writtenOut(place, value)
  const rules = new Map(Object.entries(given).filter(([word]) => !Object.hasOwn(OTHER_RULES, word)))

  function add(at: Place, translated: Dictionary): void {
    for (const [rule, meant] of Object.entries(translated)) {
      const isAtOdds = rules.has(rule) && !isDeepStrictEqual(rules.get(rule), meant)
      if (isAtOdds) throw new Mistake(at, `it is at odds with another word for ${quoted(rule)}. Keep one`)
      rules.set(rule, meant)
    }
  }

  for (const [word, translate] of Object.entries(OTHER_RULES)) {
    const at = [...place, word]
    if (given[word] !== undefined) attempt(mistakes, () => add(at, translate(given[word], at)))
  }
  const validators = objectAt([...place, 'validate'], given.validate ?? {}, 'validators by name')
  for (const [word, argument] of Object.entries(validators)) {
    const at = [...place, 'validate', word]
    const translate = getOwn(VALIDATORS, word)
    if (translate === undefined) mistakes.push(unknownWord(at, 'validator', word, Object.keys(VALIDATORS)))
    else attempt(mistakes, () => add(at, translate(argument, at)))
  }
  const own = Object.fromEntries(rules)
  return { ...own, type: typeOf(place, own, given.references !== undefined) }
}
