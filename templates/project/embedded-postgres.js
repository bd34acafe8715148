// PostgreSQL with nothing to install: PGlite, served on a loopback port so that Sequelize reaches it through `pg`.
import { PGlite } from '@electric-sql/pglite'
import { PGLiteSocketServer } from '@electric-sql/pglite-socket'

const EXTENDED_QUERY_STEPS = Buffer.from('PBDEC')
const READY_FOR_QUERY = Buffer.from('Z\0\0\0\x05')

/**
 * Makes up for two faults that the pinned PGlite shows after an SQL error. It reports "ready" before the client's
 * Sync as well as after it, so `pg` takes each later answer for the wrong query. And it leaks its C stack, which runs
 * out after about 3,000 errors.
 */
function survivingErrors(db) {
  const execute = db.execProtocolRawStream.bind(db)
  db.execProtocolRawStream = async (message, { onRawData }) => {
    const stack = db.Module.___stack_pointer
    const top = stack.value
    const chunks = []
    await execute(message, { onRawData: (chunk) => chunks.push(Buffer.from(chunk)) })
    stack.value = top
    const answer = Buffer.concat(chunks)
    const isEarlyReady = EXTENDED_QUERY_STEPS.includes(message[0]) && answer.subarray(-6, -1).equals(READY_FOR_QUERY)
    onRawData(isEarlyReady ? answer.subarray(0, -6) : answer)
  }
  return db
}

/** The data lives in memory, and is gone when the process ends. */
export async function startPostgres(extensions = {}) {
  const db = await PGlite.create({ extensions })
  for (const name of Object.keys(extensions)) await db.exec(`CREATE EXTENSION ${name}`)
  const server = new PGLiteSocketServer({ db: survivingErrors(db), host: '127.0.0.1', port: 0, maxConnections: 10 })
  await server.start()
  return {
    url: `postgres://postgres@${server.getServerConn()}/postgres`,
    async stop() {
      await server.stop()
      await db.close()
    }
  }
}
