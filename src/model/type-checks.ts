// What Sequelize 7 refuses, or would store as something else, though the column could hold it.
import type { Sequelize } from 'sequelize'
import { parseSqlTime } from '../clocks.js'
import { generatorOf } from '../sequelize/private-parts.js'
import { adapterOf } from '../sequelize/versions.js'
import { isPlainObject } from '../util.js'
import type { Column, Kind } from './column-kinds.js'

type Test = (value: unknown) => boolean

/** For the other kinds, the column's own check is the stricter one. */
const CHECKED_KINDS: Kind[] = [
  'uuid',
  'inet',
  'cidr',
  'macaddr',
  'float',
  'hstore',
  'array',
  'range',
  'geometry',
  'any'
]

const unlessThrowing =
  (attempt: (value: unknown) => unknown): Test =>
  (value) => {
    try {
      attempt(value)
      return true
    } catch {
      return false
    }
  }

/** For a type that is given as SQL, Sequelize guesses one from each value, and cannot from an object or `[]`. */
function acceptanceTest(sequelize: Sequelize, given: unknown, { kind }: Column): Test | undefined {
  const validate = adapterOf(sequelize).typeValidator(given)
  if (validate === undefined) return unlessThrowing((value) => sequelize.escape(value as string))
  return CHECKED_KINDS.includes(kind) ? unlessThrowing(validate) : undefined
}

function holdsInstants(column: Column): boolean {
  if (column.kind === 'array') return holdsInstants(column.item)
  return column.kind === 'range' ? holdsInstants(column.bound) : column.kind === 'datetime'
}

/** Outside UTC, Sequelize misprints some instants: old ones, and those near a change of the process's own clock. */
function instantsTest(sequelize: Sequelize, column: Column): Test | undefined {
  const isUtc = generatorOf(sequelize).options.timezone === '+00:00'
  if (isUtc || !holdsInstants(column)) return undefined
  return function isPrintedRight(value): boolean {
    if (Array.isArray(value) || isPlainObject(value)) return Object.values(value).every(isPrintedRight)
    if (!(value instanceof Date)) return true
    const printed = parseSqlTime(sequelize.escape(value).slice(1, -1))
    return printed !== undefined && printed.wall - printed.offset! === value.getTime()
  }
}

/** Sequelize sends the bytes of an item as text, and so changes all but the printable ones. */
function bytesTest(column: Column): Test | undefined {
  if (column.kind !== 'array' || column.item.kind !== 'blob') return undefined
  const isPrintable = (bytes: unknown): boolean => /^[ -[\]-~]*$/.test(String(bytes))
  return (value) => [value].flat().every(isPrintable)
}

/** Undefined where the column's check says it all. */
export function typeTestOf(sequelize: Sequelize, type: unknown, column: Column): Test | undefined {
  const candidates = [acceptanceTest(sequelize, type, column), instantsTest(sequelize, column), bytesTest(column)]
  const tests = candidates.filter((test) => test !== undefined)
  return tests.length === 0 ? undefined : (value) => tests.every((test) => test(value))
}
