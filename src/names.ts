// Makes names from names: in another letter case, or one that is still free.

/** As in `userName` and in `HTTPServer`. */
const WORD_BREAK = /([\p{Ll}\d])(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll}{2})/gu

const WORD = /[\p{L}\p{N}]+/gu

const wordsOf = (name: string): string[] => name.replace(WORD_BREAK, '$1$3 $2$4').match(WORD) ?? []

export const capitalized = (word: string): string => word[0].toUpperCase() + word.slice(1)

export const kebabCase = (name: string): string => wordsOf(name).join('-').toLowerCase()

export const pascalCase = (name: string): string => wordsOf(name).map(capitalized).join('')

export const camelCase = (name: string): string => pascalCase(name).replace(/^./, (first) => first.toLowerCase())

/** `name`, or `name_2` and so on where that is taken. Claims the result. */
export function claimName(name: string, taken: Set<string>): string {
  let free = name
  for (let count = 2; taken.has(free); count++) free = `${name}_${count}`
  taken.add(free)
  return free
}
