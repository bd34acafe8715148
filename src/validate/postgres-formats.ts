// The text forms that PostgreSQL takes for its address and search types.
import { isIPv6 } from 'node:net'

interface Address {
  value: bigint
  width: number
  prefix?: number
  octets?: number
}

const MAX_ADDRESS_LENGTH = 60
const IPV4 = /^\d{1,3}(\.\d{1,3}){0,3}$/

function parseIPv4(text: string): Address | undefined {
  if (!IPV4.test(text)) return undefined
  const octets = text.split('.').map(Number)
  if (octets.some((octet) => octet > 255)) return undefined
  return {
    value: [0, 1, 2, 3].reduce((value, index) => (value << 8n) | BigInt(octets[index] ?? 0), 0n),
    width: 32,
    octets: octets.length
  }
}

/** The last group of an IPv6 address may be an IPv4 address. */
function groupAsHex(group: string): string {
  if (!group.includes('.')) return group.padStart(4, '0')
  return parseIPv4(group)!.value.toString(16).padStart(8, '0')
}

const groupsAsHex = (groups: string): string => groups.split(':').filter(Boolean).map(groupAsHex).join('')

function parseIPv6(text: string): Address | undefined {
  if (text.includes('%') || !isIPv6(text)) return undefined
  const [head, tail = ''] = text.split('::').map(groupsAsHex)
  return { value: BigInt(`0x${head.padEnd(32 - tail.length, '0')}${tail}`), width: 128 }
}

function parseAddress(text: string): Address | undefined {
  if (text.length > MAX_ADDRESS_LENGTH) return undefined
  const [host, prefix, extra] = text.split('/')
  const address = host.includes(':') ? parseIPv6(host) : parseIPv4(host)
  if (address === undefined || prefix === undefined) return address
  const numeral = address.width === 32 ? /^\d{1,3}$/ : /^(0|[1-9]\d{0,2})$/
  const isPrefix = extra === undefined && numeral.test(prefix) && Number(prefix) <= address.width
  return isPrefix ? { ...address, prefix: Number(prefix) } : undefined
}

/** An IPv4 address may leave out the octets past its prefix. */
export function isInet(text: string): boolean {
  const address = parseAddress(text)
  if (address === undefined) return false
  const { octets = 4, prefix = 32 } = address
  return octets >= Math.min(4, Math.floor(prefix / 8))
}

/** A network has no bit set past its prefix. */
export function isCidr(text: string): boolean {
  const address = parseAddress(text)
  if (address === undefined) return false
  const hostBits = address.width - (address.prefix ?? address.width)
  return BigInt.asUintN(hostBits, address.value) === 0n
}

const MACADDR_FORMS = [
  /^[\da-f]{1,2}([:-])(?:[\da-f]{1,2}\1){4}[\da-f]{1,2}$/i,
  /^[\da-f]{6}[:-]?[\da-f]{6}$/i,
  /^[\da-f]{4}([.-])[\da-f]{4}\1[\da-f]{4}$/i
]

export const isMacaddr = (text: string): boolean => MACADDR_FORMS.some((form) => form.test(text))

const MAX_WORD_BYTES = 2046
const MAX_TSVECTOR_BYTES = 500_000
const BLANKS = /[ \t-\r]*/y
const QUOTED_WORD = /'((?:[^'\\]|''|\\[^]){1,2046})'(?!')/y
const BARE_WORD = /((?:[^'\\ \t-\r]|\\[^])(?:[^\\: \t-\r]|\\[^]){0,2045})(?![^: \t-\r])/y
const POSITIONS = /:0*[1-9]\d{0,8}[A-D*]?(?:,0*[1-9]\d{0,8}[A-D*]?){0,999}(?![^ \t-\r])/iy

/** Words, bare or in single quotes, each with optional positions such as `:1,3A`. */
export function isTsvector(text: string): boolean {
  if (text.includes('\0') || !text.isWellFormed() || Buffer.byteLength(text) > MAX_TSVECTOR_BYTES) return false
  let at = 0
  const take = (token: RegExp): RegExpExecArray | null => {
    token.lastIndex = at
    const found = token.exec(text)
    if (found !== null) at = token.lastIndex
    return found
  }
  for (take(BLANKS); at < text.length; take(BLANKS)) {
    const word = take(text[at] === "'" ? QUOTED_WORD : BARE_WORD)
    if (word === null || Buffer.byteLength(word[1]) > MAX_WORD_BYTES) return false
    if (text[at] === ':' && take(POSITIONS) === null) return false
  }
  return true
}
