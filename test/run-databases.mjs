// Runs the tests that use a database against DATABASE_URL. It keeps no files, so several can run side by side.
import { readdirSync } from 'node:fs'
import { runInTurn } from './support/run-files.mjs'

const names = readdirSync('test', { recursive: true }).filter((name) => name.endsWith('.db.test.mjs'))
await runInTurn(names.sort().map((name) => `test/${name}`))
