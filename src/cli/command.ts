// The command's flags, and what it does with them.
import { parseArgs } from 'node:util'
import { hint, Usage } from '../errors.js'
import { type Target, TARGETS } from '../schema/dialects.js'
import { inDirectory, staleFiles, writeFiles } from './files.js'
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

function parse(args: string[]): ReturnType<typeof parseArgs<{ options: typeof FLAGS; allowPositionals: true }>> {
  for (const token of parseArgs({ args, options: FLAGS, strict: false, tokens: true }).tokens) {
    if (token.kind === 'option' && !Object.hasOwn(FLAGS, token.name)) {
      throw new Usage(
        `unknown flag ${token.rawName}. ${hint(
          token.rawName,
          Object.keys(FLAGS).map((name) => `--${name}`)
        )}`
      )
    }
  }
  return parseArgs({ args, options: FLAGS, allowPositionals: true })
}

function choice<T extends string>(flag: string, value: string | undefined, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T
  throw new Usage(`--${flag} must be one of ${choices.join(', ')}${value === undefined ? '' : `, not "${value}"`}`)
}

function targetFor(format: Format, given: string | undefined): Target | undefined {
  if (given === undefined) return undefined
  if (format === 'types') throw new Usage('--target does not go with --format types')
  return choice(
    'target',
    given,
    TARGETS.filter((target) => target.startsWith('openapi') === (format === 'openapi'))
  )
}

/** `report` takes the lines for standard error. */
export async function runCommand(args: string[], report: (line: string) => void): Promise<Outcome> {
  const {
    values: flags,
    positionals: [command, module, extra]
  } = parse(args)
  if (flags.help) return { status: 0, output: HELP }
  if (flags.version) return { status: 0, output: `${require('../../package.json').version}\n` }
  if (command !== 'export') {
    throw new Usage(
      `${command === undefined ? 'no command given' : `unknown command "${command}"`}. The command is "export"; see --help`
    )
  }
  if (module === undefined || extra !== undefined) throw new Usage('export takes one module, such as ./models/index.js')
  const format = choice('format', flags.format, FORMATS)
  const target = targetFor(format, flags.target)
  const { out } = flags
  if (flags.split && format !== 'json-schema') throw new Usage('--split goes with --format json-schema only')
  if ((flags.split || flags.check) && out === undefined) {
    throw new Usage(`--${flags.split ? 'split' : 'check'} needs --out`)
  }

  const options = flags.config === undefined ? {} : await loadConfig(flags.config)
  const source = await loadSource(module)
  const isDocument = 'app' in source && format === 'openapi'
  if ('app' in source && flags.config !== undefined) {
    throw new Usage('--config does not go with an application, which has its own options')
  }
  if (isDocument && target !== undefined) {
    throw new Usage(
      "--target does not go with an application's document. Set the version in @fastify/swagger's options"
    )
  }
  const entries = isDocument ? [] : await entriesOf(source, options, (message) => report(`warning: ${message}`))
  const text = async (): Promise<string> =>
    isDocument ? applicationDocument(source) : renderOne(format, entries, target)
  if (out === undefined) return { status: 0, output: await text() }

  const files = flags.split ? inDirectory(out, renderSplit(entries, target, out)) : new Map([[out, await text()]])
  const stale = flags.check ? staleFiles(files) : []
  if (!flags.check) writeFiles(files)
  stale.forEach((line) => report(line))
  return { status: stale.length > 0 ? 1 : 0, output: '' }
}
