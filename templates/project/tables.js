// Creates and fills the tables that are missing. Sequelize's `sync` would alter others where models refer to each other.
import { createHash } from 'node:crypto'

const ROWS_AT_ONCE = 1000

async function missingModels(sequelize) {
  const missing = []
  for (const model of Object.values(sequelize.models)) {
    if (!(await sequelize.getQueryInterface().tableExists(model.getTableName()))) missing.push(model)
  }
  return missing
}

async function addForeignKeys(model, transaction) {
  const queryInterface = model.sequelize.getQueryInterface()
  const keys = Object.values(model.getAttributes()).filter(({ references }) => references)
  for (const { field, references, onDelete, onUpdate } of keys) {
    const target = { table: references.model, field: references.key }
    const options = { type: 'foreign key', fields: [field], references: target, onDelete, onUpdate, transaction }
    await queryInterface.addConstraint(model.getTableName(), { ...options, name: nameFor(model, field) })
  }
}

/** Sequelize's own name for a constraint can be longer than databases allow. */
const nameFor = ({ tableName }, field) =>
  `${[...tableName].slice(0, 10).join('')}_${createHash('sha256').update(`${tableName}.${field}`).digest('hex').slice(0, 12)}_fk`

/** Foreign keys are checked only after `fill`, so its rows may come in any order and form cycles. */
export async function createMissingTables(sequelize, fill) {
  const missing = await missingModels(sequelize)
  // SQLite cannot add a foreign key later, but it can wait with its checks.
  const isSqlite = sequelize.getDialect() === 'sqlite'
  const created = []
  try {
    await sequelize.transaction(async (transaction) => {
      if (isSqlite) await sequelize.query('PRAGMA defer_foreign_keys = ON', { transaction })
      for (const model of missing) {
        await model.sync({ transaction, withoutForeignKeyConstraints: !isSqlite })
        created.push(model)
      }
      await fill(created, transaction)
      for (const model of isSqlite ? [] : created) await addForeignKeys(model, transaction)
    })
  } catch (error) {
    // MariaDB does not roll back a new table, and the next start would take it for a finished one.
    const keepsTables = ['mariadb', 'mysql'].includes(sequelize.getDialect())
    if (keepsTables) await Promise.allSettled(created.map((model) => model.drop()))
    throw error
  }
}

export async function insertRows(model, rows, transaction, onProgress) {
  for (let start = 0; start < rows.length; start += ROWS_AT_ONCE) {
    const some = rows.slice(start, start + ROWS_AT_ONCE)
    await model.bulkCreate(some, { transaction, returning: false })
    await onProgress?.(start + some.length)
  }
  // PostgreSQL does not count the keys that it is given.
  const { sequelize, autoIncrementAttribute: key } = model
  if (sequelize.getDialect() !== 'postgres' || !key || rows.length === 0) return
  const table = sequelize.getQueryInterface().quoteIdentifier(model.tableName)
  const bind = [table, model.getAttributes()[key].field, await model.max(key, { transaction })]
  await sequelize.query('SELECT setval(pg_get_serial_sequence($1, $2), $3)', { bind, transaction })
}
