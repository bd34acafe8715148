// Makes a `where` mean on Sequelize 7 what it does on 6.
import type { Sequelize, WhereOptions } from 'sequelize'
import { isPlainObject, mapValues, getOwn } from '../util.js'
import type { ModelClass } from './types.js'
import { dataType7, expressionsOf, model7, sequelize7 } from './version-7-parts.js'

const [AND, OR, NOT, EQ] = ['and', 'or', 'not', 'eq'].map((name) => Symbol.for(name))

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
  return mapConditions(where, (part, holder) => {
    if (holder === OR && isEmpty(part)) return sequelize.literal('0 = 1')
    if (holder === NOT && isEmpty(part)) return sequelize.literal('1 = 1')
    return part
  }) as WhereOptions
}

/** Sequelize 7 brackets a literal only for an OR between spaces, and so misses one that begins a line. */
export function withLiteralsBracketed(sequelize: Sequelize, where: WhereOptions): WhereOptions {
  const literalClass = sequelize.literal('').constructor
  // There, a literal may be made of parts.
  const bracketed = (part: unknown): unknown => sequelize.literal(['(', part, ')'] as never)
  return mapConditions(where, (part) => (part instanceof literalClass ? bracketed(part) : part)) as WhereOptions
}

/** Sequelize 7 parses each key of a condition, and takes no other name than these for an attribute's. */
const PLAIN_NAME = /^\w+$/

/** Puts `conditionOn` in the place of each key that `isMisread`. */
function replacingKeys(
  where: WhereOptions,
  isMisread: (key: string) => boolean,
  conditionOn: (key: string, comparison: unknown) => object
): WhereOptions {
  return mapConditions(where, (part, holder) => {
    if (!isPlainObject(part) || !Object.keys(part).some(isMisread)) return part
    const conditions = Reflect.ownKeys(part).map((key) => {
      const comparison = Reflect.get(part, key)
      return typeof key === 'string' && isMisread(key) ? conditionOn(key, comparison) : { [key]: comparison }
    })
    // The keys of an object are choices where an OR holds it.
    return { [holder === OR ? OR : AND]: conditions }
  }) as WhereOptions
}

/** Lets a condition name any attribute of the model, as `prénom`, `first name` or `a[0]`. */
function withExactNames(model: ModelClass, where: WhereOptions): WhereOptions {
  const { Attribute, sql } = expressionsOf(model.sequelize!)
  const isMisread = (key: string): boolean => !PLAIN_NAME.test(key) && Object.hasOwn(model.getAttributes(), key)
  return replacingKeys(where, isMisread, (name, comparison) => sql.where(new Attribute(name), comparison))
}

type TextOf = (value: unknown) => string | undefined

const ofText: TextOf = (value) => (typeof value === 'string' ? value : undefined)
const ofNumber: TextOf = (value) => (typeof value === 'number' ? String(value) : undefined)
const ofDate: TextOf = (value) => (value instanceof Date ? /^\d.*/.exec(value.toJSON())?.[0] : undefined)

/** By type. Sequelize 7 refuses some values that these columns hold, misprints some, and makes a REAL's a double. */
const AS_TEXT: Record<string, TextOf> = {
  UUID: ofText,
  INET: ofText,
  FLOAT: ofNumber,
  REAL: ofNumber,
  DOUBLE: ofNumber,
  DATE: ofDate
}
const COMPARISONS = ['eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'in', 'notIn'].map((name) => Symbol.for(name))

function quotedIn(sequelize: Sequelize, comparison: unknown, textOf: TextOf): unknown {
  if (Array.isArray(comparison)) return comparison.map((item) => quotedIn(sequelize, item, textOf))
  if (!isPlainObject(comparison)) {
    const text = textOf(comparison)
    return text === undefined ? comparison : sequelize.literal(sequelize.escape(text))
  }
  const operators = COMPARISONS.filter((operator) => operator in comparison)
  const quoted = operators.map((operator) => [operator, quotedIn(sequelize, comparison[operator], textOf)])
  return { ...comparison, ...Object.fromEntries(quoted) }
}

/** Gives PostgreSQL such values as text, which it reads by the column's type. */
function withExactValues(model: ModelClass, where: WhereOptions): WhereOptions {
  const { attributes } = model7(model).modelDefinition
  function exact(comparison: unknown, name: string): unknown {
    const textOf = getOwn(AS_TEXT, dataType7(attributes.get(name)?.type)?.getDataTypeId() ?? '')
    return textOf === undefined ? comparison : quotedIn(model.sequelize!, comparison, textOf)
  }
  return mapConditions(where, (part) =>
    isPlainObject(part) ? { ...part, ...mapValues(part, exact) } : part
  ) as WhereOptions
}

export function withExactTerms(model: ModelClass, where: WhereOptions): WhereOptions {
  const isPostgres = sequelize7(model.sequelize!).dialect.name === 'postgres'
  return withExactNames(model, isPostgres ? withExactValues(model, where) : where)
}

/** For a data model's names on Sequelize 7. After a dot comes a path into JSON, whose text must be equal. */
export function withJsonPaths(sequelize: Sequelize, where: WhereOptions): WhereOptions {
  const { Attribute, sql } = expressionsOf(sequelize)
  const isMisread = (key: string): boolean => !PLAIN_NAME.test(key) && !key.startsWith('$')
  return replacingKeys(where, isMisread, (key, comparison) => {
    const [name, ...path] = key.split('.')
    if (path.length === 0) return sql.where(new Attribute(name), comparison)
    const text = sql.cast(sql.unquote(sql.jsonPath(new Attribute(name), path)), 'text')
    return sql.where(text, String(Reflect.get(comparison as object, EQ)))
  })
}
