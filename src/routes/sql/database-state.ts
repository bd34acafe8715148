// What an error from Sequelize says about the state of the database.
import { isAfterClose, underlyingError } from '../../sequelize/database-errors.js'
import { errorParts } from '../../sequelize/private-parts.js'
import { stateOf } from '../../sequelize/refused-values.js'

const driverErrorOf = (error: unknown): NonNullable<ReturnType<typeof errorParts>['parent']> =>
  errorParts(underlyingError(error)).parent ?? {}

const hasNumber = (error: unknown, numbers: number[]): boolean => numbers.includes(Number(driverErrorOf(error).errno))

/** SQLSTATE class 22: the database could not read a value. */
export const isDataError = (error: unknown): boolean => /^22...$/.test(stateOf(driverErrorOf(error)))

/** The database ended the transaction for the sake of another: a deadlock, or a row that changed under a snapshot. */
export const isContention = (error: unknown): boolean =>
  /^40(001|P01)$/.test(stateOf(driverErrorOf(error))) || hasNumber(error, [1020, 1213])

/** MariaDB cannot compare a column with text that its character set does not hold. */
export const mixesCollations = (error: unknown): boolean => hasNumber(error, [1267, 1270, 1271, 3854, 3988])

/** MariaDB's and MySQL's: too many connections, a shutdown, a lock or a statement timed out, a connection killed. */
const UNAVAILABLE_NUMBERS = [1040, 1053, 1205, 1927, 1969, 3024, 4031]
const UNAVAILABLE_STATES = /^(08...|53300|55P03|57014|57P0.|25P0[34]|70100|E[A-Z]+|PROTOCOL_\w+)$/
const UNAVAILABLE_MESSAGES = /^Connection terminated|not queryable|Query read timeout/

export function isUnavailable(error: unknown): boolean {
  const { name = '', message = '' } = errorParts(error)
  const driverError = driverErrorOf(error)
  return (
    isAfterClose(error) ||
    driverError.fatal === true ||
    /Connection|Host|Timeout/.test(name) ||
    UNAVAILABLE_STATES.test(stateOf(driverError)) ||
    UNAVAILABLE_MESSAGES.test(message) ||
    hasNumber(error, UNAVAILABLE_NUMBERS)
  )
}
