// Runs the job that the flags ask for. A job's module is loaded only once its peers are known to be there.
import { runExport, type Outcome } from './export.js'
import { jobOf, parse, type ServeJob, type Streams } from './jobs.js'
import { assertInstalled, dataModelPeers, driverFor, PEERS } from './peers.js'
import { isDataFile } from './text-files.js'

const HELP = `Usage: fastify-sequelize-schemas <command> <file> [options]

<file> is a data model in JSON or YAML, or a module. A module exports a
Sequelize instance, { sequelize }, models, or a function that returns one of
these; for export, also a Fastify application or a fastify-cli plugin.
export takes a folder of model files too.

export <file> --format <format>
  --format <format>   json-schema, openapi or types
  --out <path>        write there in place of standard output; .yaml gives YAML
  --split             json-schema: a file per schema and an index.js, in --out
  --target <target>   json-schema: draft-07 (default) or 2020-12
                      openapi: openapi-3.0 (default) or openapi-3.1
  --config <file>     a module, JSON or YAML with the plugin's options
  --check             write nothing; exit 1 if the files in --out are stale

serve <file>          REST routes and Swagger UI
  --port <number>     3000 by default; 0 takes a free one
  --host <address>    127.0.0.1 by default
  --database <url>    keep a data model's rows there, not in memory
  --rows <number>     sample rows for each model; 10 by default
  --seed <number>     another number gives other sample rows
  --config <file>     as for export
  --write             let clients change rows that are otherwise read-only
  --cors <origin>     let that origin's pages call the API; may be repeated

generate <data model> --out <folder>
  --rows, --seed      as for serve
  --cors <origin>     as for serve
  --force             replace the files that differ

  -h, --help          show this text
  -v, --version       show the version

Exit status: 0 done, 1 stale files, 2 a bad file or flag.
`

function peersToServe({ file, database, origins }: ServeJob): string[] {
  const forServer = origins.length > 0 ? [...PEERS.server, ...PEERS.cors] : PEERS.server
  if (!isDataFile(file)) return forServer
  const forDatabase = database === undefined ? PEERS.embedded : []
  const driver = database === undefined ? 'pg' : driverFor(database)
  return [...forServer, ...dataModelPeers(), ...PEERS.samples, ...forDatabase, ...dataModelPeers(driver)]
}

export async function runCommand(args: string[], streams: Streams): Promise<Outcome> {
  const parsed = parse(args)
  if (parsed.values.help) return { status: 0, output: HELP }
  if (parsed.values.version) return { status: 0, output: `${require('../../package.json').version}\n` }

  const job = jobOf(parsed)
  if (job.command === 'export') return runExport(job, streams.report)
  if (job.command === 'generate') {
    assertInstalled('generate', [...dataModelPeers(), ...PEERS.samples])
    const { generate } = await import('./generate.js')
    return { status: 0, output: await generate(job, streams.report) }
  }
  assertInstalled('serve', peersToServe(job))
  const { serve } = await import('./serve.js')
  await serve(job, streams)
  return { status: 0, output: '' }
}
