// The database of one worker of test/run.mjs. Each kind has `create`, `drop`, and the `env` that leads a test to it.
// `drop` is safe after a `create` that failed.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { rmSync } from 'node:fs'
import { Worker } from 'node:worker_threads'
import { QueryTypes, Sequelize } from 'sequelize'

async function connected(url, work) {
  const sequelize = new Sequelize(url, { logging: false })
  try {
    return await work(sequelize)
  } finally {
    await sequelize.close()
  }
}

const select = (sequelize, sql) => sequelize.query(sql, { type: QueryTypes.SELECT })

function embeddedDatabase() {
  const env = { DATABASE_EMBEDDED: '1' }
  let thread
  return {
    env,
    async create() {
      thread = new Worker(new URL('embedded-thread.mjs', import.meta.url))
      const [url] = await once(thread, 'message')
      env.DATABASE_URL = url
    },
    drop: () => thread.terminate()
  }
}

function sqliteDatabase(given, name) {
  const isInMemory = given.includes(':memory:')
  const url = isInMemory ? given : given.replace(/(?=\?|$)/, `-${name}`)
  let file
  return {
    env: { DATABASE_URL: url },
    async create() {
      file = await connected(url, (sequelize) => sequelize.options.storage)
    },
    async drop() {
      if (isInMemory || file === undefined) return
      for (const ending of ['', '-journal', '-wal', '-shm']) rmSync(file + ending, { force: true })
    }
  }
}

// Not with the given database as a template, which PostgreSQL refuses while anything else is connected to it.
const POSTGRES = {
  async create(given, name) {
    const [locale] = await select(
      given,
      `SELECT pg_encoding_to_char(encoding) AS encoding, datcollate, datctype
       FROM pg_database WHERE datname = current_database()`
    )
    await given.query(
      `CREATE DATABASE ${name} TEMPLATE template0 ENCODING :encoding LC_COLLATE :datcollate LC_CTYPE :datctype`,
      { replacements: locale }
    )
  },
  async furnish(created) {
    for (const extension of ['citext', 'hstore', 'postgis']) await created.query(`CREATE EXTENSION ${extension}`)
  },
  // A test that was killed may still have connections.
  drop: (given, name) => given.query(`DROP DATABASE ${name} WITH (FORCE)`)
}

const MYSQL = {
  async create(given, name) {
    const [replacements] = await select(given, 'SELECT @@collation_database AS name')
    await given.query(`CREATE DATABASE ${name} COLLATE :name`, { replacements })
  },
  drop: (given, name) => given.query(`DROP DATABASE ${name}`)
}

/** A new database on the server of the given one, with its encoding and collation. */
function serverDatabase(given, name, server) {
  const url = new URL(given)
  url.pathname = name
  let exists = false
  return {
    env: { DATABASE_URL: url.href },
    async create() {
      await connected(given, (sequelize) => server.create(sequelize, name))
      exists = true
      if (server.furnish) await connected(url.href, server.furnish)
    },
    async drop() {
      if (exists) await connected(given, (sequelize) => server.drop(sequelize, name))
    }
  }
}

/** `given` is DATABASE_URL. Nothing is written to the database that it names. */
export function workerDatabase(given) {
  if (!given) return embeddedDatabase()
  // Random, so that runs at the same time can share a server.
  const name = `fss_test_${randomBytes(6).toString('hex')}`
  if (given.startsWith('sqlite:')) return sqliteDatabase(given, name)
  if (/^postgres(ql)?:/.test(given)) return serverDatabase(given, name, POSTGRES)
  if (/^(mariadb|mysql):/.test(given)) return serverDatabase(given, name, MYSQL)
  throw new Error('DATABASE_URL must name a PostgreSQL, MariaDB, MySQL or SQLite database')
}
