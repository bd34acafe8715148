// Tells the attributes that are named like secrets.
import type { Column, Kind } from './column-kinds.js'

const anyWord = (words: string[]): RegExp => new RegExp(`(^|_)(${words.join('|')})s?(_?(hash|digest|salt))?($|_)`)

const SECRET_TEXT = anyWord([
  'pass(word|wd|phrase)',
  'pwd',
  'secret',
  'token',
  'jwt',
  'credential',
  'salt',
  'mnemonic',
  'seed_?phrase',
  'security_?answer',
  '(api|private|priv|secret|access|auth|signing|encryption|master|recovery|session|ssh|totp|mfa)_?key',
  '(recovery|backup|reset|verification|confirmation|activation|auth|access|login|mfa|2fa|two_factor)_?code'
])

/** These may be stored as numbers too, so a count or a key that merely starts with one is left out. */
const NUMBERS = 'pin|otp|totp|passcode|cv[cv]2?|ssn|(card|cc|social_security)_?(number|num|no)|credit_?card'
const SECRET_NUMBER = new RegExp(`(^|_)(${NUMBERS})(_?code)?$`)

const HASH = /(^|_)(hash|hashes|hashed|digest|encrypted|crypted)($|_)/
/** Hashes of things that are public themselves. */
const PUBLIC_HASH = /(^|_)(commit|git|content|file|image|blur|thumb|geo|info|tx|transaction|block|email|url|tags?)($|_)/

const HOLDS_TEXT = new Set<Kind>(['text', 'blob', 'uuid', 'json', 'array', 'any'])
const HOLDS_NUMBERS = new Set<Kind>(['text', 'integer', 'bigint', 'blob', 'any'])

const snakeCase = (name: string): string =>
  name
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .replace(/\W/g, '_')
    .toLowerCase()

export function looksSecret(given: string, { kind }: Column): boolean {
  const name = snakeCase(given)
  if (HOLDS_NUMBERS.has(kind) && SECRET_NUMBER.test(name)) return true
  const isSecretHash = HASH.test(name) && !PUBLIC_HASH.test(name)
  return HOLDS_TEXT.has(kind) && (SECRET_TEXT.test(name) || isSecretHash)
}
