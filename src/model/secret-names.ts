// Tells the attributes that are named like secrets.
import { joiningOf } from '../sequelize/associations.js'
import { baseModel, modelsOf } from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'
import type { Column, Kind } from './column-kinds.js'
import { writeOnlyMark, type Layer } from './layers.js'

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
  '(recovery|backup|reset|verification|confirmation|activation|auth|access|login|mfa|2fa|two_factor)_?code',
  '(private|priv|secret)_\\w+_key'
])

/** These count only at the end of a name: `serviceAccountEmail` and `authHeaderName` are no secrets. */
const ENDINGS = [
  'conn(ection)?_?(string|str|uri|url)',
  '(database|db|jdbc|postgres|mysql|mongo|mongodb|redis|amqp|smtp)_?(uri|url)',
  'dsn',
  '(auth|authorization)_?headers?(_?value)?',
  '(auth|session)_?cookie',
  'bearer',
  'service_?account(_?(json|key))?'
]
const SECRET_ENDING = new RegExp(`(^|_)(${ENDINGS.join('|')})$`)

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
    .replace(/([A-Z])([A-Z][a-z]{2})/g, '$1_$2')
    .replace(/\W/g, '_')
    .toLowerCase()

export function looksSecret(given: string, { kind }: Column): boolean {
  const name = snakeCase(given)
  if (HOLDS_NUMBERS.has(kind) && SECRET_NUMBER.test(name)) return true
  const isSecretHash = HASH.test(name) && !PUBLIC_HASH.test(name)
  return HOLDS_TEXT.has(kind) && (SECRET_TEXT.test(name) || SECRET_ENDING.test(name) || isSecretHash)
}

/** With `constraints: false`, only an association says so. */
function isForeignKey(model: ModelClass, name: string): boolean {
  if (model.getAttributes()[name].references !== undefined) return true
  const associations = Object.values(modelsOf(model.sequelize!)).flatMap((other) => Object.values(other.associations))
  return associations.some((association) => {
    const { target, unbounded, sourceKey, targetKey, through } = joiningOf(association)
    if (through !== undefined) return through.model === model && [through.sourceKey, through.targetKey].includes(name)
    if (unbounded) return target === model && targetKey === name
    return baseModel(association.source) === model && sourceKey === name
  })
}

/** `writeOnly: false` says that a secret is shown on purpose. */
export function isUnmarkedSecret(model: ModelClass, layers: readonly Layer[], name: string, column: Column): boolean {
  const mark = writeOnlyMark(layers, name) ?? model.getAttributes()[name].jsonSchema?.writeOnly
  return mark === undefined && looksSecret(name, column) && !isForeignKey(model, name)
}
