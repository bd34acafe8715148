// The objects that @fastify/multipart puts in a body under `attachFieldsToBody: true`. Each leads back to the body,
// and a file's to its stream, so nothing may walk them.
import { type Dictionary, isObject } from '../util.js'
import { badType, ValidationIssue } from './check.js'

interface Part {
  /** A field's value, or what the application's `onFile` left in place of a file. */
  value?: unknown
  valueTruncated?: boolean
  filename?: string
  file?: { truncated?: boolean }
  _buf?: Buffer | null
}

const parts = new WeakSet<object>()

/** No client can send an object that holds itself, so none passes for a part. */
function holdsItself(value: unknown): value is Dictionary {
  if (!isObject(value) || !isObject(value.fields) || typeof value.fieldname !== 'string') return false
  const listed = value.fields[value.fieldname]
  return Array.isArray(listed) ? listed.includes(value) : listed === value
}

/** Call it before the body changes, which cuts the circles. */
export function noteParts(body: object): void {
  for (const value of Object.values(body).flat()) if (holdsItself(value)) parts.add(value)
}

export const isPart = (value: unknown): value is Part => parts.has(value as object)

/** Whether a field is still a part, or holds a file's bytes. */
export const isUpload = (value: unknown): boolean => isPart(value) || Buffer.isBuffer(value)

/** A field that is sent several times is a list. */
const eachSent = (field: unknown, read: (value: unknown) => unknown): unknown =>
  Array.isArray(field) && field.some(isUpload) ? field.map(read) : read(field)

function textOf(value: unknown): unknown {
  const isWholeText = isPart(value) && value.file === undefined && !value.valueTruncated
  return isWholeText ? value.value : value
}

/** Files stay as they are, for the application's `isFile` to see. */
export const withPlainText = (field: unknown): unknown => eachSent(field, textOf)

/** A file input in which nothing was chosen. */
export const NO_FILE = Symbol('no file')

const CUT_SHORT = new ValidationIssue('partSize', 'must not be larger than the limit for a part of a form')
const NOT_KEPT = badType('string', 'must not be a file, as its contents are not kept')

function contentOf(given: unknown): unknown {
  // With 'keyValues' the file's name is gone, and an empty file looks like none.
  if (!isPart(given)) return Buffer.isBuffer(given) && given.length === 0 ? NO_FILE : given
  const { value, valueTruncated, file, filename, _buf: bytes } = given
  if (valueTruncated || file?.truncated) return CUT_SHORT
  if (file === undefined) return value
  if (!filename && !bytes?.length) return NO_FILE
  return value ?? bytes ?? NOT_KEPT
}

/** The text or bytes of a field, with NO_FILE or an issue in place of each that has none. */
export const contentsOfField = (field: unknown): unknown => eachSent(field, contentOf)
