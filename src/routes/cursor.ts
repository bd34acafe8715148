// Keyset cursors: the sort keys of a page's last row, and the conditions for the rows after it.
import { createCipheriv, createDecipheriv, createHash, randomBytes } from 'node:crypto'
import { badParameter } from './filters.js'
import type { SortKey } from './query.js'
import { isQueryable, type Resource } from './resources.js'
import type { Sql } from './sql.js'

export interface Position {
  /** Sort keys as the database prints them. */
  keys: Array<string | null>
  /** Fewer than a page of earlier rows share the first key. It changes how the next rows are found, never which. */
  fewTies: boolean
}

export const badCursor = (): Error =>
  badParameter('cursor', 'is not a cursor of this list and sort order. Use "next" from the page before')

const PROCESS_KEY = randomBytes(32)
const [CHECK_BYTES, NONCE_BYTES, TAG_BYTES] = [8, 12, 16]

const signatureOf = ({ entity }: Resource, order: SortKey[]): string =>
  JSON.stringify([entity.id, order.map(({ attribute, descending }) => [attribute.jsonName, descending])])
const checksum = (signature: string, content: Buffer): Buffer =>
  createHash('sha256').update(signature).update(content).digest().subarray(0, CHECK_BYTES)

/** A key is needed only where the cursor would hold what responses do not show. Other cursors work on any server. */
function sealingKey({ visible, cursorSecret }: Resource, order: SortKey[]): Buffer | undefined {
  if (
    order.every(
      ({ attribute }) => visible.get(attribute.jsonName) === attribute && isQueryable(attribute) && !attribute.hasGetter
    )
  ) {
    return undefined
  }
  return cursorSecret === undefined ? PROCESS_KEY : createHash('sha256').update(cursorSecret).digest()
}

export function encodeCursor(resource: Resource, order: SortKey[], { keys, fewTies }: Position): string {
  const signature = signatureOf(resource, order)
  const content = Buffer.from(JSON.stringify([Number(fewTies), ...keys]))
  const key = sealingKey(resource, order)
  if (key === undefined) return Buffer.concat([checksum(signature, content), content]).toString('base64url')
  const nonce = randomBytes(NONCE_BYTES)
  const cipher = createCipheriv('aes-256-gcm', key, nonce).setAAD(Buffer.from(signature))
  const sealed = Buffer.concat([cipher.update(content), cipher.final()])
  return Buffer.concat([nonce, cipher.getAuthTag(), sealed]).toString('base64url')
}

function contentOf(bytes: Buffer, signature: string, key: Buffer | undefined): Buffer | undefined {
  if (key === undefined) {
    return checksum(signature, bytes.subarray(CHECK_BYTES)).equals(bytes.subarray(0, CHECK_BYTES))
      ? bytes.subarray(CHECK_BYTES)
      : undefined
  }
  const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES })
  decipher.setAAD(Buffer.from(signature)).setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES))
  return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()])
}

/** The checksum catches damage and mix-ups, not forgery: a forged position is still only compared, as text, within the scope. */
export function decodeCursor(resource: Resource, order: SortKey[], cursor: string): Position {
  let position: unknown
  try {
    const bytes = Buffer.from(cursor, 'base64url')
    if (bytes.toString('base64url') === cursor) {
      position = JSON.parse(String(contentOf(bytes, signatureOf(resource, order), sealingKey(resource, order))))
    }
  } catch {
    throw badCursor()
  }
  const [fewTies, ...keys] = Array.isArray(position) ? position : []
  if (keys.length !== order.length || keys.some((value) => value !== null && typeof value !== 'string')) {
    throw badCursor()
  }
  return { keys, fewTies: fewTies === 1 }
}

/**
 * The rows after a position, as conditions that do not overlap, in the order of their rows. Each is one range of an
 * index on the sort keys. Joined by OR they are not, except on MariaDB, and a late page would scan all earlier rows.
 */
export function rangesAfter(sql: Sql, order: SortKey[], { keys, fewTies }: Position): string[] {
  const terms = order.map(({ attribute, descending }, index) => {
    const key = sql.sortKey(attribute)
    const value = keys[index] === null ? undefined : sql.sortKeyValue(attribute, keys[index])
    const beyond = descending ? '<' : '>'
    const nullsFollow = attribute.nullable && sql.nullsLast !== descending
    if (value === undefined) {
      return { key, value, beyond, same: `${key} IS NULL`, after: nullsFollow ? [] : [`${key} IS NOT NULL`] }
    }
    return {
      key,
      value,
      beyond,
      same: `${key} = ${value}`,
      after: [`${key} ${beyond} ${value}`, ...(nullsFollow ? [`${key} IS NULL`] : [])]
    }
  })
  const ranges = terms
    .map(({ after }, index) =>
      after.map((last) => [...terms.slice(0, index).map(({ same }) => same), last].join(' AND '))
    )
    .reverse()
    .flat()
  const anyOf = (conditions: string[]): string => `((${conditions.join(') OR (')}))`
  if (ranges.length < 2) return ranges
  if (sql.mysql) return [anyOf(ranges)]

  // Each range costs a query, so those where the first key is not null are joined wherever that scans little.
  const [first, ...later] = terms
  if (first.value === undefined) return ranges
  const nulls = first.after.slice(1)
  if (fewTies) {
    return [
      `${first.key} ${first.beyond}= ${first.value} AND ${anyOf(ranges.slice(0, ranges.length - nulls.length))}`,
      ...nulls
    ]
  }
  // SQLite seeks by the first part of a row value only, where the last is the row id.
  const isOneRange =
    !sql.sqlite &&
    later.every(({ value, beyond, after }) => value !== undefined && beyond === first.beyond && after.length === 1)
  return isOneRange
    ? [
        `(${terms.map(({ key }) => key).join(', ')}) ${first.beyond} (${terms.map(({ value }) => value).join(', ')})`,
        ...nulls
      ]
    : ranges
}
