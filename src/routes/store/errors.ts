// What an error from Sequelize says about the state of the database.
import { errorParts } from '../../model/private-parts.js'
import { stateOf } from '../../model/refused-values.js'

/** SQLSTATE class 22: the database could not read a value. */
export const isDataError = (error: unknown): boolean => /^22...$/.test(stateOf(errorParts(error).parent))

export function isUnavailable(error: unknown): boolean {
  const { name = '', message = '', parent } = errorParts(error)
  return (
    /Connection|Host|Timeout/.test(name) ||
    /^(08...|57P0.|70100|E[A-Z]+)$/.test(stateOf(parent)) ||
    /^Connection terminated|not queryable/.test(message)
  )
}
