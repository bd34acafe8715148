// Keeps MySQL from changing a value to the type that an earlier one had in the same prepared statement.
import type { Sequelize } from 'sequelize'
import { adapterOf } from './versions.js'

interface Connection {
  execute(sql: unknown, ...rest: unknown[]): unknown
}

type Acquire = (...options: unknown[]) => Promise<Connection>

/** `'007'` and `'1.10'` would not come back from a number, nor `'2020-1-1'` from a date that was bound in its place. */
function markOf(value: unknown): string | undefined {
  if (value instanceof Date) return 'date'
  const isTextOrBytes = typeof value === 'string' || value instanceof Uint8Array
  if (!isTextOrBytes) return undefined
  const mayPassForNumber = typeof value !== 'string' || !Number.isNaN(Number(value))
  return mayPassForNumber ? 'text' : undefined
}

/**
 * Once `0` was bound for a DECIMAL, MySQL reads `'0.123456789012345678'` in that place as a double, and in a WHERE it
 * finds the row next to the one that was meant. The driver keeps a statement for each SQL text, so a comment that
 * names such places gives them a statement that has never had a number there.
 */
function withMarks(sql: string, values: unknown[]): string {
  const marks = values.flatMap((value, place) => {
    const mark = markOf(value)
    return mark === undefined ? [] : `${place + 1} ${mark}`
  })
  return marks.length === 0 ? sql : `${sql} /* ${marks.join(', ')} */`
}

const wrapped = new WeakSet<object>()

function wrapExecute(connection: Connection): Connection {
  if (wrapped.has(connection)) return connection
  wrapped.add(connection)
  const { execute } = connection
  connection.execute = (sql, ...rest) => {
    const [values] = rest
    const isSequelizeCall = typeof sql === 'string' && Array.isArray(values)
    return execute.call(connection, isSequelizeCall ? withMarks(sql, values) : sql, ...rest)
  }
  return connection
}

/** Not with an `afterConnect` hook, which would miss the connections that are open already. */
export function separateStatements(sequelize: Sequelize): void {
  const { pool, acquire } = adapterOf(sequelize).connections(sequelize)
  if (wrapped.has(pool)) return
  wrapped.add(pool)
  const original: Acquire = Reflect.get(pool, acquire)
  const wrapping: Acquire = async (...options) => wrapExecute(await original.apply(pool, options))
  Reflect.set(pool, acquire, wrapping)
}
