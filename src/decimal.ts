// Exact work on decimal numbers as text, in time linear in their length.

/** `whole` has no leading zeros and `fraction` no trailing ones, so zero is two empty strings. */
export interface Decimal {
  negative: boolean
  whole: string
  fraction: string
}

export const DECIMAL_PATTERN = '^[+-]?([0-9]+(\\.[0-9]*)?|\\.[0-9]+)$'
const PARTS = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i

function trimmed(negative: boolean, whole: string, fraction: string): Decimal {
  let start = 0
  let end = fraction.length
  while (whole[start] === '0') start++
  while (fraction[end - 1] === '0') end--
  return {
    negative: negative && (start < whole.length || end > 0),
    whole: whole.slice(start),
    fraction: fraction.slice(0, end)
  }
}

export function parseDecimal(text: string): Decimal | undefined {
  const [, sign, whole, fraction = '', exponent] = PARTS.exec(text) ?? []
  if (sign === undefined || whole + fraction === '') return undefined
  if (exponent === undefined) return trimmed(sign === '-', whole, fraction)
  const point = whole.length + Number(exponent)
  const digits = '0'.repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, '0')
  return trimmed(sign === '-', digits.slice(0, Math.max(0, point)), digits.slice(Math.max(0, point)))
}

export const asDecimal = (value: unknown): Decimal | undefined =>
  typeof value === 'number' || typeof value === 'string' ? parseDecimal(String(value)) : undefined

/** Rounds half away from zero, as the databases do. */
export function roundDecimal(value: Decimal, scale: number): Decimal {
  if (value.fraction.length <= scale) return value
  let digits = `0${value.whole}${value.fraction.slice(0, scale)}`
  if (value.fraction[scale] >= '5') {
    let last = digits.length - 1
    while (digits[last] === '9') last--
    digits = (digits.slice(0, last) + (Number(digits[last]) + 1)).padEnd(digits.length, '0')
  }
  return trimmed(value.negative, digits.slice(0, digits.length - scale), digits.slice(digits.length - scale))
}

export function formatDecimal({ negative, whole, fraction }: Decimal, scale = 0): string {
  const decimals = fraction.padEnd(scale, '0')
  return `${negative ? '-' : ''}${whole || '0'}${decimals && '.'}${decimals}`
}

function compareText(a: string, b: string): number {
  if (a === b) return 0
  return a < b ? -1 : 1
}

export function compareDecimals(a: Decimal, b: Decimal): number {
  if (a.negative !== b.negative) return a.negative ? -1 : 1
  const magnitude =
    a.whole.length - b.whole.length || compareText(a.whole, b.whole) || compareText(a.fraction, b.fraction)
  return a.negative ? -magnitude : magnitude
}
