// An embedded PostgreSQL for one worker of test/run.mjs. PGlite computes on the thread that starts it.
import { parentPort } from 'node:worker_threads'
import { citext } from '@electric-sql/pglite/contrib/citext'
import { hstore } from '@electric-sql/pglite/contrib/hstore'
import { postgis } from '@electric-sql/pglite-postgis'
import { startPostgres } from '../../examples/embedded-postgres.mjs'

const { url } = await startPostgres({ citext, hstore, postgis })
parentPort.postMessage(url)
