// PostgreSQL with nothing to install: PGlite, served on a loopback port so that Sequelize reaches it through `pg`.
import { PGlite } from '@electric-sql/pglite'
import { PGLiteSocketServer } from '@electric-sql/pglite-socket'
import { Sequelize } from 'sequelize'

/** The data lives in memory, and is gone when the process ends. */
export async function startPostgres (extensions = {}) {
  const db = await PGlite.create({ extensions })
  for (const name of Object.keys(extensions)) await db.exec(`CREATE EXTENSION ${name}`)
  const server = new PGLiteSocketServer({ db, host: '127.0.0.1', port: 0, maxConnections: 10 })
  await server.start()
  return {
    url: `postgres://postgres@${server.getServerConn()}/postgres`,
    async stop () {
      await server.stop()
      await db.close()
    }
  }
}

/** Connects to DATABASE_URL where that is set. PGlite runs one session, hence its pool of one. */
export async function connect () {
  if (process.env.DATABASE_URL) return new Sequelize(process.env.DATABASE_URL, { logging: false })
  return new Sequelize((await startPostgres()).url, { logging: false, pool: { max: 1 } })
}
