// Runs tap against DATABASE_URL, or else against an embedded PostgreSQL that is started once for the whole run.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { citext } from '@electric-sql/pglite/contrib/citext'
import { hstore } from '@electric-sql/pglite/contrib/hstore'
import { postgis } from '@electric-sql/pglite-postgis'
import { startPostgres } from '../examples/embedded-postgres.mjs'

const embedded = process.env.DATABASE_URL ? undefined : await startPostgres({ citext, hstore, postgis })
// Outside a terminal, CI keeps the reporter from printing every frame of its progress.
const env = {
  ...process.env,
  ...(!process.stdout.isTTY && { CI: 'true' }),
  ...(embedded && { DATABASE_URL: embedded.url, DATABASE_EMBEDDED: '1' })
}
const tap = fileURLToPath(new URL('../node_modules/tap/dist/esm/run.mjs', import.meta.url))
const [status] = await once(spawn(process.execPath, [tap, ...process.argv.slice(2)], { env, stdio: 'inherit' }), 'exit')
await embedded?.stop()
process.exit(status ?? 1)
