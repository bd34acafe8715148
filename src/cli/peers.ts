// The packages that only some commands need. They are optional peers, and a missing one gets the command to install it.
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { Usage } from '../errors.js'
import { sequelizePackages } from '../sequelize/installed.js'
import { getOwn } from '../util.js'

const OWN_NAME = 'fastify-sequelize-schemas'

export const PEERS = {
  yaml: ['yaml'],
  samples: ['@faker-js/faker', '@eslint-community/regexpp'],
  document: ['fastify', '@fastify/swagger'],
  server: ['fastify', '@fastify/swagger', '@fastify/swagger-ui'],
  cors: ['@fastify/cors'],
  embedded: ['@electric-sql/pglite', '@electric-sql/pglite-socket']
}

/** To read a data model and, given a driver, to define its models. */
export const dataModelPeers = (driver?: string): string[] => [...PEERS.yaml, ...sequelizePackages(driver)]

/** By a URL's scheme. */
const DRIVERS: Record<string, string> = {
  postgres: 'pg',
  postgresql: 'pg',
  mariadb: 'mariadb',
  mysql: 'mysql2',
  sqlite: 'sqlite3'
}

export const driverFor = (url: string): string | undefined => getOwn(DRIVERS, url.split(':')[0])

function resolves(from: NodeJS.Require, name: string): boolean {
  try {
    from.resolve(name)
    return true
  } catch (error) {
    // A package that has only an ES module is there all the same.
    return (error as NodeJS.ErrnoException).code === 'ERR_PACKAGE_PATH_NOT_EXPORTED'
  }
}

/** With the version that this package is tested with. */
function specifierOf(name: string): string {
  const range: string | undefined = require('../../package.json').devDependencies[name]
  if (range === undefined) return name
  const [major, minor] = range.slice(1).split('.')
  if (range.startsWith('~')) return `${name}@${major}.${minor}`
  if (range.startsWith('^')) return `${name}@${major}`
  return `${name}@${range}`
}

/** Undefined where nothing is missing. */
export function installHint(purpose: string, wanted: string[]): string | undefined {
  const names = [...new Set(wanted)]
  const missing = names.filter((name) => !resolves(require, name))
  if (missing.length === 0) return undefined
  // Run from npx's cache, this package sees nothing that the project has.
  const isInProject = resolves(createRequire(resolve('package.json')), OWN_NAME)
  const packages = isInProject ? missing.map(specifierOf) : [OWN_NAME, ...names.map(specifierOf)]
  return `${purpose} needs packages that are not installed. Run: npm install ${packages.join(' ')}`
}

export function assertInstalled(purpose: string, wanted: string[]): void {
  const hint = installHint(purpose, wanted)
  if (hint !== undefined) throw new Usage(hint)
}
