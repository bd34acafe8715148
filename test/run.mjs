// Runs the test files side by side, each worker on a database of its own.
//
//   node test/run.mjs [OPTIONS] [FILES OR FOLDERS]
//
//   --databases    only the files that use a database
//   --sequelize-7  on Sequelize 7, which needs a PostgreSQL at DATABASE_URL
//   --jobs N       how many files run at once
//
// This drives tap's pool itself. The `tap` command takes files in alphabetical order only, adds loaders to every
// process, and empties folders under .tap/ that another run may be using.
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs'
import { availableParallelism, constants } from 'node:os'
import { join, relative, resolve, sep } from 'node:path'
import { Writable } from 'node:stream'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import t from 'tap'
import { LEFT_OUT } from './sequelize-7/left-out.mjs'
import { workerDatabase } from './support/worker-database.mjs'

const TESTS = fileURLToPath(new URL('.', import.meta.url))
const ROOT = resolve(TESTS, '..')
const ENDING = '.test.mjs'
const TIMEOUT_SECONDS = 900

// An embedded PostgreSQL takes hundreds of megabytes, and each worker has one.
const DEFAULT_JOBS = Math.min(availableParallelism(), 4)

/** These start first, so that no worker is left alone with a long file at the end. */
const SLOWEST = [
  'examples/examples',
  'examples/embedded-postgres',
  'openapi/enforced',
  'validate/differential.db',
  'docs/docs',
  'sequelize-7/native.db',
  'cli/command',
  'types/types',
  'routes/tenants.db',
  'serialize/secrets',
  'routes/clients'
]

// The tests call what Sequelize 7 deprecates. native.db.test.mjs shows that the package does not.
const SEQUELIZE_7_FLAGS = ['--no-deprecation', '--import', new URL('sequelize-7/register.mjs', import.meta.url).href]

/** A file as the tables name it: `routes/read.db`. */
const nameOf = (file) => relative(TESTS, file).slice(0, -ENDING.length).replaceAll(sep, '/')
const usesDatabase = (file) => file.endsWith(`.db${ENDING}`)
const seconds = (milliseconds) => `${(milliseconds / 1000).toFixed(1)} s`

function filesAt(path) {
  if (!statSync(path).isDirectory()) return [resolve(path)]
  const entries = readdirSync(path, { recursive: true }).filter((entry) => entry.endsWith(ENDING))
  return entries.sort().map((entry) => resolve(path, entry))
}

function checkNames(table, names) {
  const existing = filesAt(TESTS).map(nameOf)
  const gone = names.filter((name) => !existing.includes(name))
  if (gone.length > 0) throw new Error(`${table} names tests that are not there: ${gone}`)
}

function startingPlace(file) {
  const place = SLOWEST.indexOf(nameOf(file))
  return place === -1 ? SLOWEST.length : place
}

function chooseFiles(paths, { onlyDatabases, onSeven }) {
  let files = [...new Set(paths.flatMap(filesAt))]
  if (onlyDatabases) files = files.filter(usesDatabase)
  if (onSeven) files = files.filter((file) => !Object.hasOwn(LEFT_OUT, nameOf(file)))
  if (files.length === 0) throw new Error('No test file is left to run')
  return files.sort((a, b) => startingPlace(a) - startingPlace(b))
}

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      databases: { type: 'boolean' },
      'sequelize-7': { type: 'boolean' },
      jobs: { type: 'string', default: String(DEFAULT_JOBS) }
    }
  })
  const onSeven = values['sequelize-7']
  const hasPostgres = process.env.DATABASE_URL?.startsWith('postgres')
  if (onSeven && !hasPostgres) throw new Error('Set DATABASE_URL to a PostgreSQL database')
  if (!/^[1-9]\d*$/.test(values.jobs)) throw new Error('--jobs takes a whole number above 0')

  const paths = positionals.length > 0 ? positionals : [TESTS]
  const files = chooseFiles(paths, { onlyDatabases: values.databases, onSeven })
  const jobs = Math.min(Number(values.jobs), files.length)
  return { files, jobs, nodeFlags: onSeven ? SEQUELIZE_7_FLAGS : [] }
}

/** What is left of a file's TAP is its failures, with their diagnostics, and whatever else it printed. */
function withoutPasses(output) {
  const isRoutine = (line) => /^\s*(ok \d|1\.\.\d|# Subtest|TAP version|$)/.test(line)
  const lines = output.split('\n').filter((line) => !isRoutine(line))
  return lines.join('\n')
}

function report(test, { startedAt, stderr }) {
  const time = seconds(performance.now() - startedAt)
  if (test.passing()) return console.log(`ok     ${test.name} (${time})`)
  const ending = test.options.signal ?? `exit code ${test.options.exitCode ?? 0}`
  console.log(`FAILED ${test.name} (${time}, ${ending})`)
  console.log(withoutPasses(test.output))
  console.log(stderr)
}

/** Tap has chosen the worker by now, and is about to start the process with these options. */
function prepareProcess(options, databases) {
  const database = databases[options.env.TAP_JOB_ID]
  Object.assign(options.env, database?.env)
  // Tap adds its process-info loader to every process and its children, unless it finds it in `execArgv`, which
  // `spawn` then ignores. The loader serves only tap's own coverage, and slows each start by half a second.
  options.execArgv = [`--import=${import.meta.resolve('@tapjs/processinfo/import')}`]
}

/** Resolves to the subtests, one for each file, when all have ended. */
async function runFiles({ files, jobs, nodeFlags }, databases, folder) {
  const processes = new Map()
  t.on('spawn', (test) => {
    const seen = { startedAt: performance.now(), stderr: '' }
    processes.set(test, seen)
    test.on('preprocess', (options) => prepareProcess(options, databases))
    test.on('process', (child) => child.stderr.setEncoding('utf8').on('data', (text) => (seen.stderr += text)))
  })
  t.on('subtestEnd', (test) => report(test, processes.get(test)))
  t.jobs = jobs

  const runFile = (file) =>
    t.spawn(process.execPath, [...nodeFlags, file], {
      name: relative(ROOT, file),
      cwd: ROOT,
      buffered: true,
      stdio: 'pipe',
      timeout: TIMEOUT_SECONDS * 1000,
      // `t.testdir()` makes its folders below TAP_CWD.
      env: { ...process.env, TAP_TIMEOUT: String(TIMEOUT_SECONDS), TAP_CWD: folder }
    })
  await Promise.all(files.map(runFile))
  return { tests: [...processes.keys()] }
}

function summarize(tests) {
  const failed = tests.filter((test) => !test.passing())
  const { pass, fail, skip = 0 } = t.assertTotals
  console.log(`\nFiles: ${tests.length} in ${seconds(performance.now())}`)
  console.log(`Assertions: ${pass} passed, ${fail} failed, ${skip} skipped`)
  for (const test of failed) console.log(`FAILED ${test.name}`)
  return failed.length === 0 ? 0 : 1
}

/** Resolves when a signal has stopped the run. */
async function interruption() {
  const signal = await new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve))
  t.removeAllListeners('subtestEnd')
  // No further file may start on a database that is being dropped.
  t.jobs = 0
  for (const test of t.activeSubtests) test.proc?.kill('SIGKILL')
  return { signal }
}

async function run(plan) {
  const interrupted = interruption()
  mkdirSync(join(ROOT, '.tap'), { recursive: true })
  const folder = mkdtempSync(join(ROOT, '.tap', 'run-'))
  const databaseCount = plan.files.some(usesDatabase) ? plan.jobs : 0
  const databases = Array.from({ length: databaseCount }, () => workerDatabase(process.env.DATABASE_URL))
  try {
    await allDone(databases.map((database) => database.create()))
    const { tests, signal } = await Promise.race([interrupted, runFiles(plan, databases, folder)])
    return signal ? 128 + constants.signals[signal] : summarize(tests)
  } finally {
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 })
    await allDone(databases.map((database) => database.drop()))
  }
}

/** Unlike `Promise.all`, this leaves nothing running when it rejects. */
async function allDone(promises) {
  await Promise.allSettled(promises)
  await Promise.all(promises)
}

// `report` takes the place of the root test's TAP, and each file has a timeout of its own.
t.pipe(new Writable({ write: (_chunk, _encoding, done) => done() }))
t.setTimeout(0)

checkNames('LEFT_OUT', Object.keys(LEFT_OUT))
checkNames('SLOWEST', SLOWEST)
process.exitCode = await run(readArguments())
