// Measures which lines of src/ the tests run, in child processes too. The threshold is in .c8rc.json.
//
//   run [FILES]      reset, collect, and print the report
//   reset            forget earlier runs, and build dist/ with source maps
//   collect [FILES]  run tests, adding to what was collected
//   check            print the report, and fail below the threshold
import { spawnSync } from 'node:child_process'
import { readdirSync, readFileSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { resolve } from 'node:path'

const require = createRequire(import.meta.url)
const COLLECTED = resolve('.cache/coverage')

function node(args, env) {
  const { status } = spawnSync(process.execPath, args, { stdio: 'inherit', env: { ...process.env, ...env } })
  if (status !== 0) process.exit(status ?? 1)
}

function isTypeOnly(source) {
  const ts = require('typescript')
  const compilerOptions = { module: 'esnext', target: 'esnext', removeComments: true }
  const { outputText } = ts.transpileModule(readFileSync(source, 'utf8'), { compilerOptions })
  return outputText.replace('export {};', '').trim() === ''
}

/** Nothing loads these, so c8 would count every line of them as uncovered. */
function typeOnlyModules() {
  return readdirSync('src', { recursive: true })
    .filter((name) => /(?<!\.d)\.m?ts$/.test(name) && isTypeOnly(`src/${name}`))
    .map((name) => `dist/${name.replaceAll('\\', '/').replace(/ts$/, 'js')}`)
}

function reset() {
  rmSync(COLLECTED, { recursive: true, force: true })
  // Only this build has maps. Packing builds again, without them.
  node(['scripts/build.mjs', '--sourceMap'])
}

function collect(files) {
  node(['test/run.mjs', ...files], { NODE_V8_COVERAGE: COLLECTED })
}

function report(...flags) {
  const exclusions = typeOnlyModules().map((path) => `--exclude=${path}`)
  node([require.resolve('c8/bin/c8.js'), 'report', `--temp-directory=${COLLECTED}`, ...exclusions, ...flags])
}

function check() {
  report('--check-coverage')
}

// One database cannot reach the other dialects' lines, so a single run is not held to the threshold.
function run(files) {
  reset()
  collect(files)
  report()
}

const ACTIONS = { run, reset, collect, check }
const [action, ...files] = process.argv.slice(2)
if (!Object.hasOwn(ACTIONS, action)) throw new Error(`Give one of: ${Object.keys(ACTIONS).join(', ')}`)
ACTIONS[action](files)
