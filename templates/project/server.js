import { buildApp } from './app.js'
import { connect } from './database.js'
import { insertSamples } from './samples.js'
import { createMissingTables } from './tables.js'

const CLOSING_MS = 3000

const sequelize = await connect()
const app = await buildApp(sequelize)

await createMissingTables(sequelize, async (created, transaction) => {
  // Sample rows refer to each other, so only an empty database gets them.
  const wasEmpty = created.length === Object.keys(sequelize.models).length
  if (wasEmpty) await insertSamples(sequelize, transaction)
})

const host = process.env.HOST || '127.0.0.1'
const port = Number(process.env.PORT || 3000)
const address = await app.listen({ host, port })

// The listeners stay, as npm passes a Ctrl-C on a second time.
const stopped = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve))
console.log(`Open ${address}/documentation`)
await stopped

setTimeout(() => app.server.closeAllConnections(), CLOSING_MS)
await app.close()
await sequelize.close()
process.exit(0)
