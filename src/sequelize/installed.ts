// The Sequelize that is installed, for the command's work on a data model. Nothing that the plugin runs imports this.
import type * as Version6 from 'sequelize'
import { once, unlessFailing } from '../util.js'

const VERSION_7 = '@sequelize/core'

const isInstalled = (name: string): boolean => unlessFailing(() => require.resolve(name)) !== undefined
const hasOnlyVersion7 = (): boolean => !isInstalled('sequelize') && isInstalled(VERSION_7)
const packageName = (): string => (hasOnlyVersion7() ? VERSION_7 : 'sequelize')

/** What it takes to read a data model and, given the name of a driver for Sequelize 6, to define its models. */
export function sequelizePackages(driver?: string): string[] {
  if (driver === undefined) return [packageName()]
  return hasOnlyVersion7() && driver === 'pg' ? [VERSION_7, '@sequelize/postgres'] : ['sequelize', driver]
}

/** Sequelize 7 has these under the same names. */
type Library = Pick<typeof Version6, 'DataTypes' | 'Sequelize'>
type Words = Pick<typeof Version6.Utils, 'pluralize' | 'singularize' | 'underscoredIf'>

export const library = once((): Library => require(packageName()))

/** How Sequelize makes names from names. */
export const words = once((): Words =>
  hasOnlyVersion7()
    ? require(`${VERSION_7}/_non-semver-use-at-your-own-risk_/utils/string.js`)
    : require('sequelize').Utils
)

export interface Connection {
  /** Without one, models are defined for PostgreSQL and reach no database. */
  url?: string
  pool?: Version6.PoolOptions
  /** The driver's own. */
  driverOptions?: object
}

export function createSequelize({ url, driverOptions = {}, ...given }: Connection = {}): Version6.Sequelize {
  const { Sequelize } = library()
  const options = { dialect: 'postgres' as const, logging: false, ...given }
  if (hasOnlyVersion7()) {
    // The templates call what Sequelize 7 deprecates, which the command's user can do nothing about.
    Reflect.set(process, 'noDeprecation', true)
    return new Sequelize({ ...options, ...driverOptions, ...(url && { url }) })
  }
  return url === undefined ? new Sequelize(options) : new Sequelize(url, { ...options, dialectOptions: driverOptions })
}
