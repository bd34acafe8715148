// The table of validators: how each one is shown in a schema and put in words. Sequelize's Validator gives the verdict.
import { type JsonSchema, typesOf } from '../json-schema.js'
import type { Rule } from '../model/description.js'
import { isObject, getOwn, withoutUndefined } from '../util.js'

type Args = Rule['args']

interface Shown {
  /** The rule in plain words. It must not quote anything that could be the refused value. */
  says: string | ((args: Args) => string)
  /** The nearest keywords for a value that can have these JSON types. */
  keywords?: (args: Args, types: readonly string[]) => JsonSchema | undefined
}

const escapeText = (text: unknown): string => String(text).replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')
const isNumeric = (types: readonly string[]): boolean => types.includes('integer') || types.includes('number')

function finite(value: unknown): number | undefined {
  if (typeof value !== 'number' && typeof value !== 'string') return undefined
  const number = Number(value)
  return Number.isFinite(number) ? number : undefined
}

const forText =
  (keywords: (args: Args) => JsonSchema | undefined): Shown['keywords'] =>
  (args, types) =>
    types.includes('string') ? keywords(args) : undefined
const format = (says: string, name: string): Shown => ({ says, keywords: forText(() => ({ format: name })) })

function hasDefaultOptions([first, second]: Args): boolean {
  if (second !== undefined) return false
  const isMessageAlone = isObject(first) && Object.keys(first).join() === 'msg'
  return first === undefined || first === 'en-US' || typeof first === 'boolean' || isMessageAlone
}

/** A locale or options change what these validators take, so the pattern is shown only without them. */
const pattern = (says: string, source: string): Shown => ({
  says,
  keywords: forText((args) => (hasDefaultOptions(args) ? { pattern: source } : undefined))
})

/** Whether a number of one of these types is written as exactly this text. */
function spellsNumber(text: string, types: readonly string[]): boolean {
  if (!isNumeric(types) || String(finite(text)) !== text) return false
  return types.includes('number') || Number.isInteger(Number(text))
}

/** Sequelize compares text, so '1' in a list admits the number 1 and the other way round. */
function valuesOf(list: unknown, types: readonly string[]): unknown[] | undefined {
  const isScalar = types.length > 0 && !types.includes('array') && !types.includes('object')
  if (!Array.isArray(list) || !isScalar) return undefined
  const values = new Set<unknown>()
  for (const text of list.map((item) => String(item ?? ''))) {
    if (types.includes('string')) values.add(text)
    if (spellsNumber(text, types)) values.add(Number(text))
    if (types.includes('boolean') && (text === 'true' || text === 'false')) values.add(text === 'true')
  }
  return values.size > 0 ? [...values] : undefined
}

function regexpOf([expression]: Args): string | JsonSchema | undefined {
  if (!(expression instanceof RegExp)) return undefined
  const flags = expression.flags.replace(/[gdy]/g, '')
  const source = expression.sticky ? `^(?:${expression.source})` : expression.source
  return /^[imu]*$/.test(flags) ? `/${source}/${flags}` : { pattern: source, flags }
}

function lengthLimits([first, second]: Args): { minLength?: number; maxLength?: number } {
  const [min, max] = isObject(first) ? [first.min, first.max] : [first, second]
  const [least, most] = [finite(min), finite(max)]
  return withoutUndefined({
    minLength: least !== undefined && least > 0 ? Math.ceil(least) : undefined,
    maxLength: most === undefined ? undefined : Math.max(0, Math.floor(most))
  })
}

export const characters = (count: number): string => (count === 1 ? '1 character' : `${count} characters`)

const length: Shown = {
  says(args) {
    const { minLength = 0, maxLength } = lengthLimits(args)
    if (maxLength === undefined) return `must have at least ${characters(minLength)}`
    if (maxLength === 0) return 'must be empty'
    if (minLength === 0) return `must have at most ${characters(maxLength)}`
    if (minLength === maxLength) return `must have exactly ${characters(maxLength)}`
    return `must have ${minLength} to ${maxLength} characters`
  },
  keywords: forText(lengthLimits)
}
const matches: Shown = {
  says: ([expression]) => `must match ${expression}`,
  keywords: forText((args) => ({ regexp: regexpOf(args) }))
}
const avoids: Shown = {
  says: ([expression]) => `must not match ${expression}`,
  keywords(args, types) {
    const regexp = regexpOf(args)
    if (!types.includes('string') || regexp === undefined) return undefined
    // Without `type`, a null or a number would pass `regexp` and so fail `not`.
    return { not: types.length > 1 ? { type: 'string', regexp } : { regexp } }
  }
}
const url = format('must be a URL', 'uri')

const VALIDATORS: Record<string, Shown> = {
  min: {
    says: ([limit]) => `must be at least ${finite(limit) ?? 'its minimum'}`,
    keywords: ([limit], types) => (isNumeric(types) ? { minimum: finite(limit) } : undefined)
  },
  max: {
    says: ([limit]) => `must be at most ${finite(limit) ?? 'its maximum'}`,
    keywords: ([limit], types) => (isNumeric(types) ? { maximum: finite(limit) } : undefined)
  },
  len: length,
  isLength: length,
  notEmpty: {
    says: 'must not be empty or blank',
    keywords(_, types) {
      if (types.includes('string')) return { minLength: 1 }
      return types.includes('array') ? { minItems: 1 } : undefined
    }
  },
  isIn: {
    says: ([list]) => (Array.isArray(list) ? `must be one of ${list.join(', ')}` : 'must be one of the allowed values'),
    keywords: ([list], types) => ({ enum: valuesOf(list, types) })
  },
  equals: {
    says: 'must equal the one allowed value',
    keywords: ([value], types) => ({ enum: typeof value === 'string' ? valuesOf([value], types) : undefined })
  },
  notIn: {
    says: 'must not be one of the excluded values',
    keywords: ([list], types) => valuesOf(list, types) && { not: { enum: valuesOf(list, types) } }
  },
  isEmail: format('must be an email address', 'email'),
  isUrl: url,
  isURL: url,
  isUUID: {
    ...format('', 'uuid'),
    says: ([version]) => (finite(version) === undefined ? 'must be a UUID' : `must be a version ${version} UUID`)
  },
  isIPv4: format('must be an IPv4 address', 'ipv4'),
  isIPv6: format('must be an IPv6 address', 'ipv6'),
  isIP: {
    says: 'must be an IP address',
    keywords: forText(([version]) => ({ format: getOwn({ 4: 'ipv4', 6: 'ipv6' }, String(version)) }))
  },
  isAlpha: pattern('must hold only letters', '^[A-Za-z]+$'),
  isAlphanumeric: pattern('must hold only letters and digits', '^[0-9A-Za-z]+$'),
  isNumeric: pattern('must be numeric', '^[+-]?([0-9]*\\.)?[0-9]+$'),
  isInt: pattern('must be an integer', '^[+-]?[0-9]+$'),
  isLowercase: pattern('must be in lower case', '^[^A-Z]*$'),
  isUppercase: pattern('must be in upper case', '^[^a-z]*$'),
  contains: {
    says: ([text]) => `must contain "${text}"`,
    keywords: forText(([text]) => (text ? { pattern: escapeText(text) } : undefined))
  },
  notContains: {
    says: 'must not contain the excluded text',
    keywords: forText(([text]) => (text ? { pattern: `^(?![\\s\\S]*${escapeText(text)})` } : undefined))
  },
  is: matches,
  regex: matches,
  matches: { says: matches.says },
  not: avoids,
  notRegex: avoids,
  isFloat: { says: 'must be a number' },
  isDecimal: { says: 'must be a decimal number' },
  isDate: { says: 'must be a date' },
  isAfter: { says: ([date]) => `must be after ${typeof date === 'string' ? date : 'the earliest date allowed'}` },
  isBefore: { says: ([date]) => `must be before ${typeof date === 'string' ? date : 'the latest date allowed'}` },
  isCreditCard: { says: 'must be a credit card number' },
  isNull: { says: 'must be empty' }
}

export function ruleInWords({ name, args }: Pick<Rule, 'name' | 'args'>): string {
  const says = getOwn(VALIDATORS, name)?.says ?? `must pass the ${name} validator`
  return typeof says === 'string' ? says : says(args)
}

/** An empty `enum` is not a valid schema, so lists that share nothing leave the first. */
function sharedValues(first: unknown[], second: unknown[]): unknown[] {
  const shared = first.filter((value) => second.includes(value))
  return shared.length > 0 ? shared : first
}

const TIGHTER_LIMIT: Record<string, (a: number, b: number) => number> = {
  minimum: Math.max,
  minLength: Math.max,
  minItems: Math.max,
  maximum: Math.min,
  maxLength: Math.min
}

/** Adds keywords in place. Where the schema has one already, both values must hold. */
function narrow(schema: JsonSchema, keywords: JsonSchema): void {
  for (const [keyword, value] of Object.entries(keywords)) {
    const current = schema[keyword]
    if (current === undefined || current === value) schema[keyword] = value
    else if (keyword === 'enum') schema.enum = sharedValues(current, value)
    else if (keyword in TIGHTER_LIMIT) schema[keyword] = TIGHTER_LIMIT[keyword](current, value)
    else schema.allOf = [...(schema.allOf ?? []), { [keyword]: value }]
  }
}

/** Adds the rules' keywords to a type's schema, which may already admit null. Null skips every rule. */
export function withRules(schema: JsonSchema, rules: readonly Rule[]): JsonSchema {
  const types = typesOf(schema)
  const result = { ...schema }
  for (const { name, args } of rules) {
    const keywords = withoutUndefined(getOwn(VALIDATORS, name)?.keywords?.(args, types) ?? {})
    if (keywords.enum !== undefined && types.includes('null')) keywords.enum.push(null)
    narrow(result, keywords)
  }
  return result
}
