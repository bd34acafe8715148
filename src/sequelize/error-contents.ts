// Sequelize's errors, and a spread of an instance, repeat the values of a row. This file says where.
import { type Dictionary, isObject } from '../util.js'
import { isInstance } from './model-facts.js'
import type { Row } from './types.js'

/** On Sequelize's error and on the driver's inside it: the statement, its values, and the database's quote of them. */
const STATEMENT_KEYS = ['sql', 'parameters', 'detail', 'where', 'values', 'text', 'sqlMessage']

function isDatabaseError(value: Dictionary): boolean {
  const isSequelizes = typeof value.name === 'string' && /^Sequelize\w*Error$/.test(value.name)
  return isSequelizes || (value instanceof Error && typeof value.sql === 'string')
}

type Hides = (instance: Row, name: string) => boolean

const INSTANCE_KEYS = ['dataValues', '_previousDataValues', '_changed', '_options', 'isNewRecord', 'uniqno']

/** `{ ...instance }` has all the row's values, and nothing that says which model's they are. */
export const spreadKeys = (value: Dictionary): string[] | undefined =>
  value._previousDataValues !== undefined && value.dataValues !== undefined ? INSTANCE_KEYS : undefined

/** The keys under which an object holds what must not go out, where it is such an error or an entry of its `errors`. */
export function revealingKeys(value: Dictionary, hides: Hides): string[] | undefined {
  const { instance, path } = value
  if (typeof path === 'string' && 'validatorKey' in value && 'instance' in value) {
    // Without its instance, nothing says whose value it is.
    return !isInstance(instance) || hides(instance, path) ? ['value', 'original'] : undefined
  }
  if (!isDatabaseError(value)) return undefined
  const [first] = Array.isArray(value.errors) ? value.errors : []
  const isHidden = (name: string): boolean => !isInstance(first?.instance) || hides(first.instance, name)
  const quotesHidden = isObject(value.fields) && Object.keys(value.fields).some(isHidden)
  return quotesHidden ? [...STATEMENT_KEYS, 'fields'] : STATEMENT_KEYS
}

const BETWEEN_WORDS = /[\s"'`:,;()]+|\.(?=\s|$)/

export function quotes(message: string, value: unknown): boolean {
  if (value == null || isInstance(value) || Buffer.isBuffer(value)) return false
  const holdsValues = typeof value === 'object' && !(value instanceof Date)
  if (holdsValues) return Object.values(value).some((item) => quotes(message, item))
  const text = String(value)
  if (text.length > 3) return message.includes(text)
  // A short value counts only as a word of its own: any sentence holds an "a".
  return text !== '' && message.split(BETWEEN_WORDS).includes(text)
}

/** The text of an error that the application threw on purpose, unless it repeats the value. */
export function safeMessageOf(error: unknown, value: unknown): string | undefined {
  const isOnPurpose = error instanceof Error && error.constructor === Error && !('code' in error)
  return isOnPurpose && !quotes(error.message, value) ? error.message : undefined
}
