// Lets `npm test` and the examples run from a fresh clone: installs what is missing and builds what is stale.
import { execSync } from 'node:child_process'
import { existsSync, readdirSync, statSync } from 'node:fs'

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0
const run = (command) => execSync(command, { stdio: 'inherit' })

if (!existsSync('node_modules/.package-lock.json')) run('npm ci --include=dev')
const built = modified('dist/index.js')
if (readdirSync('src', { recursive: true }).some((file) => modified(`src/${file}`) > built)) run('npm run build')
