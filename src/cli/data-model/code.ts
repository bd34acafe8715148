// Values → JavaScript source, laid out as a person would. Whatever a file gave stays inside quotes.
import { isObject } from '../../util.js'
import { DataType } from './definitions.js'

const WIDTH = 120
const IDENTIFIER = /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u

const REQUOTED: Record<string, string> = { '\\"': '"', "'": "\\'" }

export function stringCode(text: string): string {
  const inDoubleQuotes = JSON.stringify(text).slice(1, -1)
  const inSingleQuotes = inDoubleQuotes.replace(/\\.|'/g, (found) => REQUOTED[found] ?? found)
  return `'${inSingleQuotes}'`
}

function keyCode(key: string): string {
  // Written plainly, this one would set the object's prototype.
  if (key === '__proto__') return `[${stringCode(key)}]`
  return IDENTIFIER.test(key) ? key : stringCode(key)
}

export const memberCode = (owner: string, name: string): string =>
  IDENTIFIER.test(name) ? `${owner}.${name}` : `${owner}[${stringCode(name)}]`

function scalarCode(value: unknown): string {
  if (value instanceof DataType) {
    const size = value.size.length === 0 ? '' : `(${value.size.join(', ')})`
    return `DataTypes.${value.name}${size}`
  }
  return typeof value === 'string' ? stringCode(value) : String(value)
}

/** Each part with what comes before it. Undefined for a value that has no parts. */
function partsOf(value: unknown): Array<[label: string, part: unknown]> | undefined {
  if (Array.isArray(value)) return value.map((item) => ['', item])
  const isPlain = isObject(value) && !(value instanceof DataType) && !(value instanceof RegExp)
  return isPlain ? Object.entries(value).map(([key, part]) => [`${keyCode(key)}: `, part]) : undefined
}

function onOneLine(value: unknown): string {
  const parts = partsOf(value)
  if (parts === undefined) return scalarCode(value)
  const inner = parts.map(([label, part]) => label + onOneLine(part)).join(', ')
  if (Array.isArray(value)) return `[${inner}]`
  return inner === '' ? '{}' : `{ ${inner} }`
}

/** `used` is how much of its first line is taken by other text. */
export function valueCode(value: unknown, indent = '', used = indent.length): string {
  const parts = partsOf(value)
  const line = onOneLine(value)
  const fits = used + line.length < WIDTH
  if (parts === undefined || parts.length === 0 || fits) return line
  const deeper = `${indent}  `
  const lines = parts.map(([label, part]) => deeper + label + valueCode(part, deeper, deeper.length + label.length))
  const [open, close] = Array.isArray(value) ? '[]' : '{}'
  return `${open}\n${lines.join(',\n')}\n${indent}${close}`
}
