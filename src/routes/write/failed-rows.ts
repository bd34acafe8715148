// Tells which row of a body was being stored when an error was thrown. The error stays as it is, for those who retry.
import type { BodyRow } from '../../fastify/body-rows.js'
import { isObject } from '../../util.js'

const failedRows = new WeakMap<object, BodyRow>()

export async function storingRow<T>(row: BodyRow, store: () => Promise<T>): Promise<T> {
  try {
    return await store()
  } catch (error) {
    if (isObject(error)) failedRows.set(error, row)
    throw error
  }
}

export const failedRowOf = (error: unknown): BodyRow | undefined =>
  isObject(error) ? failedRows.get(error) : undefined
