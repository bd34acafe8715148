// Single values that pass a property's rules: believable ones where those do, and each once where it is unique.
import { DAY } from '../../../clocks.js'
import { TEXT_TYPES, type ValueSpec } from '../data-model.js'
import { INDEXED_LENGTH } from '../definitions.js'
import { faultOf } from '../fit.js'
import { believableMaker, rangeOf, type Faker } from './believable.js'
import { patternMaker } from './patterns.js'

/** Gives undefined where it finds no value. */
export type Sampler = () => unknown

/** One way to come by a value. It is given up once it has failed this many times in a row. */
type Way = [make: () => unknown, patience: number]

/** A careless pattern can take very long to refuse a longer text. */
const MAX_TRIED_ON_PATTERN = 24
const MAX_PADDED = 100_000

/** MariaDB takes texts for equal that differ only in case, accents or blanks at the end. */
const identityOf = (value: unknown): string =>
  String(value).normalize('NFD').replace(/\p{M}/gu, '').toLowerCase().trimEnd()

function fitted(faker: Faker, { minLength = 0, maxLength = Infinity }: ValueSpec, start: string, ending = ''): string {
  let text = start
  while (text.length + ending.length < Math.min(minLength, MAX_PADDED)) text += ` ${faker.word.noun()}`
  const room = Math.max(0, maxLength - ending.length)
  const cut = text.slice(0, room)
  const atWord = text.length > room ? cut.replace(/\W+\w*$/, '') : cut
  return (atWord.length + ending.length >= minLength ? atWord : cut.replace(/ $/, 's')) + ending
}

const padded = ({ minLength = 0 }: ValueSpec, start: string, ending = ''): string =>
  start.padEnd(Math.min(minLength, MAX_PADDED) - ending.length, 'x') + ending

/** Too short to be sure of room for a believable address. */
const isTight = ({ maxLength = Infinity }: ValueSpec): boolean => maxLength < 60

function numberedEmail(spec: ValueSpec, believable: string, n: number): string {
  const { maxLength = Infinity } = spec
  const mailbox = isTight(spec) ? 'u' : believable.split('@')[0]
  const domain = maxLength < 20 ? '@a.io' : '@example.com'
  return padded(spec, `${mailbox}${n}`, domain)
}

function numberedNumber(spec: ValueSpec, words: string, n: number): number {
  const { type, minimum = -Infinity, maximum = Infinity } = spec
  const step = type === 'integer' ? n : n / 100
  const goesDown = Number.isFinite(maximum) && !Number.isFinite(minimum)
  if (goesDown) return Math.floor(maximum) - step
  const start = Number.isFinite(maximum - minimum) ? minimum : rangeOf(spec, words)[0]
  return Math.ceil(start) + step
}

function numberedText(faker: Faker, spec: ValueSpec, text: string, n: number): string {
  const { maxLength = Infinity } = spec
  if (text.includes('@')) return fitted(faker, spec, text.replace('@', `${n}@`))
  if (maxLength < 12) return fitted(faker, spec, text, n.toString(36).padStart(Math.min(maxLength, 4), '0'))
  const separator = text.includes(' ') ? ' ' : '-'
  return fitted(faker, spec, text, `${separator}${n + 2}`)
}

/** The nth of as many different values as the type has. */
function numbered(faker: Faker, spec: ValueSpec, words: string, believable: unknown, n: number): unknown {
  switch (spec.type) {
    case 'email':
      return numberedEmail(spec, String(believable), n)
    case 'url':
      return padded(spec, `${isTight(spec) ? 'http://a.io/' : believable}${n}`)
    case 'day':
      return new Date(Date.UTC(2026, 0, 1) + n * DAY).toISOString().slice(0, 10)
    case 'integer':
    case 'number':
      return numberedNumber(spec, words, n)
    case 'string':
      return numberedText(faker, spec, String(believable), n)
    default:
      return believable
  }
}

function choiceWays(faker: Faker, choices: unknown[], isUnique: boolean): Way[] {
  if (!isUnique) return [[() => faker.helpers.arrayElement(choices), 1]]
  const left = faker.helpers.shuffle(choices)
  return [[() => left.pop(), choices.length]]
}

function waysFor(faker: Faker, spec: ValueSpec, words: string): Way[] {
  if (spec.enum !== undefined) return choiceWays(faker, spec.enum, Boolean(spec.unique))
  const make = believableMaker(spec, words)
  const believable = (): unknown => make(faker)
  let count = 0
  const usual = spec.type === 'string' ? () => fitted(faker, spec, String(believable())) : believable
  const counted = (): unknown => numbered(faker, spec, words, believable(), count++)
  // Counting passes each value that is taken once, so its patience grows with them.
  if (spec.pattern === undefined) {
    return [
      [usual, 20],
      [counted, Infinity]
    ]
  }

  const matching = patternMaker(spec.pattern)
  const ifShort = (text: unknown): unknown =>
    spec.type !== 'string' || String(text).length <= MAX_TRIED_ON_PATTERN ? text : undefined
  const spare = (): number => faker.helpers.arrayElement([4, 8, 12, Math.min((spec.minLength ?? 0) * 2, 2000)])
  return [
    [() => ifShort(usual()), 10],
    [() => matching(faker, spare()), 500],
    // For a pattern that is anchored at one end or none.
    [() => `${faker.word.noun()}${count++}${matching(faker, spare())}`, 50],
    [() => `${matching(faker, spare())}${faker.word.noun()}${count++}`, 50]
  ]
}

export function scalarSampler(faker: Faker, given: ValueSpec, words: string): Sampler {
  const isIndexedText = given.unique && TEXT_TYPES.includes(given.type) && (given.minLength ?? 0) <= INDEXED_LENGTH
  const spec = isIndexedText ? { ...given, maxLength: given.maxLength ?? INDEXED_LENGTH } : given
  const ways = waysFor(faker, spec, words)
  const taken = new Set<string>()
  return () => {
    for (let failures = 0; ways.length > 0;) {
      const [make, patience] = ways[0]
      const value = make()
      const isNew = !spec.unique || !taken.has(identityOf(value))
      if (isNew && faultOf(spec, value) === undefined) {
        if (spec.unique) taken.add(identityOf(value))
        return value
      }
      if (++failures < Math.min(patience, taken.size + 500)) continue
      ways.shift()
      failures = 0
    }
    return undefined
  }
}
