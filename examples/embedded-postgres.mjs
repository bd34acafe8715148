// The examples' database: the embedded PostgreSQL of a generated project, unless DATABASE_URL names another.
export { connect } from '../templates/project/database.js'
export { startPostgres } from '../templates/project/embedded-postgres.js'
