// What an error from Sequelize says about its cause.
export interface SequelizeFailure {
  name: string
  message: string
  /** The driver's error. */
  parent?: { sqlState?: unknown; code?: unknown }
}

/** Anything at all can be thrown. */
type Thrown = Partial<SequelizeFailure> | null | undefined

export const isSequelizeFailure = (error: unknown): error is SequelizeFailure =>
  /^Sequelize/.test((error as Thrown)?.name ?? '')

/** The SQLSTATE or, failing that, the driver's code. */
export function stateOf(error: unknown): string {
  const cause = (error as Thrown)?.parent
  return String(cause?.sqlState ?? cause?.code)
}

/** SQLSTATE class 22: the database could not read a value. */
export const isDataError = (error: unknown): boolean => /^22...$/.test(stateOf(error))

/** A CHECK or a NOT NULL that the table has and the model does not. */
export const breaksConstraint = (error: unknown): boolean => /^23...$/.test(stateOf(error))

export const isUnavailable = (error: SequelizeFailure): boolean =>
  /Connection|Host|Timeout/.test(error.name) ||
  /^(08...|57P0.|70100|E[A-Z]+)$/.test(stateOf(error)) ||
  /^Connection terminated|not queryable/.test(error.message)
