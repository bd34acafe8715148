import { buildApp } from './app.js'
import { connect } from './database.js'
import { insertSamples } from './samples.js'
import * as settings from './settings.js'
import { createMissingTables, hasLeftover } from './tables.js'

const CLOSING_MS = 3000

const sequelize = await connect()
const app = await buildApp(sequelize)

for (const leftover of settings.leftovers ?? []) {
  if (!(await hasLeftover(sequelize, leftover))) continue
  const { table, part, advice } = leftover
  console.warn(`notice: ${part} is not read from ${table}. To serve what is there, ${advice} and generate again`)
}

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
