// The Sequelize that is installed, for the command's work on a data model. Nothing that the plugin runs imports this.
import type * as Six from 'sequelize'
import { once } from '../util.js'

const SEVEN = '@sequelize/core'

function isInstalled(name: string): boolean {
  try {
    require.resolve(name)
    return true
  } catch {
    return false
  }
}

const hasOnlySeven = (): boolean => !isInstalled('sequelize') && isInstalled(SEVEN)

/** What it takes to read a data model and, given the name of a driver for Sequelize 6, to define its models. */
export function sequelizePackages(driver?: string): string[] {
  if (driver === undefined) return [hasOnlySeven() ? SEVEN : 'sequelize']
  return hasOnlySeven() && driver === 'pg' ? [SEVEN, '@sequelize/postgres'] : ['sequelize', driver]
}

/** Sequelize 7 has these under the same names. */
type Library = Pick<typeof Six, 'DataTypes' | 'Sequelize'>
type Words = Pick<typeof Six.Utils, 'pluralize' | 'singularize' | 'underscoredIf'>

export const library = once((): Library => require(hasOnlySeven() ? SEVEN : 'sequelize'))

/** How Sequelize makes names from names. */
export const words = once((): Words =>
  hasOnlySeven() ? require(`${SEVEN}/_non-semver-use-at-your-own-risk_/utils/string.js`) : require('sequelize').Utils
)

export interface Connection {
  /** Without one, models are defined for PostgreSQL and reach no database. */
  url?: string
  pool?: Six.PoolOptions
  /** The driver's own. */
  driverOptions?: object
}

export function createSequelize({ url, driverOptions = {}, ...given }: Connection = {}): Six.Sequelize {
  const { Sequelize } = library()
  const options = { dialect: 'postgres' as const, logging: false, ...given }
  if (hasOnlySeven()) {
    // The templates call what Sequelize 7 deprecates, which the command's user can do nothing about.
    Reflect.set(process, 'noDeprecation', true)
    return new Sequelize({ ...options, ...driverOptions, ...(url && { url }) })
  }
  return url === undefined ? new Sequelize(options) : new Sequelize(url, { ...options, dialectOptions: driverOptions })
}
