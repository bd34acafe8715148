// Writes a value of no known type, as JSON.stringify would, but with the wire's forms and with instances filtered.
import { instanceBehind } from '../sequelize/included-copies.js'
import { isSqlExpression } from '../sequelize/instances.js'
import type { Row } from '../sequelize/types.js'
import type { Dictionary } from '../util.js'
import { isPromise } from './promises.js'
import { deeper, writeDate, writeList, writeNumber, type Writer, writeString, WRITTEN_BY } from './text.js'

export interface AnyTools {
  writeRow: Writer
  writePromise: Writer
  /** The keys of an object that must not go out. */
  hiddenKeys(value: Dictionary): string[] | undefined
}

/** What has no JSON form, or is SQL and no value. */
export function isLeftOut(value: unknown): boolean {
  if (typeof value === 'object') return value !== null && isSqlExpression(value)
  return value === undefined || typeof value === 'function' || typeof value === 'symbol'
}

export function anyWriter({ writeRow, writePromise, hiddenKeys }: AnyTools): Writer {
  function writeObject(object: Dictionary, depth: number): string {
    const hidden = hiddenKeys(object)
    let json = ''
    for (const key of Object.keys(object)) {
      const value = object[key]
      if (isLeftOut(value) || hidden?.includes(key)) continue
      json += `${json === '' ? '' : ','}${writeString(key)}:${write(value, depth)}`
    }
    return `{${json}}`
  }

  function write(value: Row, depth: number, isConverted = false): string {
    if (typeof value === 'string') return writeString(value)
    if (typeof value === 'number') return writeNumber(value)
    if (typeof value === 'bigint') return `"${value}"`
    if (typeof value === 'boolean') return `${value}`
    if (value === null || isLeftOut(value)) return 'null'
    if (value instanceof Date) return writeDate(value)
    if (Buffer.isBuffer(value)) return `"${value.toString('base64')}"`
    if (value[WRITTEN_BY] !== undefined) return value[WRITTEN_BY](value, depth)
    if (instanceBehind(value) !== undefined) return writeRow(value, depth)
    if (!isConverted && typeof value.toJSON === 'function') return write(value.toJSON(), depth, true)
    if (isPromise(value)) return writePromise(value, depth)
    return Array.isArray(value) ? writeList(value, write, deeper(depth)) : writeObject(value, deeper(depth))
  }

  return write
}

/** For values that hold no rows, such as defaults. */
export const writeBare = anyWriter({ writeRow: () => 'null', writePromise: () => '{}', hiddenKeys: () => undefined })
