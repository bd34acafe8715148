// The command's flags → one job, whose flags go together.
import { parseArgs } from 'node:util'
import { hint, Usage } from '../errors.js'
import { TARGETS, type Target } from '../schema/dialects.js'
import { driverFor } from './peers.js'
import { isDataFile } from './text-files.js'

/** Takes a line for standard error. */
export type Report = (line: string) => void

export interface Streams {
  report: Report
  /** Takes a line for standard output. */
  print(line: string): void
}

const FLAGS = {
  format: { type: 'string' },
  out: { type: 'string' },
  target: { type: 'string' },
  config: { type: 'string' },
  split: { type: 'boolean' },
  check: { type: 'boolean' },
  port: { type: 'string' },
  host: { type: 'string' },
  database: { type: 'string' },
  rows: { type: 'string' },
  seed: { type: 'string' },
  write: { type: 'boolean' },
  cors: { type: 'string', multiple: true },
  force: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' }
} as const

type Parsed = ReturnType<typeof parseArgs<{ options: typeof FLAGS; allowPositionals: true }>>
type Flags = Parsed['values']

const FLAGS_OF = {
  export: ['format', 'out', 'target', 'config', 'split', 'check'],
  serve: ['port', 'host', 'database', 'rows', 'seed', 'config', 'write', 'cors'],
  generate: ['out', 'rows', 'seed', 'force', 'cors']
}

const FORMATS = ['json-schema', 'openapi', 'types'] as const
export type Format = (typeof FORMATS)[number]

const MAX_ROWS = 1_000_000

export interface ExportJob extends Pick<Flags, 'config' | 'out' | 'split' | 'check'> {
  command: 'export'
  file: string
  format: Format
  target?: Target
}

interface Sampling {
  rows: number
  seed: number
}

export interface ServeJob extends Sampling, Pick<Flags, 'config' | 'database' | 'write'> {
  command: 'serve'
  file: string
  port: number
  host: string
  origins: string[]
}

export interface GenerateJob extends Sampling, Pick<Flags, 'force'> {
  command: 'generate'
  file: string
  out: string
  origins: string[]
}

export function parse(args: string[]): Parsed {
  // A lenient pass first, so that an unknown flag gets a hint.
  const { tokens } = parseArgs({ args, options: FLAGS, strict: false, tokens: true })
  for (const token of tokens) {
    if (token.kind !== 'option' || Object.hasOwn(FLAGS, token.name)) continue
    const known = Object.keys(FLAGS).map((name) => `--${name}`)
    throw new Usage(`unknown flag ${token.rawName}. ${hint(token.rawName, known)}`)
  }
  return parseArgs({ args, options: FLAGS, allowPositionals: true })
}

function choice<T extends string>(flag: string, value: string | undefined, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T
  const given = value === undefined ? '' : `, not "${value}"`
  throw new Usage(`--${flag} must be one of ${choices.join(', ')}${given}`)
}

function wholeNumber(flag: string, given: string, most: number): number {
  if (/^\d+$/.test(given) && Number(given) <= most) return Number(given)
  throw new Usage(`--${flag} must be a whole number from 0 to ${most}, not "${given}"`)
}

function targetFor(format: Format, given: string | undefined): Target | undefined {
  if (given === undefined) return undefined
  if (format === 'types') throw new Usage('--target does not go with --format types')
  const wantsOpenApi = format === 'openapi'
  const targets = TARGETS.filter((target) => target.startsWith('openapi') === wantsOpenApi)
  return choice('target', given, targets)
}

function exportJob(file: string, flags: Flags): ExportJob {
  const format = choice('format', flags.format, FORMATS)
  const target = targetFor(format, flags.target)
  const { config, out, split, check } = flags
  if (split && format !== 'json-schema') throw new Usage('--split goes with --format json-schema only')
  if (split && out === undefined) throw new Usage('--split needs --out')
  if (check && out === undefined) throw new Usage('--check needs --out')
  return { command: 'export', file, format, target, config, out, split, check }
}

const samplingOf = ({ rows = '10', seed = '1' }: Flags): Sampling => ({
  rows: wholeNumber('rows', rows, MAX_ROWS),
  seed: wholeNumber('seed', seed, Number.MAX_SAFE_INTEGER)
})

/** As a browser sends it: `HTTP://Localhost:80/` is `http://localhost`. */
function originOf(given: string): string {
  if (given === '*') return given
  const url = URL.canParse(given) ? new URL(given) : undefined
  const origin = `${url?.protocol}//${url?.host}`
  const isOrigin = url !== undefined && /^[^*,]+$/.test(url.host) && [origin, `${origin}/`].includes(url.href)
  if (!isOrigin) throw new Usage(`--cors must be one origin, such as http://localhost:5173, or *, not "${given}"`)
  return origin
}

const originsOf = ({ cors = [] }: Flags): string[] => cors.map(originOf)

function serveJob(file: string, flags: Flags): ServeJob {
  const { port = '3000', host = '127.0.0.1', config, database, write } = flags
  const forDataModels = ['database', 'rows', 'seed'].find((flag) => flag in flags)
  if (forDataModels !== undefined && !isDataFile(file)) {
    throw new Usage(`--${forDataModels} goes with a data model only. A module brings its own database and rows`)
  }
  if (database !== undefined && driverFor(database) === undefined) {
    throw new Usage('--database must be a URL that starts with postgres:, mariadb:, mysql: or sqlite:')
  }
  if (host === '') throw new Usage('--host must not be empty')
  const portNumber = wholeNumber('port', port, 65535)
  const origins = originsOf(flags)
  return { command: 'serve', file, port: portNumber, host, origins, config, database, write, ...samplingOf(flags) }
}

function generateJob(file: string, flags: Flags): GenerateJob {
  if (!isDataFile(file)) throw new Usage('generate takes a data model: a .json, .yaml or .yml file')
  if (!flags.out) throw new Usage('generate needs --out, the folder for the project')
  return {
    command: 'generate',
    file,
    out: flags.out,
    force: flags.force,
    origins: originsOf(flags),
    ...samplingOf(flags)
  }
}

const JOBS = { export: exportJob, serve: serveJob, generate: generateJob }

export function jobOf({ values: flags, positionals }: Parsed): ExportJob | ServeJob | GenerateJob {
  const [given, file, extra] = positionals
  const commands = Object.keys(JOBS) as Array<keyof typeof JOBS>
  const command = commands.find((name) => name === given)
  if (command === undefined) {
    const fault = given === undefined ? 'no command given' : `unknown command "${given}"`
    throw new Usage(`${fault}. ${hint(given ?? '', commands)} See --help`)
  }
  if (file === undefined || extra !== undefined) {
    throw new Usage(`${command} takes one module or data model, such as ./models/index.js or api.yaml`)
  }
  const stray = Object.keys(flags).find((flag) => !FLAGS_OF[command].includes(flag))
  if (stray !== undefined) throw new Usage(`--${stray} does not go with ${command}`)
  return JOBS[command](file, flags)
}
