import { Sequelize } from 'sequelize'
import { startPostgres } from './embedded-postgres.js'

/** Connects to DATABASE_URL where that is set. PGlite runs one session, hence its pool of one. */
export async function connect() {
  if (process.env.DATABASE_URL) return new Sequelize(process.env.DATABASE_URL, { logging: false })
  return new Sequelize((await startPostgres()).url, { logging: false, pool: { max: 1 } })
}
