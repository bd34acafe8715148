// Single values that pass a property's rules: believable ones where those do, and each once where it is unique.
import { type Shape, TEXT_TYPES } from '../description.js'
import { INDEXED_LENGTH } from '../definitions.js'
import { faultOf } from '../fit.js'
import { believableMaker, rangeOf } from './believable.js'
import type { Faker } from './faker.js'
import { patternMaker } from './patterns.js'

/** Gives undefined where it finds no value. */
export type Sampler = () => unknown

/** One way to come by a value. It is given up once it has failed this many times in a row. */
type Way = [make: () => unknown, patience: number]

/** A careless pattern can take very long to refuse a longer text. */
const MAX_TRIED_ON_PATTERN = 24
const MAX_PADDED = 100_000
const DAY = 86_400_000

/** MariaDB takes texts for equal that differ only in case, accents or blanks at the end. */
const identityOf = (value: unknown): string =>
  String(value).normalize('NFD').replace(/\p{M}/gu, '').toLowerCase().trimEnd()

function fitted(faker: Faker, { minLength = 0, maxLength = Infinity }: Shape, start: string, ending = ''): string {
  let text = start
  while (text.length + ending.length < Math.min(minLength, MAX_PADDED)) text += ` ${faker.word.noun()}`
  const room = Math.max(0, maxLength - ending.length)
  const cut = text.slice(0, room)
  const atWord = text.length > room ? cut.replace(/\W+\w*$/, '') : cut
  return (atWord.length + ending.length >= minLength ? atWord : cut.replace(/ $/, 's')) + ending
}

/** The nth of as many different values as the type has. */
function numbered(faker: Faker, shape: Shape, words: string, believable: () => unknown, n: number): unknown {
  const { type, minLength = 0, maxLength = Infinity, minimum = -Infinity, maximum = Infinity } = shape
  const padded = (start: string, ending: string): string =>
    start.padEnd(Math.min(minLength, MAX_PADDED) - ending.length, 'x') + ending
  const isTight = maxLength < 60
  if (type === 'email')
    return isTight
      ? padded(`u${n}`, maxLength < 20 ? '@a.io' : '@example.com')
      : padded(`${String(believable()).split('@')[0]}${n}`, '@example.com')
  if (type === 'url') return padded(isTight ? `http://a.io/${n}` : `${believable()}${n}`, '')
  if (type === 'day') return new Date(Date.UTC(2026, 0, 1) + n * DAY).toISOString().slice(0, 10)
  if (type === 'integer' || type === 'number') {
    const start = Number.isFinite(maximum - minimum) ? minimum : rangeOf(shape, words)[0]
    const step = type === 'integer' ? n : n / 100
    const goesDown = Number.isFinite(maximum) && !Number.isFinite(minimum)
    return goesDown ? Math.floor(maximum) - step : Math.ceil(start) + step
  }
  if (type !== 'string') return believable()
  const text = String(believable())
  if (text.includes('@')) return fitted(faker, shape, text.replace('@', `${n}@`))
  const ending =
    maxLength < 12 ? n.toString(36).padStart(Math.min(maxLength, 4), '0') : `${text.includes(' ') ? ' ' : '-'}${n + 2}`
  return fitted(faker, shape, text, ending)
}

function choiceWays(faker: Faker, choices: unknown[], isUnique: boolean): Way[] {
  if (!isUnique) return [[() => faker.helpers.arrayElement(choices), 1]]
  const left = faker.helpers.shuffle(choices)
  return [[() => left.pop(), choices.length]]
}

function waysFor(faker: Faker, shape: Shape, words: string): Way[] {
  if (shape.enum !== undefined) return choiceWays(faker, shape.enum, Boolean(shape.unique))
  const make = believableMaker(shape, words)
  const believable = (): unknown => make(faker)
  let count = 0
  const usual = shape.type === 'string' ? () => fitted(faker, shape, String(believable())) : believable
  const counted = (): unknown => numbered(faker, shape, words, believable, count++)
  // Counting passes each value that is taken once, so its patience grows with them.
  if (shape.pattern === undefined)
    return [
      [usual, 20],
      [counted, Infinity]
    ]

  const matching = patternMaker(shape.pattern)
  const ifShort = (text: unknown): unknown =>
    shape.type !== 'string' || String(text).length <= MAX_TRIED_ON_PATTERN ? text : undefined
  const spare = (): number => faker.helpers.arrayElement([4, 8, 12, Math.min((shape.minLength ?? 0) * 2, 2000)])
  return [
    [() => ifShort(usual()), 10],
    [() => matching(faker, spare()), 500],
    // For a pattern that is anchored at one end or none.
    [() => `${faker.word.noun()}${count++}${matching(faker, spare())}`, 50],
    [() => `${matching(faker, spare())}${faker.word.noun()}${count++}`, 50]
  ]
}

export function scalarSampler(faker: Faker, given: Shape, words: string): Sampler {
  const isIndexedText = given.unique && TEXT_TYPES.includes(given.type) && (given.minLength ?? 0) <= INDEXED_LENGTH
  const shape = isIndexedText ? { ...given, maxLength: given.maxLength ?? INDEXED_LENGTH } : given
  const ways = waysFor(faker, shape, words)
  const taken = new Set<string>()
  return () => {
    for (let failures = 0; ways.length > 0;) {
      const [make, patience] = ways[0]
      const value = make()
      const isNew = !shape.unique || !taken.has(identityOf(value))
      if (isNew && faultOf(shape, value) === undefined) {
        if (shape.unique) taken.add(identityOf(value))
        return value
      }
      if (++failures < Math.min(patience, taken.size + 500)) continue
      ways.shift()
      failures = 0
    }
    return undefined
  }
}
