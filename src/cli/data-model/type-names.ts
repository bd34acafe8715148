// The name of a type, as people write it → the type, and the rules that the name implies.
import { getOwn } from '../../util.js'
import type { ValueSpec } from './data-model.js'
import { assertAtMost, LIMITS, Mistake, quoted, unknownWord, type Place } from './mistakes.js'

export const TYPES = [
  ...(['string', 'number', 'integer', 'boolean', 'email', 'uuid', 'url', 'date'] as const),
  ...(['object', 'array', 'ref'] as const)
]

const MEANINGS: Array<[names: string, meaning: ValueSpec]> = [
  ['text varchar char str', { type: 'string' }],
  // With no size, MySQL would keep no decimals at all.
  ['decimal numeric money', { type: 'number', digits: [19, 4] }],
  ['datetime date-time timestamp timestamptz', { type: 'date' }],
  ['dateonly day', { type: 'day' }],
  ['time', { type: 'string', pattern: /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d)?$/u }],
  ['int smallint', { type: 'integer' }],
  ['bigint long', { type: 'integer', isWide: true }],
  ['float double real', { type: 'number' }],
  ['bool', { type: 'boolean' }],
  ['uri', { type: 'url' }],
  ['json jsonb', { type: 'object' }],
  ['list', { type: 'array' }]
]

const OTHER_NAMES = Object.fromEntries(
  MEANINGS.flatMap(([names, meaning]) => names.split(' ').map((name) => [name, meaning]))
)

/** The most digits, and the most decimals, that every database takes. */
const MAX_DIGITS = 65
const MAX_DECIMALS = 30

export interface ModelNames {
  /** As the file spells them. */
  given: string[]
  /** Gives the name of the model that a word means, in any letter case. */
  find(word: string): string | undefined
}

const NO_MODELS: ModelNames = { given: [], find: () => undefined }

/** `DataTypes.STRING` → `string`. */
export const plainWord = (word: string): string => word.toLowerCase().replace(/^(datatypes|sequelize)\./, '')

function plainType(word: string, models: ModelNames): ValueSpec | undefined {
  const type = TYPES.find((known) => known === plainWord(word))
  if (type !== undefined) return { type }
  // `Tag[ ]` or `Tag*` must not pass for `Tag`.
  const isName = models.given.includes(word) || /^[\p{L}\p{M}\p{N}_ -]+$/u.test(word)
  const model = isName ? models.find(word) : undefined
  const ref: ValueSpec | undefined = model === undefined ? undefined : { type: 'ref', model }
  // Beside a model `List`, the word `List` means that model, and `list` an array.
  if (models.given.includes(word)) return ref
  return getOwn(OTHER_NAMES, plainWord(word)) ?? ref
}

/** `varchar(80)` and `decimal(10, 2)`. */
function sized(place: Place, word: string, spec: ValueSpec, size: number, decimals?: number): ValueSpec {
  if (spec.type === 'string' && decimals === undefined) return { ...spec, maxLength: size }
  if (spec.digits === undefined) throw new Mistake(place, `${quoted(word)} cannot have that size`)
  const scale = decimals ?? 0
  if (size === 0 || scale > size) throw new Mistake(place, 'expected the digits in all, then those after the point')
  assertAtMost(place, size, MAX_DIGITS, 'digits')
  assertAtMost(place, scale, MAX_DECIMALS, 'decimals')
  return { ...spec, digits: [size, scale] }
}

export function typeNamed(place: Place, given: string, models = NO_MODELS, depth = 1): ValueSpec {
  assertAtMost(place, depth, LIMITS.depth, 'levels of objects and arrays')
  const text = given.trim()
  if (text.endsWith('[]')) return { type: 'array', items: typeNamed(place, text.slice(0, -2), models, depth + 1) }
  const [, word = text, size, decimals] = /^([\w.]+) ?\((\d{1,9})(?:, ?(\d{1,9}))?\)$/.exec(text) ?? []
  const spec = plainType(word, models)
  if (spec === undefined) {
    const isAssociation = /^(hasMany|hasOne|belongsTo|belongsToMany)$/i.test(word)
    if (isAssociation) throw new Mistake(place, `write a model's name as the type: User for one row, User[] for many`)
    throw unknownWord(place, 'type', word, [...TYPES, ...models.given, ...Object.keys(OTHER_NAMES)])
  }
  if (size === undefined) return { ...spec }
  return sized(place, word, spec, Number(size), decimals === undefined ? undefined : Number(decimals))
}
