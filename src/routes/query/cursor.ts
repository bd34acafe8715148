// Keyset cursors: the sort keys of the row at a page's edge, to text and back.
import { createCipheriv, createDecipheriv, hash, randomBytes } from 'node:crypto'
import type { Attribute } from '../../model/description.js'
import { mayMask } from '../models/model-code.js'
import type { Relation, Resource } from '../resources/resource.js'
import { COUNT } from './counts.js'
import { keyPairsOf } from './readable.js'
import { badCursor } from './refusals.js'
import { nameOf, type SortKey } from './sort.js'

export interface Position {
  /** Sort keys as the database prints them. */
  keys: Array<string | null>
  /** Fewer than a page of earlier rows share the first key. It changes how the next rows are found, never which. */
  fewTies: boolean
}

export interface Boundary extends Position {
  /** The client has not been shown these values. */
  isHidden: boolean
}

/** Where a page starts: after a position, or else at an end of the list. */
export interface Start<After extends Position = Position> {
  after?: After
  /** It goes from there toward the beginning. */
  isBackward: boolean
}

export const FIRST_PAGE = 'first'
export const LAST_PAGE = 'last'

/** The bits of a cursor's first number. */
const FEW_TIES = 1
const BACKWARD = 2

const PROCESS_KEY = randomBytes(32)
const CHECK_BYTES = 8
const NONCE_BYTES = 12
const TAG_BYTES = 16
const PADDED_BYTES = 64

/** Ties a cursor to its list and sort order. */
function signatureOf({ entity }: Resource, order: SortKey[]): string {
  const terms = order.map((key) => [nameOf(key), key.descending])
  return JSON.stringify([entity.id, terms])
}

const hasGuardedKeys = (source: Resource, path: Relation[]): boolean =>
  path.some((relation, index) =>
    keyPairsOf(path[index - 1]?.resource ?? source, relation).some(([pointer]) => pointer.mayRead !== undefined)
  )

/** Whether the model's code may hide the attribute in some rows. `sortable` vouches that it does not. */
function mayBeMasked(resource: Resource, attribute: Attribute): boolean {
  if (resource.inference !== undefined) return resource.inference.isMasked(attribute)
  const isVouchedFor = attribute.primaryKey || resource.options.sortable!.includes(attribute.name)
  return !isVouchedFor && mayMask(resource.entity.model)
}

/** Whether responses show these values as they are stored. Such a cursor needs no secret, and works on any server. */
function mayBePlain(source: Resource, order: SortKey[]): boolean {
  return order.every(({ path, attribute }) => {
    const resource = path.at(-1)?.resource ?? source
    const onTheWay = path.length === 0 ? [] : [source, ...path.map((step) => step.resource)]
    const isShown = attribute === COUNT || resource.queryable().some(({ name }) => name === attribute.name)
    return (
      isShown &&
      !attribute.hasGetter &&
      attribute.mayRead === undefined &&
      !hasGuardedKeys(source, path) &&
      !mayBeMasked(resource, attribute) &&
      !onTheWay.some(({ entity }) => mayMask(entity.model))
    )
  })
}

const sealingKey = ({ cursorSecret }: Resource): Buffer =>
  cursorSecret === undefined ? PROCESS_KEY : hash('sha256', cursorSecret, 'buffer')

/** Catches damage and mix-ups, not forgery: a forged position is still only compared, as text, within the scope. */
const checksum = (content: Buffer, signature: string): Buffer =>
  hash('sha256', Buffer.concat([Buffer.from(signature), content]), 'buffer').subarray(0, CHECK_BYTES)

const withChecksum = (content: Buffer, signature: string): Buffer =>
  Buffer.concat([checksum(content, signature), content])

function withoutChecksum(bytes: Buffer, signature: string): Buffer | undefined {
  const content = bytes.subarray(CHECK_BYTES)
  const isIntact = checksum(content, signature).equals(bytes.subarray(0, CHECK_BYTES))
  return isIntact ? content : undefined
}

/** Encryption keeps a length, which would tell how long a hidden value is. JSON may end in spaces. */
function padded(content: Buffer): Buffer {
  const missing = PADDED_BYTES - (content.length % PADDED_BYTES)
  return Buffer.concat([content, Buffer.alloc(missing, ' ')])
}

function seal(content: Buffer, signature: string, key: Buffer): Buffer {
  const nonce = randomBytes(NONCE_BYTES)
  const cipher = createCipheriv('aes-256-gcm', key, nonce).setAAD(Buffer.from(signature))
  const sealed = Buffer.concat([cipher.update(padded(content)), cipher.final()])
  return Buffer.concat([nonce, cipher.getAuthTag(), sealed])
}

function unseal(bytes: Buffer, signature: string, key: Buffer): Buffer {
  const nonce = bytes.subarray(0, NONCE_BYTES)
  const tag = bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES)
  const sealed = bytes.subarray(NONCE_BYTES + TAG_BYTES)
  const decipher = createDecipheriv('aes-256-gcm', key, nonce, { authTagLength: TAG_BYTES })
  decipher.setAAD(Buffer.from(signature)).setAuthTag(tag)
  return Buffer.concat([decipher.update(sealed), decipher.final()])
}

/** Null where there is no such page. */
export function encodeCursor(resource: Resource, order: SortKey[], start: Start<Boundary> | undefined): string | null {
  if (start === undefined) return null
  if (start.after === undefined) return start.isBackward ? LAST_PAGE : FIRST_PAGE
  const { keys, fewTies, isHidden } = start.after
  const flags = (fewTies ? FEW_TIES : 0) | (start.isBackward ? BACKWARD : 0)
  const content = Buffer.from(JSON.stringify([flags, ...keys]))
  const signature = signatureOf(resource, order)
  const isPlain = !isHidden && mayBePlain(resource, order)
  const bytes = isPlain ? withChecksum(content, signature) : seal(content, signature, sealingKey(resource))
  return bytes.toString('base64url')
}

function contentOf(resource: Resource, order: SortKey[], cursor: string): unknown {
  const bytes = Buffer.from(cursor, 'base64url')
  // Decoding skips the characters that it does not know.
  if (bytes.toString('base64url') !== cursor) throw badCursor()
  const signature = signatureOf(resource, order)
  const plain = mayBePlain(resource, order) ? withoutChecksum(bytes, signature) : undefined
  try {
    const content = plain ?? unseal(bytes, signature, sealingKey(resource))
    return JSON.parse(content.toString())
  } catch {
    throw badCursor()
  }
}

const isKeyText = (value: unknown): boolean => value === null || typeof value === 'string'

export function decodeCursor(resource: Resource, order: SortKey[], cursor = FIRST_PAGE): Start {
  if (cursor === FIRST_PAGE || cursor === LAST_PAGE) return { isBackward: cursor === LAST_PAGE }
  const content = contentOf(resource, order, cursor)
  if (!Array.isArray(content)) throw badCursor()
  const [flags, ...keys] = content
  const fitsOrder = Number.isInteger(flags) && keys.length === order.length && keys.every(isKeyText)
  if (!fitsOrder) throw badCursor()
  return { after: { keys, fewTies: Boolean(flags & FEW_TIES) }, isBackward: Boolean(flags & BACKWARD) }
}
