// The command's flags, and what it does with them.
import { parseArgs } from 'node:util'
import { hint, Usage } from '../errors.js'
import { type Target, TARGETS } from '../schema/dialects.js'
import { type Files, inDirectory, staleFiles, writeFiles } from './files.js'
import { loadConfig, loadSource } from './load.js'
import { applicationDocument, entriesOf, type Format, FORMATS, renderOne, renderSplit } from './render.js'

const HELP = `Usage: fastify-sequelize-schemas export <module> --format <format> [options]

<module> exports a Sequelize instance, { sequelize }, models, a Fastify
application, or a function that returns one of these.

  --format <format>   json-schema, openapi or types
  --out <path>        write there in place of standard output
  --split             json-schema: a file per schema and an index.js, in --out
  --target <target>   json-schema: draft-07 (default) or 2020-12
                      openapi: openapi-3.0 (default) or openapi-3.1
  --config <module>   a module or JSON file with the plugin's options
  --check             write nothing; exit 1 if the files in --out are stale
  -h, --help          show this text
  -v, --version       show the version

Exit status: 0 done, 1 stale files, 2 a bad module or flag.
`

const FLAGS = {
  format: { type: 'string' },
  out: { type: 'string' },
  target: { type: 'string' },
  config: { type: 'string' },
  split: { type: 'boolean' },
  check: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' }
} as const

export interface Outcome {
  status: 0 | 1
  output: string
}

type Parsed = ReturnType<typeof parseArgs<{ options: typeof FLAGS; allowPositionals: true }>>
type Report = (line: string) => void

/** An `export` whose flags go together. */
interface Job {
  module: string
  format: Format
  target?: Target
  config?: string
  out?: string
  split?: boolean
  check?: boolean
}

function parse(args: string[]): Parsed {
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

function targetFor(format: Format, given: string | undefined): Target | undefined {
  if (given === undefined) return undefined
  if (format === 'types') throw new Usage('--target does not go with --format types')
  const wantsOpenApi = format === 'openapi'
  const targets = TARGETS.filter((target) => target.startsWith('openapi') === wantsOpenApi)
  return choice('target', given, targets)
}

function jobOf({ values: flags, positionals }: Parsed): Job {
  const [command, module, extra] = positionals
  if (command !== 'export') {
    const fault = command === undefined ? 'no command given' : `unknown command "${command}"`
    throw new Usage(`${fault}. The command is "export"; see --help`)
  }
  if (module === undefined || extra !== undefined) throw new Usage('export takes one module, such as ./models/index.js')
  const format = choice('format', flags.format, FORMATS)
  const target = targetFor(format, flags.target)
  const { config, out, split, check } = flags
  if (split && format !== 'json-schema') throw new Usage('--split goes with --format json-schema only')
  if (split && out === undefined) throw new Usage('--split needs --out')
  if (check && out === undefined) throw new Usage('--check needs --out')
  return { module, format, target, config, out, split, check }
}

/** The text of the export, or its files where it is split. */
async function render({ module, format, target, config, out, split }: Job, report: Report): Promise<string | Files> {
  const options = config === undefined ? {} : await loadConfig(config)
  const source = await loadSource(module)
  const isApplication = 'app' in source
  if (isApplication && config !== undefined) {
    throw new Usage('--config does not go with an application, which has its own options')
  }
  if (isApplication && format === 'openapi') {
    if (target === undefined) return applicationDocument(source)
    throw new Usage(
      "--target does not go with an application's document. Set the version in @fastify/swagger's options"
    )
  }
  const entries = await entriesOf(source, options, (message) => report(`warning: ${message}`))
  if (split && out !== undefined) return inDirectory(out, renderSplit(entries, target, out))
  return renderOne(format, entries, target)
}

function checkFiles(files: Files, report: Report): Outcome {
  const stale = staleFiles(files)
  for (const line of stale) report(line)
  return { status: stale.length > 0 ? 1 : 0, output: '' }
}

/** `report` takes the lines for standard error. */
export async function runCommand(args: string[], report: Report): Promise<Outcome> {
  const parsed = parse(args)
  if (parsed.values.help) return { status: 0, output: HELP }
  if (parsed.values.version) return { status: 0, output: `${require('../../package.json').version}\n` }

  const job = jobOf(parsed)
  const rendered = await render(job, report)
  if (typeof rendered === 'string' && job.out === undefined) return { status: 0, output: rendered }

  const files = typeof rendered === 'string' ? new Map([[job.out!, rendered]]) : rendered
  if (job.check) return checkFiles(files, report)
  writeFiles(files)
  return { status: 0, output: '' }
}
