// An attribute's `validate` → rules that ask Sequelize's own Validator, with the arguments that Sequelize would pass.
import type { Rule } from './description.js'

type Validator = Record<string, unknown>

/** These need the instance, or never see a value that can fail them. */
const LEFT_TO_SEQUELIZE = new Set(['isImmutable', 'notNull'])
const OPTIONS_DROPPED_BESIDE_MESSAGE = new Set(['isUrl', 'isURL', 'isEmail'])
const LOCALIZED = new Set(['isAlpha', 'isAlphanumeric', 'isMobilePhone'])
const TAKES_REGEXP = new Set(['is', 'not', 'regex', 'notRegex'])

/** A validator's entry in `validate`: its arguments, bare or in an object with a message. */
type Setting = { args?: unknown; msg?: unknown }

function argumentsOf(name: string, setting: Setting): unknown[] {
  const hasNoOptions = (setting as unknown) === true || Boolean(setting.msg)
  if (OPTIONS_DROPPED_BESIDE_MESSAGE.has(name) && hasNoOptions) return [{}]
  const given = setting.args || setting
  if (Array.isArray(given)) return given
  const lacksLocale = LOCALIZED.has(name) && typeof given !== 'string'
  return name === 'isIP' || lacksLocale ? [] : [given]
}

/** A private copy: a shared `g` or `y` expression would carry its position from one value to the next. */
const copyOfRegExp = ([pattern, flags]: unknown[]): RegExp =>
  pattern instanceof RegExp ? new RegExp(pattern) : new RegExp(pattern as string, flags as string)

/** `isIn` copies its list on every call, so its verdict on each listed value is asked once and kept. */
function askingOnce(list: readonly unknown[], passes: Rule['passes']): Rule['passes'] {
  const passing = new Set<string>()
  return (text) => {
    if (passing.has(text)) return true
    const verdict = passes(text)
    if (verdict && passing.size < list.length) passing.add(text)
    return verdict
  }
}

function ruleOf(name: string, setting: Setting, validator: Validator): Rule {
  let args: unknown[]
  try {
    args = argumentsOf(name, setting)
    if (TAKES_REGEXP.has(name)) args = [copyOfRegExp(args)]
  } catch {
    // Sequelize trips over the same setting, and reports that as a failed validation.
    return { name, args: [], passes: () => false }
  }
  const sticky = args[0] instanceof RegExp && args[0].sticky ? args[0] : undefined
  const passes = (text: string): boolean => {
    if (sticky !== undefined) sticky.lastIndex = 0
    try {
      return Boolean((validator[name] as (...values: unknown[]) => unknown)(text, ...args))
    } catch {
      return false
    }
  }
  const message = typeof setting.msg === 'string' && setting.msg !== '' ? setting.msg : undefined
  const list = name === 'isIn' ? args[0] : undefined
  return { name, args, message, passes: Array.isArray(list) ? askingOnce(list, passes) : passes }
}

export function rulesOf(validate: Record<string, unknown> | undefined, validator: Validator): Rule[] {
  return Object.entries(validate ?? {})
    .filter(([name, setting]) => typeof setting !== 'function' && !LEFT_TO_SEQUELIZE.has(name))
    .map(([name, setting]) => ruleOf(name, setting as Setting, validator))
}
