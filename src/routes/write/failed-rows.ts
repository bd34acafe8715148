// Tells which row of a body was being stored when an error was thrown. The error stays as it is, for those who retry.
import type { BodyRow } from '../../fastify/body-rows.js'
import { isObject } from '../../util.js'

const failedRows = new WeakMap<object, BodyRow>()
const otherFailures = new WeakMap<object, unknown[]>()
const tried = new WeakSet<object>()

export async function storingRow<T>(row: BodyRow, store: () => Promise<T>): Promise<T> {
  markTried(row.values)
  try {
    return await store()
  } catch (error) {
    if (isObject(error)) failedRows.set(error, row)
    throw error
  }
}

export const failedRowOf = (error: unknown): BodyRow | undefined =>
  isObject(error) ? failedRows.get(error) : undefined

/** The model's setters and validators have their turn on the row that was sent with these values. */
export function markTried(values: object): void {
  tried.add(values)
}

export const wasTried = (values: object): boolean => tried.has(values)

/** The client is to hear of these too. */
export function addFailures(error: Error, others: unknown[]): Error {
  otherFailures.set(error, others)
  return error
}

export const otherFailuresOf = (error: unknown): unknown[] => (isObject(error) && otherFailures.get(error)) || []
