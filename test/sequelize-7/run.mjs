// Runs the tests on Sequelize 7, against the PostgreSQL at DATABASE_URL.
import { readdirSync } from 'node:fs'
import { join, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { runInTurn } from '../support/run-files.mjs'

const OWN_PROCESSES = 'It starts processes, which find Sequelize 6'

/** Every other file runs. */
const LEFT_OUT = {
  'cli/command': `${OWN_PROCESSES}. native.db runs the command without it`,
  'cli/serve': `${OWN_PROCESSES}. native.db runs the command without it`,
  'docs/docs': 'It checks links, and compiles samples against the types of Sequelize 6',
  'docs/first-steps': OWN_PROCESSES,
  'examples/embedded-postgres': 'It tests PGlite',
  'examples/examples': OWN_PROCESSES,
  'routes/clients': 'It tests the generators of clients',
  'sequelize-7/native.db': 'It needs no stand-in, and runs with the tests on Sequelize 6',
  'serialize/bundle': 'It bundles Sequelize 6',
  'types/types': 'It compiles against the types of Sequelize 6. native.db does for those of 7'
}

if (!process.env.DATABASE_URL?.startsWith('postgres')) throw new Error('Set DATABASE_URL to a PostgreSQL database')

const TESTS = fileURLToPath(new URL('..', import.meta.url))
const ENDING = '.test.mjs'
const all = readdirSync(TESTS, { recursive: true })
  .filter((file) => file.endsWith(ENDING))
  .map((file) => file.slice(0, -ENDING.length).replaceAll(sep, '/'))

const gone = Object.keys(LEFT_OUT).filter((name) => !all.includes(name))
if (gone.length > 0) throw new Error(`LEFT_OUT names tests that are not there: ${gone}`)

const names = all.filter((name) => !Object.hasOwn(LEFT_OUT, name)).sort()
// These share the database, so they take turns.
const withDatabase = names.filter((name) => name.endsWith('.db'))
const offline = names.filter((name) => !name.endsWith('.db'))

// The tests call what Sequelize 7 deprecates. native.db.test.mjs shows that the package does not.
const FLAGS = ['--no-deprecation', '--import', new URL('register.mjs', import.meta.url).href]

const fileOf = (name) => join(TESTS, name + ENDING)
await Promise.all([withDatabase, offline].map((lane) => runInTurn(lane.map(fileOf), FLAGS)))
