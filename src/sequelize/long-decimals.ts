// Keeps the `mariadb` driver from rounding a DECIMAL to a double as it reads.
import type { Sequelize } from 'sequelize'
import { asDecimal, compareDecimals } from '../decimal.js'
import { optionParts } from './private-parts.js'
import type { ConnectionParts, TypeCast } from './private-types.js'
import { adapterOf } from './versions.js'

/** `'19.90'` is a number, as the driver gives it. `'1.123456789012345678'` stays text, as it leaves one past 2^53. */
function numberIfExact(text: string | null): number | string | null {
  if (text === null) return null
  const number = Number(text)
  const isSafe = Math.abs(number) <= Number.MAX_SAFE_INTEGER
  const isExact = isSafe && compareDecimals(asDecimal(number)!, asDecimal(text)!) === 0
  return isExact ? number : text
}

export function readDecimalsWhole(connection: ConnectionParts, sequelize: Sequelize): void {
  const options = { ...adapterOf(sequelize).mariadbDefaults(sequelize), ...optionParts(sequelize).dialectOptions }
  // With other settings the driver gives text, or was told to give numbers.
  const rounds = options.supportBigNumbers && !options.bigNumberStrings && !options.decimalAsNumber
  if (!rounds) return

  const given = options.typeCast
  const typeCast: TypeCast = (column, next) => {
    const read = column.type === 'NEWDECIMAL' ? () => numberIfExact(column.decimal()) : next
    return typeof given === 'function' ? given(column, read) : read()
  }
  const { query } = connection
  connection.query = (sql, ...rest) =>
    query.call(connection, typeof sql === 'string' ? { sql, typeCast } : sql, ...rest)
}
