// Text that is likely to match a regular expression. Lookarounds are left to chance, so the caller tests it.
import { type AST, parseRegExpLiteral } from '@eslint-community/regexpp'
import { cached } from '../../../util.js'
import type { Faker } from './believable.js'

const span = (first: number, last: number): string[] =>
  Array.from({ length: last - first + 1 }, (_, index) => String.fromCodePoint(first + index))

const ASCII = span(0x20, 0x7e)
/** Enough of each kind to satisfy a pattern that asks for a digit, a capital and a sign. */
const USUAL = [...'abcdeghiklmnoprstuABDEHKMPRT0123456789!@#$%&*-_.']
const MAX_LENGTH = 10_000

const choices = new WeakMap<AST.Node, string[]>()

/** The engine itself says what a class holds. */
function charactersOf(node: AST.Node, flags: string): string[] {
  return cached(choices, node, () => {
    const test = new RegExp(`^${node.raw}$`, flags)
    const among = (characters: string[]): string[] => characters.filter((character) => test.test(character))
    const ascii = among(ASCII)
    if (ascii.length > USUAL.length + 20) return among(USUAL)
    return ascii.length > 0 ? ascii : among([...span(0xa1, 0xd7ff), ...span(0x1f300, 0x1f64f), '\t', '\n'])
  })
}

/** `spare` is how many repeats an open quantifier may add. */
export function patternMaker(pattern: RegExp): (faker: Faker, spare: number) => string {
  const tree = parseRegExpLiteral(pattern).pattern
  return ({ helpers, number }, spare) => {
    const captured = new Map<AST.Node, string>()
    let steps = 0
    function textOf(node: AST.Node): string {
      if (++steps > MAX_LENGTH) return ''
      switch (node.type) {
        case 'Pattern':
        case 'Group':
        case 'CapturingGroup': {
          const text = helpers.arrayElement(node.alternatives).elements.map(textOf).join('')
          captured.set(node, text)
          return text
        }
        case 'Quantifier': {
          const count = number.int({ min: node.min, max: Math.min(node.max, node.min + spare) })
          return Array.from({ length: Math.min(count, MAX_LENGTH - steps) }, () => textOf(node.element)).join('')
        }
        case 'Character':
          return String.fromCodePoint(node.value)
        case 'CharacterClass':
        case 'CharacterSet': {
          const characters = charactersOf(node, pattern.flags)
          return characters.length === 0 ? '' : helpers.arrayElement(characters)
        }
        case 'Backreference':
          return captured.get([node.resolved].flat()[0]) ?? ''
        default:
          return ''
      }
    }
    return textOf(tree)
  }
}
