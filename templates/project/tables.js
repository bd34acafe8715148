// Creates and fills the missing tables. Sequelize's `sync` would alter others where models refer to each other.
import { createHash } from 'node:crypto'

const ROWS_AT_ONCE = 1000
const NO_SUCH_TABLE = ['42P01', 'ER_NO_SUCH_TABLE', 'ER_BAD_DB_ERROR']

const quoted = (sequelize, table) => sequelize.getQueryInterface().queryGenerator.quoteTable(table)
const quotedTable = (model) => quoted(model.sequelize, model.getTableName())

/** Asks as a query would. Sequelize's `tableExists` misses views, and names that differ only in case. */
async function hasTable(sequelize, table) {
  try {
    await sequelize.query(`SELECT 1 FROM ${quoted(sequelize, table)} WHERE 1 = 0`, { type: 'SELECT' })
    return true
  } catch (error) {
    const isMissing = NO_SUCH_TABLE.includes(error.parent?.code) || error.message.includes('no such table')
    if (isMissing) return false
    throw error
  }
}

/** Whether the database has a table or a column that an earlier version made of the same data model. */
export async function hasLeftover(sequelize, { table, column, schema }) {
  if (!(await hasTable(sequelize, table))) return false
  if (column) return Object.hasOwn(await sequelize.getQueryInterface().describeTable(table), column)
  const mayBeInSchema = schema && sequelize.dialect.supports.schemas
  return !(mayBeInSchema && (await hasTable(sequelize, { schema, tableName: table })))
}

async function missingModels(sequelize) {
  const missing = []
  for (const model of Object.values(sequelize.models)) {
    const { schema } = model.options
    // Sequelize would make a new table, named "schema.table".
    if (schema && !sequelize.dialect.supports.schemas) {
      throw new Error(
        `${model.name} has the schema "${schema}", which Sequelize cannot reach on ${sequelize.getDialect()}`
      )
    }
    if (!(await hasTable(sequelize, model.getTableName()))) missing.push(model)
  }
  return missing
}

async function createSchemas(sequelize, models, transaction) {
  for (const schema of new Set(models.map(({ options }) => options.schema).filter(Boolean))) {
    const name = sequelize.getQueryInterface().quoteIdentifier(schema)
    await sequelize.query(`CREATE SCHEMA IF NOT EXISTS ${name}`, { transaction })
  }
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
async function dropUnfinished(sequelize, models) {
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
      await createSchemas(sequelize, missing, transaction)
      for (const model of missing) await model.sync({ transaction, withoutForeignKeyConstraints: !isSqlite })
      await fill(missing, transaction)
      if (isSqlite) return
      for (const model of missing) await addForeignKeys(model, transaction)
    })
  } catch (error) {
    await dropUnfinished(sequelize, missing)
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
