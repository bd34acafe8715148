// Runs the tests against DATABASE_URL without tap's runner, which adds seconds to each file and keeps files of its own.
// So several runs can go side by side. With --databases, it runs only the tests that use a database.
import { readdirSync } from 'node:fs'
import { parseArgs } from 'node:util'
import { runInTurn } from './support/run-files.mjs'

const { values } = parseArgs({ options: { databases: { type: 'boolean' } } })
const ending = values.databases ? '.db.test.mjs' : '.test.mjs'
const names = readdirSync('test', { recursive: true }).filter((name) => name.endsWith(ending))
await runInTurn(names.sort().map((name) => `test/${name}`))
