import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { insertRows } from './tables.js'

const FOLDER = fileURLToPath(new URL('samples', import.meta.url))

/** Stores the rows in `samples/`. Delete that folder to start with empty tables. */
export async function insertSamples(sequelize, transaction) {
  if (!existsSync(FOLDER)) return
  const files = readdirSync(FOLDER).filter((file) => file.endsWith('.json'))
  for (const file of files) {
    const { model, rows } = JSON.parse(readFileSync(join(FOLDER, file), 'utf8'))
    await insertRows(sequelize.model(model), rows, transaction)
  }
}
