// Makes a `where` as narrow on Sequelize 7 as it is on 6. On 6, each function gives back what it was given.
import type { Sequelize, WhereOptions } from 'sequelize'
import { isPlainObject } from '../util.js'
import { sevenOf } from './seven.js'

const [AND, OR, NOT] = ['and', 'or', 'not'].map((name) => Symbol.for(name))

/** A copy in which `change` has seen each condition and each list of them, with the operator that holds it. */
function mapConditions(where: unknown, change: (part: unknown, holder?: symbol) => unknown, holder?: symbol): unknown {
  if (Array.isArray(where)) {
    const parts = where.map((part) => mapConditions(part, change))
    return change(parts, holder)
  }
  if (!isPlainObject(where)) return change(where, holder)
  const copy: Record<PropertyKey, unknown> = { ...where }
  for (const operator of [AND, OR, NOT]) {
    if (operator in copy) copy[operator] = mapConditions(copy[operator], change, operator)
  }
  return change(copy, holder)
}

const isEmpty = (part: unknown): boolean =>
  Array.isArray(part) ? part.length === 0 : isPlainObject(part) && Reflect.ownKeys(part).length === 0

/** Sequelize 7 takes `{ [Op.or]: [] }` for no condition, which would show all rows to a member of no team. */
export function withEmptyChoicesFalse(sequelize: Sequelize, where: WhereOptions): WhereOptions {
  if (!sevenOf(sequelize)) return where
  return mapConditions(where, (part, holder) => {
    if (holder === OR && isEmpty(part)) return sequelize.literal('0 = 1')
    if (holder === NOT && isEmpty(part)) return sequelize.literal('1 = 1')
    return part
  }) as WhereOptions
}

/** Sequelize 7 brackets a literal only for an OR between spaces, and so misses one that begins a line. */
export function withLiteralsBracketed(sequelize: Sequelize, where: WhereOptions): WhereOptions {
  if (!sevenOf(sequelize)) return where
  const literalClass = sequelize.literal('').constructor
  // There, a literal may be made of parts.
  const bracketed = (part: unknown): unknown => sequelize.literal(['(', part, ')'] as never)
  return mapConditions(where, (part) => (part instanceof literalClass ? bracketed(part) : part)) as WhereOptions
}
