// Whether what a `scope` or a `set` gave can be used. Sequelize reads much else as no condition at all.
import { isSqlExpression } from '../../sequelize/instances.js'
import { comparedIn } from '../../sequelize/private-parts.js'
import { isObject, isPlainObject } from '../../util.js'

/** NaN is what `Number(undefined)` leaves. */
function hasGap(value: unknown): boolean {
  if (value === undefined || Number.isNaN(value)) return true
  if (Array.isArray(value)) return value.some(hasGap)
  if (isPlainObject(value)) return Reflect.ownKeys(value).some((key) => hasGap(value[key]))
  // Other classes than those of `sequelize.where(…)`, such as Date, are values themselves.
  return isObject(value) && comparedIn(value).some(hasGap)
}

const COMBINERS = new Set(['and', 'or', 'not'].map((name) => Symbol.for(name)))

/** What an attribute is compared with. Sequelize leaves out `{ [Op.or]: [] }` there, and `{}` on a JSON column. */
function comparesNothing(value: unknown): boolean {
  if (!isPlainObject(value)) return false
  const keys = Reflect.ownKeys(value)
  function isEmptyAt(key: string | symbol): boolean {
    const inner = (value as Record<string | symbol, unknown>)[key]
    if (typeof key === 'string') return comparesNothing(inner)
    const parts = [inner].flat()
    return key === Symbol.for('or') && parts.every(comparesNothing)
  }
  return keys.length === 0 || keys.some(isEmptyAt)
}

const isBlankLiteral = (expression: object): boolean => 'val' in expression && /^\s*$/.test(String(expression.val))

function isCondition(value: unknown): boolean {
  if (Array.isArray(value)) return value.length > 0 && value.every(isCondition)
  if (!isPlainObject(value)) return isObject(value) && isSqlExpression(value) && !isBlankLiteral(value)
  if (Object.values(value).some(comparesNothing)) return false
  const combined = Object.getOwnPropertySymbols(value).filter((key) => COMBINERS.has(key))
  return combined.flatMap((key) => value[key]).every(isCondition)
}

export const isUsableScope = (result: unknown): boolean => isCondition(result) && !hasGap(result)

export const isUsableSet = (result: unknown): boolean =>
  Object.prototype.toString.call(result) === '[object Object]' && !hasGap({ ...(result as object) })
