// The examples' database: the embedded PostgreSQL of a generated project, unless DATABASE_URL names another.
export { connect, startPostgres } from '../templates/project/embedded-postgres.js'
