import { buildApp } from './app.js'
import { connect } from './database.js'
import { insertSamples } from './samples.js'
import * as settings from './settings.js'
import { createMissingTables, hasLeftover } from './tables.js'

const CLOSING_MS = 3000

const sequelize = await connect()
const app = await buildApp(sequelize)

// To go on would hide what those tables hold, and store new data beside it.
const unserved = []
for (const leftover of settings.leftovers ?? []) {
  if (await hasLeftover(sequelize, leftover)) unserved.push(leftover)
}
if (unserved.length > 0) {
  for (const { table, column, advice } of unserved) {
    const what = column ? `the column ${table}.${column}` : `the table ${table}`
    console.error(`This project would not read ${what}, which an earlier version made. To keep it, ${advice}.`)
  }
  console.error(
    'Make that change in the data model, and generate again with --force. Nothing in the database was changed.'
  )
  console.error('To start without that data, empty "leftovers" in settings.js.')
  process.exit(1)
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
