// Keeps MySQL from changing a value to the type that an earlier one had in the same prepared statement.
import type { ConnectionParts } from './private-types.js'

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

export function separateStatements(connection: ConnectionParts): void {
  const { execute } = connection
  connection.execute = (sql, ...rest) => {
    const [values] = rest
    const isSequelizeCall = typeof sql === 'string' && Array.isArray(values)
    return execute.call(connection, isSequelizeCall ? withMarks(sql, values) : sql, ...rest)
  }
}
