// Creates and fills the missing tables. Sequelize's `sync` would alter others where models refer to each other.
import { createHash } from 'node:crypto'

const ROWS_AT_ONCE = 1000
const NO_SUCH_TABLE = ['42P01', 'ER_NO_SUCH_TABLE']

const quotedTable = (model) => model.sequelize.getQueryInterface().quoteIdentifier(model.tableName)

/** Asks as a query would. Sequelize's `tableExists` misses views, and names that differ only in case. */
async function hasTable(model) {
  try {
    await model.sequelize.query(`SELECT 1 FROM ${quotedTable(model)} WHERE 1 = 0`, { type: 'SELECT' })
    return true
  } catch (error) {
    const isMissing = NO_SUCH_TABLE.includes(error.parent?.code) || error.message.includes('no such table')
    if (isMissing) return false
    throw error
  }
}

async function missingModels(sequelize) {
  const missing = []
  for (const model of Object.values(sequelize.models)) {
    if (!(await hasTable(model))) missing.push(model)
  }
  return missing
}

/** Sequelize's own name for a constraint can be longer than databases allow. */
function constraintName({ tableName }, field) {
  const start = [...tableName].slice(0, 10).join('')
  const hash = createHash('sha256').update(`${tableName}.${field}`).digest('hex')
  return `${start}_${hash.slice(0, 12)}_fk`
}

async function addForeignKeys(model, transaction) {
  const queryInterface = model.sequelize.getQueryInterface()
  const keys = Object.values(model.getAttributes()).filter(({ references }) => references)
  for (const { field, references, onDelete, onUpdate } of keys) {
    await queryInterface.addConstraint(model.getTableName(), {
      type: 'foreign key',
      name: constraintName(model, field),
      fields: [field],
      references: { table: references.model, field: references.key },
      onDelete,
      onUpdate,
      transaction
    })
  }
}

/** MariaDB and MySQL do not roll back a new table, and the next start would take it for a finished one. */
async function dropLeftovers(sequelize, models) {
  const keepsTables = ['mariadb', 'mysql'].includes(sequelize.getDialect())
  if (!keepsTables || models.length === 0) return
  // The transaction keeps these on one connection.
  await sequelize.transaction(async (transaction) => {
    await sequelize.query('SET foreign_key_checks = 0', { transaction })
    await sequelize.query(`DROP TABLE IF EXISTS ${models.map(quotedTable).join(', ')}`, { transaction })
    await sequelize.query('SET foreign_key_checks = 1', { transaction })
  })
}

/** Foreign keys are checked only after `fill`, so its rows may come in any order and form cycles. */
export async function createMissingTables(sequelize, fill) {
  const missing = await missingModels(sequelize)
  // SQLite cannot add a foreign key later, but it can wait with its checks.
  const isSqlite = sequelize.getDialect() === 'sqlite'
  try {
    await sequelize.transaction(async (transaction) => {
      if (isSqlite) await sequelize.query('PRAGMA defer_foreign_keys = ON', { transaction })
      for (const model of missing) await model.sync({ transaction, withoutForeignKeyConstraints: !isSqlite })
      await fill(missing, transaction)
      if (isSqlite) return
      for (const model of missing) await addForeignKeys(model, transaction)
    })
  } catch (error) {
    await dropLeftovers(sequelize, missing)
    throw error
  }
}

/** PostgreSQL does not count the keys that it is given. */
async function continueKeys(model, transaction) {
  const { sequelize } = model
  const [key, attribute] = Object.entries(model.getAttributes()).find(([, { autoIncrement }]) => autoIncrement) ?? []
  if (sequelize.getDialect() !== 'postgres' || !key) return
  const highest = await model.max(key, { transaction })
  const bind = [quotedTable(model), attribute.field, highest]
  await sequelize.query('SELECT setval(pg_get_serial_sequence($1, $2), $3)', { bind, transaction })
}

export async function insertRows(model, rows, transaction, onProgress) {
  for (let start = 0; start < rows.length; start += ROWS_AT_ONCE) {
    const some = rows.slice(start, start + ROWS_AT_ONCE)
    await model.bulkCreate(some, { transaction, returning: false })
    await onProgress?.(start + some.length)
  }
  if (rows.length > 0) await continueKeys(model, transaction)
}
