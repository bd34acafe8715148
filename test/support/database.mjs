import { Sequelize } from 'sequelize'

const url = process.env.DATABASE_URL

export const dialect = url?.replace(/:.*/, '').replace('postgresql', 'postgres')
export const embedded = Boolean(process.env.DATABASE_EMBEDDED)

const PREFIX = 'fss_test_'

async function dropTestTables(sequelize) {
  const queries = sequelize.getQueryInterface()
  const tables = (await queries.showAllTables())
    .map((table) => table.tableName ?? table)
    .filter((name) => name.startsWith(PREFIX))
    .map((name) => queries.quoteIdentifier(name))
  if (dialect === 'postgres') {
    if (tables.length > 0) await sequelize.query(`DROP TABLE ${tables} CASCADE`)
    const [enums] = await sequelize.query(
      `SELECT typname FROM pg_type WHERE typtype = 'e' AND starts_with(typname, 'enum_${PREFIX}')`
    )
    if (enums.length > 0) {
      await sequelize.query(`DROP TYPE ${enums.map(({ typname }) => queries.quoteIdentifier(typname))}`)
    }
  } else if (dialect === 'sqlite') {
    await sequelize.query('PRAGMA foreign_keys = OFF')
    for (const table of tables) await sequelize.query(`DROP TABLE ${table}`)
    await sequelize.query('PRAGMA foreign_keys = ON')
  } else if (tables.length > 0) {
    // MySQL passes over the foreign keys among the tables of one statement. MariaDB must be told to.
    const unchecked = dialect === 'mariadb' ? 'SET STATEMENT foreign_key_checks = 0 FOR' : ''
    await sequelize.query(`${unchecked} DROP TABLE ${tables}`)
  }
}

/** A connection whose tables all bear one prefix. No other table is touched. */
export async function database(t, options = {}, to = url) {
  // Not on import: files that need no database share helpers with those that do.
  if (!to) throw new Error('Run the tests with `npm test`, or set DATABASE_URL')
  const sequelize = new Sequelize(to, { logging: false, ...(embedded && { pool: { max: 1 } }), ...options })
  sequelize.beforeDefine((_attributes, model) => {
    // Sequelize 7 defines a model again for each scope.
    if (model.tableName?.startsWith(PREFIX)) return
    model.tableName = PREFIX + (model.tableName ?? model.modelName).toLowerCase()
  })
  t.teardown(() => sequelize.close())
  await dropTestTables(sequelize)
  if (dialect === 'sqlite') await sequelize.query('PRAGMA synchronous = OFF')
  return sequelize
}
