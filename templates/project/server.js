import { readdir, readFile } from 'node:fs/promises'
import { buildApp } from './app.js'
import { connect } from './embedded-postgres.js'
import { createMissingTables, insertRows } from './tables.js'

const SAMPLES = new URL('samples/', import.meta.url)

const sequelize = await connect()
const app = await buildApp(sequelize)

await createMissingTables(sequelize, async (created, transaction) => {
  // Sample rows refer to each other, so only an empty database gets them.
  if (created.length < Object.keys(sequelize.models).length) return
  for (const file of await readdir(SAMPLES)) {
    const { model, rows } = JSON.parse(await readFile(new URL(file, SAMPLES), 'utf8'))
    await insertRows(sequelize.model(model), rows, transaction)
  }
})

const address = await app.listen({ host: process.env.HOST ?? '127.0.0.1', port: Number(process.env.PORT ?? 3000) })
console.log(`Open ${address}/documentation`)

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, async () => {
    await app.close()
    await sequelize.close()
    process.exit()
  })
}
