// Runs tests that were written for Sequelize 6 on Sequelize 7, against the PostgreSQL at DATABASE_URL.
import { fileURLToPath } from 'node:url'
import { runInTurn } from '../support/run-files.mjs'

/** They share the database, so they take turns. */
const WITH_DATABASE = [
  'fastify/refused-values',
  'model/models',
  'model/nested',
  'routes/access',
  'routes/bulk',
  'routes/failures',
  'routes/filters',
  'routes/foreign-keys',
  'routes/hooks',
  'routes/includes',
  'routes/link-sets',
  'routes/links',
  'routes/masks',
  'routes/read',
  'routes/relation-queries',
  'routes/scope-joins',
  'routes/scopes',
  'routes/tenants',
  'routes/transactions',
  'routes/versions',
  'routes/write'
].map((name) => `${name}.db`)

const OFFLINE = [
  'compose/requests',
  'compose/responses',
  'fastify/exits',
  'model/options',
  'openapi/document',
  'openapi/enforced',
  'serialize/drops',
  'serialize/instances',
  'serialize/rows',
  'serialize/secrets',
  'standalone/schema-manager',
  'standalone/schemas',
  'validate/hostile',
  'validate/setters'
]

if (!process.env.DATABASE_URL?.startsWith('postgres')) throw new Error('Set DATABASE_URL to a PostgreSQL database')

// The tests call what Sequelize 7 deprecates. native.db.test.mjs shows that the package does not.
const FLAGS = ['--no-deprecation', '--import', new URL('register.mjs', import.meta.url).href]

const fileOf = (name) => fileURLToPath(new URL(`../${name}.test.mjs`, import.meta.url))
await Promise.all([WITH_DATABASE, OFFLINE].map((names) => runInTurn(names.map(fileOf), FLAGS)))
